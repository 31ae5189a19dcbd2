"""What the pages will need next: their code, and their examples' results, which all visitors share."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import example_source
from tailscope_dashboard.runtime.spare_time import SPARE_TIME

_SLOW_LIBRARIES = (
    "scipy.special",
    "scipy.optimize",
    "scipy.stats",
    "scipy.signal",
    "arviz_stats.base",
    "statsmodels.tsa.stattools",
    "hmmlearn.hmm",
)


def imports() -> list[Callable[[], object]]:
    ours = [page.topic_module for page in PAGES.values() if page.topics]
    installed = [name for name in _SLOW_LIBRARIES if find_spec(name.partition(".")[0])]
    modules = ["tailscope_dashboard.ui.frame", *ours, *installed]
    return [partial(import_module, module) for module in modules]


def prepare_examples() -> None:
    """Only once the kernels are compiled: compiling in this process would stall the pages."""
    pages = [page for page in PAGES.values() if page.example and page.prepared]
    SPARE_TIME.add(*(partial(_prepare_example, page.topics[0], page.example or "") for page in pages))


def prepare_next_steps(page: Page, analysis: Analysis) -> None:
    SPARE_TIME.add(*(partial(_prepare, name, analysis) for name in page.leads_to))


def _prepare_example(name: str, example: str) -> None:
    _prepare(name, Analysis.of(example_source(example)))


def _prepare(name: str, analysis: Analysis) -> None:
    from tailscope_dashboard.model.sections import (
        topic_named,  # it loads the charts' library, which Start does not need
    )

    topic = topic_named(name)
    if topic.opens_on_a_run:
        run = topic.runs[0]
        run.start(analysis)
        analysis.jobs[run.name].finished.wait()
    (topic.first_view or topic.brief or topic.section)(analysis)
