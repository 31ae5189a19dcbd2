import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailscope as ts
from tailscope.regimes.states import find_states
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.runtime.jobs import Job
from tailscope_dashboard.topics.claims.choices import ClaimChoices
from tailscope_dashboard.topics.premium.choices import PremiumChoices, paper_analysis, pricing_of
from tailscope_dashboard.topics.premium.topic import PREMIUM
from tailscope_dashboard.topics.premium.what_if import what_if_figures, what_if_tail
from tailscope_dashboard.topics.regimes.choices import EVIDENCE_RUN, RegimeChoices
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.treaty.choices import LayerChoices
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

DANISH = ts.load_example("danish").losses
TABS = ["Track record", "Parts", "Scenarios", "Sensitivity", "Other principles", "Properties"]


@pytest.fixture
def danish():
    analysis = example("danish")
    tail_of(analysis).set_threshold(10)
    return analysis


def shown(app, label="Premium per"):
    return widget(app, "metric", label).value.replace("\\", "")


def figure(app, label="Premium per"):
    return float(shown(app, label).rstrip("%").replace(",", ""))


def move(app, label, value):
    return checked(widget(app, "slider", label).set_value(value).run())


def test_sliders_follow_the_formula_and_reset(danish):
    app, regimes = open_page("premium", danish), ts.fit_regimes(danish.series.losses, strict=True)
    fitted = shown(app)
    for label, value in {
        "Tail shape": 0.75,
        "Tail scale": 5.0,
        "Base": 2.0,
        "Tail loading": 0.15,
        "Volatility": 4.0,
    }.items():
        move(app, label, value)
    assert not regimes.next_stressed
    assert figure(app) == pytest.approx(2 + 0.15 * 20 + 4 * regimes.next_variance, abs=0.005)
    assert shown(app, "Fitted baseline") == fitted
    assert shown(checked(widget(app, "button", "Reset").click().run())) == fitted


@pytest.mark.parametrize("tab", TABS)
def test_an_infinite_premium_says_so_and_offers_a_limit(danish, tab):
    app = move(open_page("premium", danish, tab), "Tail shape", 1.0)
    assert "The premium is infinite" in text_of(app)
    assert shown(app) == "infinite"
    checked(widget(app, "button", "Set a policy limit of 300").click().run())
    in_tail = integrate.quad(stats.genpareto(1.0, scale=ts.fit_gpd(DANISH, 10).scale).sf, 0, 290)[0]
    assert figure(app) == pytest.approx(
        1.2 * (np.minimum(DANISH, 10).mean() + 109 / 2167 * in_tail), abs=0.005
    )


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
    danish.choose(RegimeChoices, source="example:bond_yields", strict=False)
    open_page("premium", danish)
    pricing = pricing_of(danish)
    assert pricing.tails.is_posterior
    assert pricing.drivers.classifier
    assert len(pricing.tails.estimates) == 1 + by_state
    low, high = pricing.baseline.band(pricing.tail_range)[:, :-1]
    assert ((low < pricing.model.path) & (pricing.model.path < high)).all()
    assert f"Premium {pricing.model.now}" in assert_topic_travels(danish, PREMIUM)


@pytest.mark.parametrize(("name", "per"), [("workers_comp", "per claim"), ("sp500", "per day")])
def test_other_data_are_priced_and_the_page_says_per_what(name, per):
    analysis = example(name)
    analysis.choose(PremiumChoices, by_state=True)
    text, pricing = text_of(open_page("premium", analysis, "Other principles")), pricing_of(analysis)
    assert f"{analysis.units.amount(pricing.model.now)} {per}" in text
    states = find_states(analysis.series.losses, strict=True).by_loss["stressed"].to_numpy()
    in_stress = ts.fit_gpd(analysis.series.losses[states], tail_of(analysis).threshold)
    assert pricing.model.terms.stressed_shape == in_stress.shape


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_short_record_is_priced_with_steady_volatility_in_any_units(unit):
    claims = unit * np.random.default_rng(0).pareto(4, 80)
    analysis = uploaded(pd.DataFrame({"loss": claims}))
    tail_of(analysis).set_quantile(0.5)
    analysis.choose(PremiumChoices, by_state=True, start="paper")
    text = text_of(move(open_page("premium", analysis), "Tail shape", 0.5))
    assert "taken as steady" in text
    assert "both share one" in text
    expected = 1.2 * np.quantile(claims, 0.75) + 1.6 * tail_of(analysis).fit().scale
    assert pricing_of(analysis).model.now == pytest.approx(expected)


def test_the_papers_example_is_labelled_and_has_its_loadings():
    analysis = paper_analysis()
    app = open_page("premium", analysis)
    assert "Simulated example" in text_of(app)
    assert "Priced from earlier data alone" in text_of(app)
    assert pricing_of(analysis).model.terms.loadings == (1275.9, 0.8, 250, 200)
    widget(app, "button_group", "Scenarios").set_value("The paper's estimates").run()
    assert pricing_of(analysis).model.parts_now["tail"] == pytest.approx(0.8 * 257.62 / 0.13)


def test_the_summary_offers_the_sliders(danish):
    app = open_page("summary", danish)
    checked(widget(app, "toggle", "Show the premium").set_value(True).run())
    assert widget(app, "slider", "Tail shape")


def test_the_page_opens_on_a_premium_that_moves_and_has_a_track_record():
    app = open_page("premium")
    assert "20% above the expected cost" in text_of(app)
    assert "Priced from earlier data alone" in text_of(app)
    path = pricing_of(example("sp500")).model.path
    assert path["2008-10"].mean() > 5 * path["2017"].mean()


