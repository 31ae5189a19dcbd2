import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.exports.saved_file import open_analysis, save_analysis
from tailscope_dashboard.model.position import PositionChoices
from tailscope_dashboard.topics.claims.choices import ClaimChoices
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of
from tailscope_dashboard.topics.tail.fit.findings import fit_finding, rarity_finding
from tailscope_dashboard.topics.tail.fit.topic import BLOCK_MAXIMA, FIT
from tailscope_dashboard.topics.tail.fits import FitChoices
from tailscope_dashboard.topics.tail.threshold.charts import Axis, curve_chart
from tailscope_dashboard.topics.tail.threshold.curves import curves_of
from tailscope_dashboard.topics.tail.threshold.findings import (
    figures_beside,
    threshold_finding,
    threshold_preview,
)
from tailscope_dashboard.topics.tail.threshold.panels import panels
from tests.dashboard.pages import (
    assert_topic_travels,
    checked,
    example,
    open_page,
    printed_by_script,
    text_of,
    uploaded,
    widget,
)
from tests.reference import load_table


def at_threshold(name, threshold):
    analysis = example(name)
    tail_of(analysis).set_threshold(threshold)
    return analysis


def values(numbers, **options):
    return uploaded(pd.DataFrame({"loss": numbers}), **{"kind": "values", "tail": "upper", **options})


def figures(finding):
    return {metric.label: getattr(metric.value, "value", metric.value) for metric in finding.metrics}


def codes(finding):
    return {warning.code for warning in finding.warnings}


def test_value_quantile_and_count_follow_each_other():
    app = open_page("threshold")
    checked(widget(app, "number_input", "Count k").set_value(109).run())
    assert widget(app, "number_input", "Threshold").value == pytest.approx(9.88287)
    checked(widget(app, "number_input", "Quantile").set_value(90.0).run())
    assert widget(app, "number_input", "Count k").value == 217


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_opens_on_the_averaged_estimate_and_a_fit_that_passes(name):
    analysis = example(name)
    finding = fit_finding(analysis)
    assert figures(finding)["Shape"] == ts.estimate_tail(analysis.series.losses).shape().value
    assert "by the average over thresholds" in finding.sentence
    assert "poor_fit" not in codes(finding)
    assert not tail_of(analysis).fit().goodness.rejected


def test_a_chosen_threshold_takes_the_headline_and_one_click_goes_back():
    analysis = example("danish")
    averaged = figures(fit_finding(analysis))["99% VaR"]
    assert f"VaR Estimate(value={averaged!r}" in assert_topic_travels(analysis, FIT)

    tail_of(analysis).set_threshold(10)
    finding = fit_finding(analysis)
    assert "by the fit above 10.0 million DKK" in finding.sentence
    assert figures(finding)["99% VaR"] == pytest.approx(27.29, abs=0.005)  # as the textbooks have it
    assert figures(finding)["Averaged 99% VaR"] == averaged
    assert "VaR Estimate(value=27.2" in printed_by_script(analysis)

    analysis.choose(FitChoices, method="pwm")
    app = checked(widget(open_page("fit", analysis), "button", "Back to automatic").click().run())
    assert "by the average over thresholds" in text_of(app)
    assert analysis.chosen(FitChoices).method == "mle"


def test_choosing_an_estimator_keeps_the_automatic_threshold():
    analysis = example("danish")
    automatic = tail_of(analysis).threshold
    app = checked(widget(open_page("fit", analysis), "selectbox", "Estimator").set_value("mom").run())
    assert "Moments (MoM)" in text_of(app)
    assert tail_of(analysis).threshold == automatic


def test_a_threshold_far_too_low_is_doubted():
    # Above 2 the tail is Pareto, far heavier than a fit to everything suggests.
    rng = np.random.default_rng(0)
    analysis = values(np.r_[rng.uniform(0, 2, 9500), 2 * rng.random(500) ** -0.3])
    tail_of(analysis).set_threshold(0)
    assert {"poor_fit", "outside_average", "narrow_interval"} <= codes(fit_finding(analysis))
    tail_of(analysis).set_threshold(2)
    assert not {"outside_average", "narrow_interval"} & codes(fit_finding(analysis))


@pytest.mark.parametrize(("name", "threshold"), [("danish", 1.02), ("rainfall", 30), ("sp500", 0.04)])
def test_a_drag_shows_what_letting_go_stores(name, threshold):
    tail = tail_of(example(name))
    automatic = figures_beside(tail, tail.intervals(), tail.averaged())
    held = threshold_preview(tail, tail.averaged(), {"threshold": threshold}).finding
    assert tail.is_automatic
    assert len(held.metrics) == len(automatic.metrics)  # the browser writes them by position

    tail.set_threshold(threshold)
    assert held == figures_beside(tail, tail.intervals(), tail.averaged())
    assert held.sentence == threshold_finding(tail).sentence


