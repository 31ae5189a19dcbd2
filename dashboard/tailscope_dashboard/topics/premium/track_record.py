"""How the premium would have done, with only earlier data at each date, beside a flat one."""

from functools import partial

import pandas as pd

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
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import count, percent
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.market.timeline import has_timeline
from tailscope_dashboard.topics.premium import charts
from tailscope_dashboard.topics.premium.choices import PremiumChoices
from tailscope_dashboard.topics.premium.headline import tight
from tailscope_dashboard.topics.regimes.choices import result_now, state_keywords
from tailscope_dashboard.topics.tail.choices import tail_of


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


def record_section(analysis: Analysis) -> Section:
    record = track_record_of(analysis)
    units = analysis.units
    period = "year" if record.by_year else "stretch"
    return Section(
        _finding(record, analysis.chosen(PremiumChoices), units, period),
        [
            Chart(
                f"Loss ratio by {period}",
                charts.loss_ratio_chart(record.loss_ratios, period.capitalize()),
                "Losses over premiums. Above the line, money is lost.",
                compact=True,
            ),
            Chart(
                "Running surplus",
                charts.surplus_chart(record.surplus, units),
                "Premiums less losses, so far.",
                compact=True,
            ),
        ],
        [_table(record, units, period)],
    )


def _finding(record: TrackRecord, choices: PremiumChoices, units: Units, period: str) -> Finding:
    overall = record.loss_ratio
    worst = record.loss_ratios.max()
    losing = (record.loss_ratios > 1).sum()
    fall = record.deepest_fall
    periods = "years" if record.by_year else "stretches"
    metrics = [
        Metric("Loss ratio", percent(overall["dynamic"], 3), f"flat: {percent(overall['flat'], 3)}"),
        Metric(f"Worst {period}", percent(worst["dynamic"], 3), f"flat: {percent(worst['flat'], 3)}"),
        Metric(
            f"Losing {periods}",
            count(int(losing["dynamic"])),
            f"of {len(record.by_period)}; flat: {losing['flat']}",
        ),
        Metric(
            "Deepest fall in surplus", tight(fall["dynamic"], units), f"flat: {units.amount(fall['flat'])}"
        ),
    ]
    method = [
        f"Before each {period}, or every few in a long record, the tail (by maximum likelihood), the states "
        "and the loadings are fitted again to earlier losses alone. The threshold is today's, lowered while "
        f"too few pass it. The flat premium is the earlier average loss plus {percent(choices.margin)}."
    ]
    if moved_loadings(choices):
        method.append("Loadings that you moved are held at those values, which were set with hindsight.")
    if choices.moved.keys() - moved_loadings(choices).keys():
        method.append("The what-if tail does not enter.")
    return Finding(
        f"Priced from earlier data alone, losses would have taken {percent(overall['dynamic'], 3)} of this "
        f"premium, and {percent(worst['dynamic'], 3)} in the worst {period}. For a flat premium: "
        f"{percent(overall['flat'], 3)} and {percent(worst['flat'], 3)}.",
        metrics,
        record.warnings,
        " ".join(method),
    )


def _table(record: TrackRecord, units: Units, period: str) -> Table:
    totals, ratios = units.factor * record.by_period, 100 * record.loss_ratios
    columns = {
        period.capitalize(): totals.index.astype(str),
        units.label("Losses"): totals["paid"].to_numpy(),
        units.label("Premiums"): totals["dynamic"].to_numpy(),
        "Loss ratio (%)": ratios["dynamic"].to_numpy(),
        units.label("Flat premiums"): totals["flat"].to_numpy(),
        "Flat loss ratio (%)": ratios["flat"].to_numpy(),
    }
    return Table(f"Track record by {period}", pd.DataFrame(columns))
