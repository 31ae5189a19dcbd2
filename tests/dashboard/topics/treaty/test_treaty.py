import math

import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.topics.groups.choices import GroupChoices
from tailscope_dashboard.topics.premium.choices import PremiumChoices
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of
from tailscope_dashboard.topics.treaty import pricing as layers
from tailscope_dashboard.topics.treaty.choices import LayerChoices
from tailscope_dashboard.topics.treaty.headline import treaty_finding
from tailscope_dashboard.topics.treaty.topic import REINSURANCE
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget


def quick(analysis, **choices):
    analysis.choose(LayerChoices, years=10_000, **choices)
    return analysis


def price_of(analysis):
    return layers.treaty_of(analysis).prices[0]


def test_the_sliders_give_the_reference_layer():
    analysis = quick(example("danish"))
    analysis.choose(TailChoices, rule="manual", threshold=10.0, observations_per_year=197.0)
    app = open_page("reinsurance", analysis)
    widget(app, "select_slider", "Retention").set_value(50.0).run()
    checked(widget(app, "select_slider", "Limit").set_value(150.0).run())
    text = text_of(app)
    assert "Expected ceded loss 26.0" in text
    assert "Burning cost 34.2" in text
    assert "their rate varies by 14% between years" in text
    assert "99.5% capital, net" in text
    assert f"Layer premium {price_of(analysis).premium}" in assert_topic_travels(analysis, REINSURANCE)


@pytest.mark.parametrize(("name", "estimate"), [("sp500", "posterior"), ("workers_comp", "groups")])
def test_posteriors_price_the_layer_and_travel(name, estimate):
    analysis = quick(example(name), estimate=estimate, group="gone")
    assert "Uncertainty in the parameters moves" in text_of(
        open_page("reinsurance", analysis, "Parameter uncertainty")
    )
    assert "posterior" in layers.book_of(analysis).method.lower()
    assert f"Layer premium {price_of(analysis).premium}" in assert_topic_travels(analysis, REINSURANCE)
    if estimate == "groups":
        assert "taken as one year" in text_of(open_page("reinsurance", analysis, "All groups"))
        by_group = REINSURANCE.section(analysis).tables[-1].frame
        whole = np.clip(
            analysis.series.losses - price_of(analysis).retention, 0, price_of(analysis).limit
        ).sum()
        assert by_group["Burning cost"].sum() == pytest.approx(whole)


@pytest.mark.parametrize("tab", ["Annual loss", "Parameter uncertainty", "History"])
def test_unlimited_cover_of_a_tail_with_no_mean_is_infinite(tab):
    analysis = quick(
        uploaded(pd.DataFrame({"loss": np.random.default_rng(0).pareto(0.7, 1000)})), limit=math.inf
    )
    tail_of(analysis).set_quantile(0.5)
    app = open_page("reinsurance", analysis, tab)
    assert "has an infinite premium" in text_of(app)
    assert "n/a ±" not in text_of(app)
    assert "infinite premium" not in text_of(checked(widget(app, "button", "Give the layer").click().run()))


def test_without_groups_the_page_says_so_and_keeps_its_controls():
    app = open_page("reinsurance", quick(example("rainfall"), estimate="groups"))
    assert "group" in app.warning[0].value.lower()
    assert "Layer premium" in text_of(
        checked(widget(app, "button_group", "Tail from").set_value("fit").run())
    )


def test_a_calendar_year_as_a_group_has_a_whole_years_claims():
    analysis = quick(example("danish"), estimate="groups", group="1985")
    analysis.choose(GroupChoices, by="year", draws=200, warmup=200)
    assert "for 1985" in text_of(open_page("reinsurance", analysis, "History"))
    assert price_of(analysis).claims_per_year == pytest.approx(197, abs=1)


def test_a_tower_moves_together_and_an_overlap_is_named_and_mended():
    analysis = quick(example("danish"), retention=25.0, limit=25.0)
    app = open_page("reinsurance", analysis, "History")
    widget(app, "number_input", "Reinstatements").set_value(1).run()
    widget(app, "button", "Add a layer").click().run()
    assert "25 xs 25 and 50 xs 50 each have 1 reinstatement at 100%" in text_of(checked(app))

    widget(app, "number_input", "Exact retention").set_value(40.0).run()
    assert "Layers 1 and 2 overlap" in text_of(checked(app))
    widget(app, "button", "Stack the layers").click().run()
    widget(app, "button_group", "Layer to change").set_value(0).run()
    widget(app, "select_slider", "Limit").set_value(50.0).run()
    assert "50 xs 75" in text_of(checked(app))

    widget(app, "select_slider", "Limit").set_value(math.inf).run()
    assert "Layer 1: An unlimited layer has no limit to reinstate" in text_of(checked(app))


def test_a_what_if_tail_is_priced_beside_the_fitted_one():
    analysis = quick(example("danish"))
    treaty, pricer = layers.treaty_of(analysis), layers.programme_pricer(analysis)
    assert pricer(treaty.book.shape, treaty.book.scale) == pytest.approx(treaty.total("premium"))
    analysis.choose(PremiumChoices, shape=0.9)
    finding = treaty_finding(analysis, treaty)
    fitted, what_if = (metric.value.value for metric in finding.metrics[:2])
    assert "what-if" in finding.sentence
    assert fitted == treaty.total("premium") < what_if == pytest.approx(pricer(0.9, treaty.book.scale))
