"""How the premium would have done, with only earlier data at each date."""

from functools import partial

from tailscope.errors import InputError
from tailscope.premium.formula import LOADINGS
from tailscope.premium.model import PremiumModel
from tailscope.premium.track_record import (
    Refit,
    Replay,
    TrackRecord,
    check_order_is_known,
    replay,
    track_record,
)
from tailscope_dashboard.analysis.premium import PremiumChoices
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.regimes import result_now, state_keywords
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.analysis.timeline import has_timeline


def _plan_replay(analysis: Analysis) -> partial[Replay]:
    if analysis.series.interleaved:
        raise InputError(
            "These data hold several series side by side, and a track record follows one. Pick one on the "
            "Data page."
        )
    choices = analysis.chosen(PremiumChoices)
    tail = tail_of(analysis)
    check_order_is_known(tail.losses)  # at once, and not as a run that fails
    return partial(
        replay,
        tail.losses,
        tail.threshold,
        censored=tail.censored,
        limit=choices.limit,
        tail_term=choices.tail_term,
        source=state_keywords(analysis) if has_timeline(analysis) else None,
    )


REPLAY_RUN = LongRun("premium_replay", Replay, _plan_replay)  # quick enough not to be saved


def moved_loadings(choices: PremiumChoices) -> dict[str, float]:
    return {name: value for name, value in choices.moved.items() if name in LOADINGS}


def track_record_of(analysis: Analysis) -> TrackRecord:
    """A loading that the user has moved is held at that value throughout."""
    choices = analysis.chosen(PremiumChoices)

    def loaded(refit: Refit) -> PremiumModel:
        return choices.loaded(refit.model, refit.proportions).changed(**moved_loadings(choices))

    return track_record(result_now(REPLAY_RUN, analysis), loaded, choices.margin)