def test_the_plots_mark_the_average_and_the_rejected_thresholds():
    tail = tail_of(example("danish"))
    layout = next(panel for panel in panels(tail) if panel.name == "risk").figure.layout
    boxes = [shape for shape in layout.shapes if shape.type == "rect"]
    assert [(box.x0, box.x1) for box in boxes if box.y1 == 1] == [tuple(tail.averaged().thresholds[[0, -1]])]
    across = {shape.y0 for shape in layout.shapes if shape.xref == "paper"}
    assert across == set(vars(tail.averaged().value_at_risk(0.99)).values())
    for threshold in curves_of(tail).grid[::7]:
        is_marked = any(box.x0 <= threshold <= box.x1 for box in boxes if box.y1 < 1)
        assert is_marked == ts.fit_gpd(tail.values, threshold).goodness.rejected


def test_only_a_heavy_tail_gets_a_log_axis_unasked():
    assert curves_of(tail_of(example("danish"))).log
    rainfall = example("rainfall")
    assert not curves_of(tail_of(rainfall)).log
    rainfall.choose(TailChoices, log_threshold=True)
    assert curves_of(tail_of(rainfall)).log


def test_suggestions_that_nearly_coincide_are_labelled_on_different_rows():
    marks = {"Auto": 5.0, "EQD": 5.1, "Hill": 5.2, "Forest": 9.9}
    curve = pd.DataFrame({"threshold": [0.0, 10.0], "value": 1.0, "low": 0.0, "high": 2.0})
    labels = curve_chart(curve, Axis("", (0, 10), False, marks, None, []), "").layout.annotations
    rows = {label.text: label.yshift for label in labels}
    assert len({rows["Auto"], rows["EQD"], rows["Hill"]}) == 3
    assert rows["Forest"] == 0


def test_the_reason_is_saved_and_reported_with_its_threshold():
    analysis = at_threshold("danish", 10)
    app = open_page("threshold", analysis)
    checked(widget(app, "text_area", "Your reason").set_value("Straight from <b>ten</b>.").run())
    report = report_html(open_analysis(save_analysis(analysis)))
    assert "reason for the threshold: Straight from &lt;b&gt;ten" in report
    tail_of(analysis).set_threshold(20)
    assert "earlier threshold of 10.0 million DKK" in " ".join(FIT.brief(analysis).assumptions)


def test_log_returns_give_true_percentages_and_money():
    analysis = example("oil")
    checked(
        widget(open_page("threshold", analysis), "number_input", "Threshold (log %)").set_value(5.0).run()
    )
    analysis.choose(PositionChoices, size=2e6, currency="EUR")
    fit = ts.fit_gpd(analysis.series.losses, 0.05)
    var = fit.value_at_risk(0.99)
    beyond = stats.genpareto(fit.shape, var, fit.scale + fit.shape * (var - 0.05))
    shortfall = beyond.expect(lambda loss: -math.expm1(-loss))

    shown = figures(fit_finding(analysis))
    assert shown["99% VaR"] == pytest.approx(-100 * math.expm1(-var))
    assert shown["99% ES"] == pytest.approx(100 * shortfall, rel=1e-4)
    assert shown["99% ES in money"] == pytest.approx(2e6 * shortfall, rel=1e-4)
    assert f"ES as a share of value {shortfall:.6f}"[:-2] in printed_by_script(analysis)

    app = checked(widget(open_page("fit", analysis), "number_input", "Loss (%)").set_value(20.0).run())
    assert analysis.chosen(FitChoices).loss == pytest.approx(-math.log(0.8))
    assert "20.0% is exceeded" in text_of(app)


def test_capped_claims_are_censored_in_the_fit_its_plots_and_its_script():
    claims = np.minimum(stats.genpareto(0.5).rvs(1500, random_state=1), 12)
    frame = pd.DataFrame({"loss": claims, "limit": 12})
    analysis = uploaded(frame, column="loss", kind="values", tail="upper")
    tail_of(analysis).set_threshold(1)
    data = stats.CensoredData(claims[(claims > 1) & (claims < 12)] - 1, right=claims[claims == 12] - 1)
    shape = figures(fit_finding(analysis))["Shape"]
    assert shape == pytest.approx(stats.genpareto.fit(data, floc=0)[0], abs=1e-3)
    assert f"shape {shape!r}" in printed_by_script(analysis)
    quantiles = next(chart for chart in FIT.section(analysis).charts if chart.title == "Q-Q plot")
    assert len(quantiles.figure.data[-1].x) == np.count_nonzero(claims == 12)
    assert "censoring_ignored" in codes(BLOCK_MAXIMA.section(analysis).finding)


def test_no_threshold_lies_below_the_indexed_reporting_threshold():
    analysis = at_threshold("danish", 1)
    analysis.choose(ClaimChoices, inflation=0.1, reporting_threshold=1.0)
    tail = tail_of(analysis)
    assert tail.threshold == tail.lowest_threshold > 2.5
    assert "below_reporting_threshold" in codes(fit_finding(analysis))
    assert min(*tail.suggestions().values(), *curves_of(tail).grid) >= tail.lowest_threshold
    assert tail.dragged_to(1).threshold == tail.lowest_threshold


