"""The claims as they would be today, and what a price on them assumes."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope.cautions import Caution
from tailscope.claims.capped import cap_warning, common_cap
from tailscope.claims.review import ClaimsReview, review_claims
from tailscope.record import uses
from tailscope_dashboard.charts.style import DATA, MODEL, figure, year_axis
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import count, number, percent
from tailscope_dashboard.topics.claims import choices as adjusting
from tailscope_dashboard.topics.claims.choices import ClaimChoices, Claims, claims_of
from tailscope_dashboard.topics.data.findings import record_sentence


def are_claims(analysis: Analysis) -> bool:
    return uses.lists_claims(analysis.series.record, analysis.series.kind)


def suggested_cap(analysis: Analysis) -> float | None:
    if claims_of(analysis).censored is not None or not are_claims(analysis):
        return None
    return analysis.cached(common_cap, analysis.series.losses.to_numpy())


def review_of(analysis: Analysis) -> ClaimsReview | None:
    """None without dates."""
    claims = claims_of(analysis)
    losses = analysis.series.losses
    years = analysis.cached(adjusting.years_with, losses, claims.frequency)
    if years is None:
        return None
    amounts = losses.to_numpy(), claims.losses.to_numpy()
    return analysis.cached(
        review_claims, *amounts, years, claims.lowest_threshold, claims.frequency.get("next_exposure")
    )


def claims_assumptions(analysis: Analysis) -> list[str]:
    """The period, indexing, exposure and censoring. Any price on these claims rests on them."""
    claims = claims_of(analysis)
    sentences = [_period(analysis, claims)]
    if are_claims(analysis) or claims.note:
        sentences += [_indexing(analysis, claims), _exposure(claims), _censoring(analysis, claims)]
    return sentences


def _period(analysis: Analysis, claims: Claims) -> str:
    """The exposure table may add quiet years to the record's own period."""
    exposure = claims.frequency.get("exposure")
    period = analysis.series.period
    sentence = record_sentence(analysis)
    if exposure and period and (min(exposure), max(exposure)) != (period[0].year, period[1].year):
        return f"{sentence} By the exposure table it runs from {min(exposure)} to {max(exposure)}."
    return sentence


def _indexing(analysis: Analysis, claims: Claims) -> str:
    if not claims.indexing:
        text = "Amounts are taken as they stand, with no inflation."
    elif isinstance(rate := claims.indexing["inflation"], dict):
        text = f"Claims are at {claims.indexing['to_year']} prices, by the given index."
    else:
        text = f"Claims are at {claims.indexing['to_year']} prices, with inflation of {percent(rate)} a year."
    if claims.lowest_threshold and claims.complete_share < 1:
        text += (
            f" Only those above {analysis.units.amount(claims.lowest_threshold)} are known for every year."
        )
    return text


def _exposure(claims: Claims) -> str:
    reported = claims.frequency.get("reported")
    late = "All past claims have been reported, at their final size."
    if reported:
        year = min(reported, key=reported.get)
        late = (
            f"Counts allow for late reports ({percent(reported[year], 3)} known for {year}); sizes are final."
        )
    if not (exposure := claims.frequency.get("exposure")):
        return f"The business is the same size in every year. {late}"
    following = claims.frequency["next_exposure"]
    average = float(np.mean(list(exposure.values())))
    return (
        f"Next year's exposure is {number(following)}, against {number(average)} in an average past year. "
        f"{late}"
    )


def _censoring(analysis: Analysis, claims: Claims) -> str:
    if claims.censored is None:
        return "No claim is taken to have stopped at a policy limit."
    capping = adjusting.capping_in_force(analysis)
    source = ""
    if capping.startswith(adjusting.COLUMN):
        source = f" (column {capping.removeprefix(adjusting.COLUMN)})"
    return (
        f"{count(int(claims.censored.sum()))} claims stopped at a policy limit{source}, and count as at "
        "least that large."
    )


def claims_finding(analysis: Analysis) -> Finding:
    claims = claims_of(analysis)
    units = analysis.units
    as_read = analysis.series.losses

    def compared(label: str, before: float, after: float) -> Metric:
        return Metric(
            label, units.figure(after), f"{units.figure(before)} as read" if before != after else ""
        )

    metrics = [
        compared("Mean claim", as_read.mean(), claims.losses.mean()),
        compared("Largest claim", as_read.max(), claims.losses.max()),
    ]
    if per_year := _claims_next_year(analysis, claims):
        usual = analysis.series.observations_per_year
        before = f"{number(usual)} a year as read" if per_year != usual else ""
        metrics.append(Metric("Claims next year", number(per_year), before))
    if claims.lowest_threshold:
        complete = count(int((claims.losses >= claims.lowest_threshold).sum()))
        help = "The highest reporting threshold at today's prices. No threshold or retention may be lower."
        metrics.append(
            Metric("Complete above", units.figure(claims.lowest_threshold), f"{complete} claims", help)
        )
    if claims.censored is not None:
        metrics.append(
            Metric("Capped claims", count(int(claims.censored.sum())), percent(claims.censored.mean(), 2))
        )
    return Finding(_sentence(analysis, claims), metrics, _warnings(analysis, claims))


