import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope_dashboard.analysis.premium import PremiumChoices, paper_analysis, pricing_of
from tailscope_dashboard.analysis.regimes import RegimeChoices
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.findings.premium import PREMIUM
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

TABS = ["Parts", "Scenarios", "Sensitivity", "Other principles", "Properties"]


@pytest.fixture(scope="module")
def danish_with_cache():
    analysis = example("danish")
    tail_of(analysis).set_threshold(10)
    return analysis


@pytest.fixture
def danish(danish_with_cache):
    danish_with_cache.choices = {"tail": danish_with_cache.choices["tail"]}
    danish_with_cache.jobs.clear()
    return danish_with_cache


def shown(app, label="Premium per"):
    return widget(app, "metric", label).value.replace("\\", "")


def move(app, label, value):
    return checked(widget(app, "slider", label).set_value(value).run())


def test_sliders_follow_the_formula_and_reset(danish):
    app, regimes = open_page("premium", danish), ts.fit_regimes(danish.series.losses)
    fitted = shown(app)
    for label, value in {
        "Tail shape": 0.75,
        "Tail scale": 5.0,
        "Base": 2.0,
        "Tail loading": 0.5,
        "Volatility": 4.0,
    }.items():
        move(app, label, value)
    assert not regimes.next_stressed
    assert float(shown(app)) == pytest.approx(2 + 0.5 * 20 + 4 * regimes.next_variance, abs=0.005)
    assert shown(app, "Fitted baseline") == fitted
    assert shown(checked(widget(app, "button", "Reset").click().run())) == fitted


@pytest.mark.parametrize("tab", TABS)
def test_an_infinite_premium_says_so_and_offers_a_limit(danish, tab):
    app = move(open_page("premium", danish, tab), "Tail shape", 1.0)
    assert "The premium is infinite" in text_of(app)
    assert shown(app) == "infinite"
    checked(widget(app, "button", "Set a policy limit of 300").click().run())
    assert 20 < float(shown(app)) < 30


def test_a_limit_below_the_threshold_can_be_corrected(danish):
    danish.choose(PremiumChoices, limit=5.0)
    app = open_page("premium", danish)
    assert "Raise the limit" in text_of(app)
    assert shown(checked(widget(app, "number_input", "Policy limit").set_value(None).run()))


def test_scenarios_are_kept_compared_and_saved(danish):
    name = "=*heavy* <b>[x](y)"
    app = move(open_page("premium", danish, "Scenarios"), "Tail shape", 0.8)
    heavy = shown(app)
    app.session_state["tabs.premium"] = "Scenarios"
    widget(app.run(), "text_input", "Name").set_value(name)
    app.session_state["tabs.premium"] = "Scenarios"
    checked(widget(app, "button", "Keep scenario").click().run())
    assert name in text_of(app)
    widget(app, "button", "Reset").click().run()
    assert shown(checked(widget(app, "button_group", "Scenarios").set_value(name).run())) == heavy
    assert f"Premium {pricing_of(danish).model.now}" in assert_topic_travels(danish, PREMIUM)


@pytest.mark.parametrize("by_state", [False, True])
def test_the_posterior_gives_a_band_around_the_premium(danish, by_state):
    danish.choose(
        PremiumChoices, estimate="posterior", by_state=by_state, states_from="classifier", limit=500.0
    )
    danish.choose(RegimeChoices, source="example:bond_yields")
    open_page("premium", danish)
    pricing = pricing_of(danish)
    assert pricing.tails.is_posterior
    assert pricing.drivers.classified
    assert len(pricing.tails.estimates) == 1 + by_state
    low, high = pricing.band()[:, :-1]
    assert ((low < pricing.model.path) & (pricing.model.path < high)).all()
    assert f"Premium {pricing.model.now}" in assert_topic_travels(danish, PREMIUM)


@pytest.mark.parametrize(("name", "per"), [("workers_comp", "per claim"), ("sp500", "per day")])
def test_other_data_are_priced_and_the_page_says_per_what(name, per):
    analysis = example(name)
    analysis.choose(PremiumChoices, by_state=True)
    text, pricing = text_of(open_page("premium", analysis, "Other principles")), pricing_of(analysis)
    assert f"{analysis.units.amount(pricing.model.now)} {per}" in text
    states = ts.fit_regimes(analysis.series.losses).by_loss["stressed"].to_numpy()
    in_stress = ts.fit_gpd(analysis.series.losses[states], tail_of(analysis).threshold)
    assert pricing.model.terms.stressed_shape == in_stress.shape


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_short_record_is_priced_with_steady_volatility_in_any_units(unit):
    claims = unit * np.random.default_rng(0).pareto(4, 80)
    analysis = uploaded(pd.DataFrame({"loss": claims}))
    tail_of(analysis).set_quantile(0.5)
    analysis.choose(PremiumChoices, by_state=True)
    text = text_of(move(open_page("premium", analysis), "Tail shape", 0.5))
    assert "taken as steady" in text
    assert "both share one" in text
    expected = 1.2 * np.quantile(claims, 0.75) + 1.6 * tail_of(analysis).fit().scale
    assert pricing_of(analysis).model.now == pytest.approx(expected)


def test_the_papers_example_is_labelled_and_has_its_loadings():
    analysis = paper_analysis()
    app = open_page("premium", analysis)
    assert "Simulated example" in text_of(app)
    assert pricing_of(analysis).model.terms.loadings == (1275.9, 0.8, 250, 200)
    widget(app, "button_group", "Scenarios").set_value("The paper's estimates").run()
    assert pricing_of(analysis).model.parts_now["tail"] == pytest.approx(0.8 * 257.62 / 0.13)


def test_the_summary_has_the_sliders_for_claims_and_offers_them_otherwise(danish):
    app = open_page("summary", danish)
    assert len(app.slider) == 6
    assert not app.selectbox
    app = open_page("summary", example("bond_yields"))
    assert not app.slider
    assert len(checked(widget(app, "toggle", "Show the premium").set_value(True).run()).slider) == 6
