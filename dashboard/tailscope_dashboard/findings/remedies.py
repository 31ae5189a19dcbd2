"""What one click can do about a caution: change a choice, or else open the page where the user can."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from tailscope_dashboard.analysis.claims import ClaimChoices
from tailscope_dashboard.analysis.fit import FitChoices, back_to_automatic, gev_leads
from tailscope_dashboard.analysis.point_process import set_form
from tailscope_dashboard.analysis.premium import PremiumChoices, reset_sliders
from tailscope_dashboard.analysis.principles import limit_to_show
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.regimes import RegimeChoices
from tailscope_dashboard.analysis.reinsurance import LayerChoices
from tailscope_dashboard.analysis.sampling import SamplingChoices
from tailscope_dashboard.analysis.tail import TailChoices, tail_of
from tailscope_dashboard.analysis.treaty_terms import limit_layers
from tailscope_dashboard.catalogue import PAGES, Page, page_of
from tailscope_dashboard.findings.brief import Doubt
from tailscope_dashboard.findings.claims import are_claims, suggested_cap

_ON_THE_SHARED_TAIL = ("threshold", "fit", "posterior", "premium", "reinsurance")
_OWN_THRESHOLD = {"poor_fit", "outside_average", "narrow_interval", "few_exceedances", "below_threshold"}
_OWN_ESTIMATOR = {"unsuited_method", "censoring_ignored", "no_standard_errors"}
_NO_LIMIT = {"far_tail", "unbounded_range", "infinite_mean"}
_MOST_DRAWS = 100_000
# Where the cure is not on the page that raised the doubt.
_CODES_BY_PAGE = {
    "data": {"sorted", "unsuited_record", "stale_values", "latest_only", "empty_years", "outlying_loss"},
    "claims": {"capped", "lost_money", "years_contradict", "late_reports", "reporting_threshold"},
    "threshold": {"not_rare", "outside_training"},
    "regimes": {"outside_market", "no_states"},
    "backtest": {"failed_backtest", "not_backtested", "red_zone", "gross_breach"},
}


@dataclass(frozen=True)
class Change:
    label: str
    apply: Callable[[], None]


def remedy(analysis: Analysis, doubt: Doubt) -> Change | Page:
    for changes in (_to_the_tail, _to_a_price, _to_a_model):
        if change := changes(analysis, doubt):
            return change
    code = doubt.caution.code
    if code == "trend" and are_claims(analysis):
        return PAGES["claims"]
    if code == "several_series" and analysis.holds_stacked_assets:
        return PAGES["portfolio"]
    elsewhere = [name for name, codes in _CODES_BY_PAGE.items() if code in codes]
    return PAGES[elsewhere[0]] if elsewhere else page_of(doubt.topic.name)


def _choice(analysis: Analysis, label: str, kind: type[Choices], **changes: Any) -> Change | None:
    """None if the choice stands so already."""
    if all(getattr(analysis.chosen(kind), name) == value for name, value in changes.items()):
        return None
    return Change(label, partial(analysis.choose, kind, **changes))


def _to_the_tail(analysis: Analysis, doubt: Doubt) -> Change | None:
    code = doubt.caution.code
    tail = tail_of(analysis)
    if code == "capped" and (cap := suggested_cap(analysis)):
        return _choice(analysis, "Mark them as capped", ClaimChoices, capped_by="amount", cap=cap)
    if doubt.topic.name not in _ON_THE_SHARED_TAIL:
        return None
    if code == "trend" and gev_leads(tail):
        return _choice(analysis, "Allow for the trend", FitChoices, trend=True)
    if tail.is_automatic:
        return None
    if code == "clustered":
        return _choice(analysis, "Decluster", TailChoices, decluster=True)
    if code in _OWN_THRESHOLD | _OWN_ESTIMATOR:
        return Change("Use the averaged estimate", partial(back_to_automatic, tail))
    return None


def _to_a_price(analysis: Analysis, doubt: Doubt) -> Change | None:
    code, topic = doubt.caution.code, doubt.topic.name

    def start_from_the_margin() -> None:
        analysis.choose(PremiumChoices, start="margin")
        reset_sliders(analysis)

    if code == "below_cost":
        return Change("Start from the target margin", start_from_the_margin)
    if code in _NO_LIMIT and topic == "premium":
        limit = limit_to_show(analysis)
        return _choice(
            analysis, f"Set a limit of {analysis.units.amount(limit)}", PremiumChoices, limit=limit
        )
    if code in _NO_LIMIT and topic == "reinsurance":
        return Change("Give each layer a limit", partial(limit_layers, analysis))
    if code == "years_differ":
        return _choice(analysis, "Let the years differ", LayerChoices, rate_cv=None)
    if code == "no_better_than_baseline":
        return _choice(analysis, "Use the model's states", PremiumChoices, states_from="hmm")
    return None


def _to_a_model(analysis: Analysis, doubt: Doubt) -> Change | None:
    code = doubt.caution.code
    sampled = [kind for kind in doubt.topic.choices if issubclass(kind, SamplingChoices)]
    if code == "ordinary_stress":
        return _choice(analysis, "Keep stress for high volatility", RegimeChoices, strict=True)
    if code in ("falling_var", "nonpositive_var") and doubt.topic.name == "point_process":
        return Change("Scale it by volatility", partial(set_form, analysis, "scaled"))
    if code == "poor_sampling" and sampled:

        def sample_longer() -> None:
            now = analysis.chosen(sampled[0])
            draws, warmup = (min(2 * count, _MOST_DRAWS) for count in (now.draws, now.warmup))
            analysis.choose(sampled[0], chains=max(now.chains, 4), draws=draws, warmup=warmup)
            doubt.topic.runs[0].start(analysis)

        return Change("Sample for longer", sample_longer)
    return None