@pytest.mark.parametrize(("threshold", "message"), [(1000, "No loss exceeds"), (100, "leaves 3 of the 10")])
def test_a_threshold_too_high_is_explained_and_can_be_undone(threshold, message):
    app = open_page("threshold")
    assert message in text_of(checked(widget(app, "number_input", "Threshold").set_value(threshold).run()))
    assert "27.3" in text_of(checked(widget(app, "number_input", "Threshold").set_value(10).run()))


@pytest.mark.parametrize(
    ("estimator", "figure"), [("smoothed", "es"), ("pickands", "return_level"), ("moment", "var")]
)
def test_every_plot_option_draws(estimator, figure):
    analysis = example("rainfall")
    analysis.choose(TailChoices, estimator=estimator, figure=figure, log_k=False, rule="hill", decluster=True)
    assert "clusters" in text_of(open_page("threshold", analysis))


def test_only_a_single_fit_to_clustered_data_gets_the_declustering_warning():
    assert "clustered" in codes(threshold_finding(tail_of(at_threshold("river", 100))))
    assert "clustered" not in codes(threshold_finding(tail_of(example("river"))))
    assert "clustered" not in codes(threshold_finding(tail_of(at_threshold("danish", 10))))


@pytest.mark.parametrize("page", ["threshold", "fit"])
@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        (np.random.default_rng(0).random(400) ** -2, "no finite mean"),
        (np.random.default_rng(0).random(400), "Shape"),
        (-(np.random.default_rng(0).random(400) ** -0.2), "Shape"),
        (np.random.default_rng(0).poisson(2, 400), "Shape"),
        (np.random.default_rng(0).exponential(1, 16), "Shape"),
        (np.arange(8.0), "longer record"),
    ],
    ids=["no mean", "bounded", "negative", "counts", "short", "too short"],
)
def test_awkward_data_give_a_result_or_a_message(page, numbers, expected):
    assert expected in text_of(open_page(page, values(numbers)))


def test_the_lower_tail_of_values_is_worded_in_the_users_direction():
    analysis = values(np.random.default_rng(0).normal(50, 5, 2000), tail="lower")
    low, high = re.match(r"A value below \S+ \((\S+) to (\S+)\)", fit_finding(analysis).sentence).groups()
    assert float(low) < stats.norm(50, 5).ppf(0.01) < float(high)
    analysis.choose(FitChoices, loss=-35.0)
    assert rarity_finding(analysis).sentence.startswith("A value below 35.0 comes for 1 ")


@pytest.mark.parametrize("method", ["mom", "pwm", "epm"])
def test_other_estimators_get_bootstrap_intervals(method):
    analysis = at_threshold("danish", 10)
    analysis.choose(FitChoices, method=method)
    assert "percentile bootstrap" in fit_finding(analysis).method


def test_threshold_bootstrap_is_dropped_when_the_threshold_moves():
    analysis = at_threshold("forest_fires", 5)
    analysis.choose(FitChoices, interval="threshold_bootstrap")
    assert "chooses the threshold again" in text_of(open_page("fit", analysis))
    assert "VaR Estimate" in assert_topic_travels(analysis, FIT)
    tail_of(analysis).set_threshold(10)
    text = text_of(open_page("fit", analysis))
    assert "settings have changed" in text
    assert "chooses the threshold again" not in text


def test_annual_maxima_lead_with_the_gev():
    analysis = uploaded(load_table("port_pirie.csv"), column="sea_level", kind="values")
    text = text_of(open_page("fit", analysis))
    assert "4.69 (4.49 to 5.26) is expected in 1 year in 100, by a GEV" in text  # Coles (2001)
    assert "Annual maxima need no threshold" in text_of(open_page("threshold", analysis))
    assert "location 3.874" in assert_topic_travels(analysis, FIT)


def test_maxima_too_few_for_a_threshold_still_get_a_gev():
    analysis = uploaded(load_table("port_pirie.csv").head(9), column="sea_level", kind="values")
    assert "by a GEV of the annual maxima" in text_of(open_page("fit", analysis))
    assert "few_maxima" in codes(FIT.section(analysis).finding)


def test_a_trend_is_flagged_and_gives_the_levels_of_a_chosen_year():
    years = np.arange(1921, 2021)
    level = stats.gumbel_r(100 + 0.5 * (years - 2020), 5)
    frame = pd.DataFrame({"year": years, "peak": level.rvs(random_state=0)})
    analysis = uploaded(frame, column="peak", kind="values")
    assert "trend" in codes(fit_finding(analysis))

    app = checked(widget(open_page("fit", analysis), "toggle", "Allow for a trend").set_value(True).run())
    checked(widget(app, "number_input", "Year").set_value(2050).run())
    finding = fit_finding(analysis)
    span = finding.metrics[0].detail
    assert finding.metrics[0].label == "100-year level in 2050"
    assert span.low < stats.gumbel_r(115, 5).isf(0.01) < span.high < span.low + 25
    assert "trend" not in codes(finding)
    assert f"level Estimate(value={finding.metrics[0].value.value!r}" in assert_topic_travels(analysis, FIT)


def test_a_degenerate_gev_is_refused_and_the_headline_stays():
    text = text_of(open_page("fit", example("forest_fires"), tab="Block maxima"))
    assert "maxima are zero" in text
    assert "by the average over thresholds" in text
