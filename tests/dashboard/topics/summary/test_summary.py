import pytest

from tailscope_dashboard.topics.premium.choices import PremiumChoices
from tailscope_dashboard.topics.tail.choices import tail_of
from tests.dashboard.pages import checked, example, open_page, text_of, widget


def priced_danish():
    analysis = example("danish")
    analysis.topics_seen |= {"premium", "reinsurance"}
    return analysis


def test_the_tail_comes_first_and_a_caution_that_three_answers_share_appears_once():
    analysis = priced_danish()
    tail_of(analysis).set_threshold(1)
    app = open_page("summary", analysis)
    text = text_of(app)
    assert text.index("A loss above") < text.index("The premium is") < text.index("Cover of")
    assert sum("Anderson-Darling" in warning.value for warning in app.warning) == 1
    assert len([button for button in app.button if "remedy" in str(button.key)]) == len(app.warning)


def rejected_threshold():
    analysis = priced_danish()
    tail_of(analysis).set_threshold(1)
    return analysis


def clustered_floods():
    analysis = example("river")
    tail_of(analysis).set_threshold(100)
    return analysis


def premium_below_cost():
    analysis = priced_danish()
    analysis.choose(PremiumChoices, base=0.5)
    return analysis


@pytest.mark.parametrize(
    ("prepare", "caution", "button"),
    [
        (rejected_threshold, "Anderson-Darling", "Use the averaged estimate"),
        (clustered_floods, "clusters", "Decluster"),
        (premium_below_cost, "below the expected cost", "Start from the target margin"),
    ],
)
def test_a_cautions_button_cures_it(prepare, caution, button):
    def is_warned(app):
        return any(caution in warning.value for warning in app.warning)

    app = open_page("summary", prepare())
    assert is_warned(app)
    assert not is_warned(checked(widget(app, "button", button).click().run()))


def test_a_cure_stays_on_the_summary_when_a_link_takes_the_place_of_its_button():
    analysis = example("workers_comp")
    tail_of(analysis).set_threshold(400)
    app = open_page("summary", analysis)
    app = checked(widget(app, "button", "Use the averaged estimate").click().run())
    assert tail_of(analysis).is_automatic
    assert [button.label for button in app.button if "remedy" in str(button.key)] == ["Open Data"]
