"""What the pages will need next: their code, and their examples' results, which all visitors share."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.source import example_source
from tailscope_dashboard.analysis.spare_time import SPARE_TIME
from tailscope_dashboard.catalogue import PAGES

_SLOW_LIBRARIES = ("scipy.special", "scipy.optimize", "scipy.stats", "scipy.signal", "arviz_stats.base")
_OPEN_ON_A_LONG_RUN = ("groups", "drivers", "backtest")


def imports() -> list[Callable[[], object]]:
    ours = [f"tailscope_dashboard.findings.{page.topics[0]}" for page in PAGES.values() if page.topics]
    modules = ["tailscope_dashboard.components.page", *ours, *_SLOW_LIBRARIES]
    return [partial(import_module, module) for module in modules]


def prepare_examples() -> None:
    """Only once the kernels are compiled: compiling in this process would stall the pages."""
    pages = [page for page in PAGES.values() if page.example and page.name != "lab"]
    SPARE_TIME.add(*(partial(_prepare_example, page.topics[0], page.example or "") for page in pages))


def prepare_tail(analysis: Analysis) -> None:
    """After the data comes the threshold, and then the fit."""
    SPARE_TIME.add(partial(_prepare, "threshold", analysis), partial(_prepare, "fit", analysis))


def _prepare_example(name: str, example: str) -> None:
    _prepare(name, Analysis.of(example_source(example)))


def _prepare(name: str, analysis: Analysis) -> None:
    from tailscope_dashboard.findings.topics import TOPICS

    topic = next(topic for topic in TOPICS if topic.name == name)
    if name in _OPEN_ON_A_LONG_RUN:
        run = topic.runs[0]
        run.start(analysis)
        analysis.jobs[run.name].finished.wait()
    # The threshold's brief has no plots, and its page is little else.
    (topic.section if name == "threshold" or topic.brief is None else topic.brief)(analysis)