def test_claims_with_no_evidence_get_a_flat_premium_at_the_target_margin(danish):
    app = open_page("premium", danish)
    assert "volatility and stress start at zero, since the evidence is weak" in text_of(app)
    assert figure(app, "Expected cost") == pytest.approx(DANISH.mean(), rel=0.01)
    checked(widget(app, "number_input", "Target margin").set_value(35.0).run())
    assert shown(app, "Margin") == "+35.0%"
    assert not [warning for warning in app.warning if "below the expected cost" in warning.value]
    assert "below the expected cost on average" in text_of(move(app, "Base", 1.0))


def test_the_papers_preset_keeps_its_figures_and_shows_its_margin(danish):
    danish.choose(RegimeChoices, strict=False)
    app = open_page("premium", danish)
    checked(widget(app, "button_group", "Loadings start from").set_value("paper").run())
    assert shown(app) == "14.6"
    assert figure(app, "Margin") == pytest.approx(100 * (14.64 / 3.374 - 1), abs=2)


def test_the_what_if_tail_reaches_the_var_and_the_layer(danish):
    assert what_if_tail(danish) is None
    danish.choose(LayerChoices, retention=25.0, limit=50.0)
    danish.choose(PremiumChoices, on_summary=True)
    app = move(open_page("summary", danish), "Tail shape", 0.8)
    scale = ts.fit_gpd(DANISH, 10).scale
    var = stats.genpareto(0.8, 10, scale).isf(0.01 * 2167 / 109)
    assert figure(app, "What-if 99% VaR") == pytest.approx(var, rel=0.005)
    layer = ts.price_layer(DANISH, 10, 25, 50, shape=0.8, scale=scale)
    assert figure(app, "What-if layer premium") == pytest.approx(layer.premium, rel=0.005)
    assert "fitted: 27.3" in text_of(app)
    assert "With the what-if tail" in text_of(app)


def test_the_what_if_var_starts_from_the_averaged_estimate(danish):
    tail_of(danish).set_rule("auto")
    figures, fit = what_if_figures(danish), tail_of(danish).fit()
    headline = ts.estimate_tail(DANISH).value_at_risk(0.99).value
    assert figures.metrics({})[0].value.value == pytest.approx(headline)
    assert headline < figures.metrics({"scale": 1.01 * fit.scale})[0].value.value < 1.01 * headline


def test_a_preview_gives_the_figures_that_letting_go_stores(danish):
    app = open_page("premium", danish)
    preview = danish.previewers["premium"].answer({"shape": 0.7, "volatility": 1.5})
    move(move(app, "Tail shape", 0.7), "Volatility", 1.5)
    assert preview["sentence"] in text_of(app)
    assert [value for _, value, _ in preview["metrics"]] == [
        shown(app, label) for label, *_ in preview["metrics"]
    ]
    path = pricing_of(danish).model.path
    drawn = preview["traces"]["premium"]["premium"]["y"]
    assert (min(drawn), max(drawn)) == (path.min(), path.max())


def test_claims_that_cost_more_in_lasting_stress_are_charged_for_it_once_that_is_tested():
    rng = np.random.default_rng(0)
    stressed = np.tile(np.repeat([False, True], [220, 80]), 5)
    level = np.where(stressed, 4.0, 1.0)
    market, claims = level * rng.standard_normal(level.size), level * rng.lognormal(0, 0.5, level.size)
    dates = pd.date_range("2001", periods=level.size)
    analysis = uploaded(pd.DataFrame({"date": dates, "claim": claims, "market": market}), column="claim")
    analysis.choose(RegimeChoices, source="column:market")
    analysis.jobs[EVIDENCE_RUN.name] = job = Job(digest(EVIDENCE_RUN.plan(analysis)))
    job.stop()
    app = open_page("premium", analysis, "Parts")
    assert "The expected cost averages" in text_of(app)
    assert not app.slider
    checked(widget(app, "button", "Weigh the evidence").click().run())
    model = pricing_of(analysis).model
    assert model.terms.stress > 0
    assert model.path[stressed].mean() > 2 * model.path[~stressed].mean()
    assert model.average == pytest.approx(1.2 * claims.mean(), rel=0.02)


def test_sorted_rows_do_not_move_the_premium_even_with_the_papers_loadings():
    claims = np.sort(1 + np.random.default_rng(0).pareto(2.5, 600))
    analysis = uploaded(pd.DataFrame({"loss": claims}))
    analysis.choose(PremiumChoices, start="paper")
    assert "sorted by size" in text_of(open_page("premium", analysis))
    model = pricing_of(analysis).model
    assert model.path.min() == model.path.max() == model.now


def test_the_premium_rests_on_the_adjusted_and_censored_claims():
    capped = DANISH.clip(upper=40).rename_axis("date").rename("loss").reset_index()
    analysis = uploaded(capped)
    tail_of(analysis).set_threshold(10)
    at_face_value = pricing_of(analysis).model.average_cost
    analysis.choose(ClaimChoices, capped_by="amount", cap=40.0)
    expected = ts.compare_principles(capped["loss"], 10, censored=capped["loss"] >= 40).expected_claim
    assert pricing_of(analysis).model.average_cost == pytest.approx(expected)
    assert expected > 1.01 * at_face_value
    analysis.choose(ClaimChoices, inflation=0.05, to_year=1995)
    model = pricing_of(analysis).model
    assert model.average_cost > 1.5 * expected
    assert "1995 prices" in " ".join(PREMIUM.section(analysis).assumptions)
    assert f"Premium {model.now}" in assert_topic_travels(analysis, PREMIUM)
