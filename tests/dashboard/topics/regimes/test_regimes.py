import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.runtime.jobs import Job
from tailscope_dashboard.topics.regimes.charts import shaded
from tailscope_dashboard.topics.regimes.choices import (
    CLASSIFIER_RUN,
    EVIDENCE_RUN,
    RegimeChoices,
    regimes_of,
    sources,
)
from tailscope_dashboard.topics.regimes.topic import REGIMES
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

HOSTILE = "=*a* <b>[x](y)"


def test_the_sp500_ends_2018_in_stress_and_its_work_travels():
    analysis = example("sp500")
    analysis.choose(RegimeChoices, indicators=("aaa_yield", "gone"))
    assert "The latest state is stressed: volatility is 1.60 times" in text_of(open_page("regimes", analysis))
    stressed = regimes_of(analysis).by_loss["stressed"]
    assert stressed["2008-10":"2009-03"].all()
    assert not stressed["2004":"2006"].any()
    assert stressed.mean() < 0.2
    assert "tomorrow is like today" in text_of(open_page("regimes", analysis, "Classifier"))
    assert "Tail shape" in text_of(open_page("regimes", analysis, "Switching GARCH and tails"))
    classifier = CLASSIFIER_RUN.result(analysis)
    assert "Indicator: aaa_yield" in classifier.importance
    printed = assert_topic_travels(analysis, REGIMES)
    assert f"stress {regimes_of(analysis).next_probability}" in printed
    assert f"Agreement {classifier.agreement}" in printed


@pytest.mark.parametrize("tab", ["States", "Classifier", "Switching GARCH and tails"])
def test_one_state_is_called_weak(tab):
    analysis = uploaded(pd.DataFrame({"loss": np.random.default_rng(0).pareto(3, 600)}))
    assert "The evidence for two states is weak" in text_of(open_page("regimes", analysis, tab))


def test_the_answer_stands_while_the_evidence_is_stopped():
    analysis = example("bond_yields")
    analysis.choose(RegimeChoices, source="period:quarter")
    analysis.jobs[EVIDENCE_RUN.name] = job = Job(digest(EVIDENCE_RUN.plan(analysis)))
    job.stop()
    app = open_page("regimes", analysis)
    assert "The latest state is" in text_of(app)
    assert widget(app, "metric", "Evidence").value == "Not yet known"
    checked(widget(app, "button", "Weigh the evidence").click().run())
    assert widget(app, "metric", "Evidence").value == regimes_of(analysis).evidence.capitalize()


def test_sorted_rows_are_refused_with_the_reason():
    analysis = uploaded(pd.DataFrame({"loss": np.sort(np.random.default_rng(0).pareto(2, 600))}))
    app = open_page("regimes", analysis)
    assert "sorted by size" in text_of(app)
    assert not app.metric


def test_sources_are_those_that_the_data_can_serve():
    assert list(sources(example("danish"))) == [
        "own",
        "period:day",
        "period:week",
        "period:month",
        "example:oil",
        "example:bond_yields",
    ]
    assert "block:20" in sources(example("workers_comp"))


def test_a_column_can_be_the_market_whatever_its_name():
    rng = np.random.default_rng(0)
    market = rng.standard_normal(600) * np.repeat([1, 4, 1], 200)
    analysis = uploaded(pd.DataFrame({"loss": rng.pareto(3, 600), HOSTILE: market}), column="loss")
    analysis.choose(RegimeChoices, source="column:gone")
    app = open_page("regimes", analysis)
    checked(widget(app, "selectbox", "Volatility from").set_value(f"column:{HOSTILE}").run())
    assert f"Column: {HOSTILE}" in text_of(app)
    assert regimes_of(analysis).by_loss["stressed"].iloc[220:400].mean() > 0.9
    assert f"stress {regimes_of(analysis).next_probability}" in assert_topic_travels(analysis, REGIMES)


def test_shading_marks_each_spell_until_they_are_too_many():
    few = shaded([], pd.Series([False, True, True, False, False]), "").data[0]
    assert (list(few.x), list(few.y)) == ([0, 1, 3, 4], [0, 1, 0, 0])
    many = shaded([], pd.Series(np.arange(40_000) % 4 == 0), "").data[0]
    assert set(many.y) == {0.25}
