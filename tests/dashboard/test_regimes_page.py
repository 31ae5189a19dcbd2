import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.analysis.regimes import CLASSIFIER_RUN, RegimeChoices, regimes_of, sources
from tailscope_dashboard.charts.regimes import shaded
from tailscope_dashboard.findings.regimes import REGIMES
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

HOSTILE = "=*a* <b>[x](y)"


def test_the_sp500_ends_2018_in_stress_and_its_work_travels():
    analysis = example("sp500")
    analysis.choose(RegimeChoices, indicators=("aaa_yield", "gone"))
    assert "The latest state is stressed" in text_of(open_page("regimes", analysis))
    stressed = regimes_of(analysis).by_loss["stressed"]
    assert stressed["2008-10":"2009-03"].all()
    assert not stressed["2017"].any()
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
