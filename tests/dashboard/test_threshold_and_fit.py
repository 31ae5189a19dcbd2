import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.analysis.fit import FitChoices
from tailscope_dashboard.analysis.tail import TailChoices, tail_of
from tailscope_dashboard.findings.block_maxima import BLOCK_MAXIMA
from tailscope_dashboard.findings.fit import FIT
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget
from tests.reference import load_table


def danish_at_ten():
    analysis = example("danish")
    tail_of(analysis).set_threshold(10)
    return analysis


def values(numbers, **options):
    return uploaded(pd.DataFrame({"loss": numbers}), **{"kind": "values", "tail": "upper", **options})


def test_value_quantile_and_count_follow_each_other():
    app = open_page("threshold")
    checked(widget(app, "number_input", "Count k").set_value(109).run())
    assert widget(app, "number_input", "Threshold").value == pytest.approx(9.88287)
    checked(widget(app, "number_input", "Quantile").set_value(90.0).run())
    assert widget(app, "number_input", "Count k").value == 217


def test_returns_are_typed_and_shown_in_percent():
    analysis = example("sp500")
    app = checked(
        widget(open_page("threshold", analysis), "number_input", "Threshold (%)").set_value(2.0).run()
    )
    assert tail_of(analysis).threshold == 0.02
    assert "% to " in text_of(app)


@pytest.mark.parametrize(("threshold", "message"), [(1000, "No loss exceeds"), (100, "leaves 3 of the 10")])
def test_a_threshold_too_high_is_explained_and_can_be_undone(threshold, message):
    app = open_page("threshold")
    assert message in text_of(checked(widget(app, "number_input", "Threshold").set_value(threshold).run()))
    assert "27.29" in text_of(checked(widget(app, "number_input", "Threshold").set_value(10).run()))


@pytest.mark.parametrize("estimator", ["smoothed", "pickands", "moment"])
@pytest.mark.parametrize("figure", ["es", "return_level"])
def test_every_plot_option_draws(estimator, figure):
    analysis = example("rainfall")
    analysis.choose(TailChoices, estimator=estimator, figure=figure, log_k=False, rule="hill", decluster=True)
    assert "clusters" in text_of(open_page("threshold", analysis))


def test_only_clustered_data_get_the_declustering_warning():
    assert "Extremes come in clusters" in text_of(open_page("threshold", example("river")))
    assert "Extremes come in clusters" not in text_of(open_page("threshold", example("danish")))


@pytest.mark.parametrize("page", ["threshold", "fit"])
@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        (np.random.default_rng(0).random(400) ** -2, "no finite mean"),
        (np.random.default_rng(0).random(400), "Shape"),
        (-(np.random.default_rng(0).random(400) ** -0.2), "Shape"),
        (np.random.default_rng(0).poisson(2, 400), "Shape"),
        (np.arange(8.0), "longer record"),
    ],
    ids=["no mean", "bounded", "negative", "counts", "short"],
)
def test_awkward_data_give_a_result_or_a_message(page, numbers, expected):
    assert expected in text_of(open_page(page, values(numbers)))


def test_the_lower_tail_of_values_is_worded_in_the_users_direction():
    assert "A value below " in text_of(
        open_page("fit", values(np.random.default_rng(0).normal(50, 5, 2000), tail="lower"))
    )


@pytest.mark.parametrize("method", ["mom", "pwm", "epm"])
def test_other_estimators_get_bootstrap_intervals(method):
    analysis = danish_at_ten()
    analysis.choose(FitChoices, method=method)
    assert "percentile bootstrap" in text_of(open_page("fit", analysis))


def test_threshold_bootstrap_is_dropped_when_the_threshold_moves():
    analysis = example("forest_fires")
    analysis.choose(FitChoices, interval="threshold_bootstrap")
    assert "chooses the threshold again" in text_of(open_page("fit", analysis))
    assert "VaR Estimate" in assert_topic_travels(analysis, FIT)
    tail_of(analysis).set_threshold(10)
    text = text_of(open_page("fit", analysis))
    assert "settings have changed" in text
    assert "chooses the threshold again" not in text


def test_yearly_maxima_are_recognised():
    analysis = uploaded(load_table("port_pirie.csv"), column="sea_level", kind="values")
    assert "4.688 4.490 to 5.261" in text_of(open_page("fit", analysis, tab="Block maxima"))
    assert "location 3.874" in assert_topic_travels(analysis, BLOCK_MAXIMA)