def _claims_next_year(analysis: Analysis, claims: Claims) -> float | None:
    """The number of smaller claims is unknown where early years lack them."""
    per_year = claims.observations_per_year or analysis.series.observations_per_year
    return per_year and per_year * claims.complete_share


def _sentence(analysis: Analysis, claims: Claims) -> str:
    sentences = []
    if claims.indexing:
        times = number(claims.losses.sum() / analysis.series.losses.sum())
        sentences.append(f"At {claims.indexing['to_year']} prices the claims cost {times} times as much.")
    if claims.frequency:
        coming = f"Next year should bring {number(_claims_next_year(analysis, claims))} claims"
        if claims.lowest_threshold and claims.complete_share < 1:
            coming += f" above {analysis.units.amount(claims.lowest_threshold)}"
        sentences.append(f"{coming}.")
    if claims.censored is not None:
        sentences.append(
            f"{count(int(claims.censored.sum()))} claims stopped at a policy limit, so the fits take them as "
            "at least that large."
        )
    return " ".join(sentences) or "The claims are taken at face value, and every year as alike."


def _warnings(analysis: Analysis, claims: Claims) -> list[Caution]:
    warnings = uses.adjusting_warnings(
        analysis.series.record, analysis.series.kind, analysis.units.observation
    )
    if claims.problem:
        return [*warnings, Caution("not_adjusted", f"The claims are not adjusted yet. {claims.problem}")]
    if cap := suggested_cap(analysis):
        warnings.append(cap_warning(analysis.units.amount(cap)))
    if are_claims(analysis) and (review := review_of(analysis)):
        warnings += review.warnings
    return warnings


def year_charts(analysis: Analysis, review: ClaimsReview) -> list[Chart]:
    claims = claims_of(analysis)
    units = analysis.units
    table = review.by_year
    counts = table["adjusted_count"].where(table["whole"])
    recounted = claims.frequency or claims.lowest_threshold
    sizes = units.factor * table["adjusted_median"] if claims.indexing else None
    return [
        Chart(
            "Number of claims by year",
            by_year_chart(table["count"], counts if recounted else None, "Claims"),
            compact=True,
        ),
        Chart(
            "Size of claims by year",
            by_year_chart(units.factor * table["median"], sizes, units.label("Median")),
            compact=True,
        ),
    ]


def year_table(analysis: Analysis, review: ClaimsReview) -> Table:
    units = analysis.units
    table = review.by_year
    frame = pd.DataFrame(
        {
            "Year": table.index.astype(str),
            "In the period (%)": 100 * table["covered"],
            "Claims": table["count"],
            "Claims, adjusted": table["adjusted_count"],
            units.label("Total"): units.factor * table["total"],
            units.label("Total, indexed"): units.factor * table["adjusted_total"],
        }
    )
    caption = (
        "Adjusted counts are for a whole year at next year's exposure. They and the indexed totals cover the "
        "claims above the reporting threshold."
    )
    return Table("Claims by year", frame, caption)


def brief_section(analysis: Analysis) -> Section | None:
    """Adjustments in force belong in every report, whether or not their page was opened."""
    if not claims_of(analysis).note and "claims" not in analysis.topics_seen:
        return None
    return Section(claims_finding(analysis), assumptions=claims_assumptions(analysis))


def full_section(analysis: Analysis) -> Section | None:
    if (brief := brief_section(analysis)) is None:
        return None
    review = review_of(analysis)
    return Section(
        brief.finding,
        year_charts(analysis, review) if review else [],
        [year_table(analysis, review), *_given_table(analysis)] if review else [],
        ['print("Mean claim", claims.mean(), "largest", claims.max())'],
        brief.assumptions,
    )


def _given_table(analysis: Analysis) -> list[Table]:
    rows = [
        {"Year": str(row.year), "Index": row.index, "Exposure": row.exposure, "Reported": row.reported}
        for row in analysis.chosen(ClaimChoices).years
    ]
    if not rows:
        return []
    frame = pd.DataFrame(rows).dropna(axis=1, how="all")
    return [Table("Figures given by year", frame)]


def by_year_chart(as_read: pd.Series, adjusted: pd.Series | None, title: str) -> go.Figure:
    traces = [go.Bar(x=as_read.index, y=as_read, name="As read", marker_color=DATA)]
    if adjusted is not None:
        traces.append(
            go.Scatter(x=adjusted.index, y=adjusted, name="Adjusted", mode="lines+markers", line_color=MODEL)
        )
    return figure(traces, "Year", title, 270, xaxis=year_axis(as_read.index), showlegend=True)
