"""The data: what was read, what was left out, and a first look."""

import pandas as pd
import plotly.graph_objects as go

from tailscope.data import summary
from tailscope.data.series import LossSeries
from tailscope.record.observed_time import period_is_typed, stated_disorder
from tailscope.record.spacing import months_stamped
from tailscope_dashboard.charts import series as charts
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import capitalised, count, number
from tailscope_dashboard.model.tables import cell_text
from tailscope_dashboard.model.units import Units

_STATISTICS = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "min": "Minimum",
    "median": "Median",
    "q95": "95% quantile",
    "q99": "99% quantile",
    "max": "Maximum",
}
_YEAR_HOLDS = {
    "events": "The count over the whole period, with quiet years included.",
    "regular": "The readings in a year without gaps.",
    "maxima": "Each row is the peak of one year.",
    "market": "The trading days, or other steps, in a year.",
    "sample": "Follows from the period or the number that you give.",
}


def _shown(analysis: Analysis) -> tuple[pd.Series, Units]:
    """The losses as the user knows them. Log losses become true shares of value before any sum is taken."""
    losses, units = analysis.series.losses, analysis.units
    return (units.of_value.shown(losses) / units.factor if units.logarithmic else losses), units.of_shares


def _statistics(analysis: Analysis) -> dict[str, float]:
    return analysis.cached(summary.summary_statistics, _shown(analysis)[0].to_numpy())


def data_finding(analysis: Analysis) -> Finding:
    series = analysis.series
    units = analysis.units.of_shares
    statistics = _statistics(analysis)
    of = ", sign reversed" if units.mirrored else "" if series.kind == "values" else f" {units.name}"
    metrics = [
        Metric("Rows used", count(series.values.size)),
        Metric("Rows left out", count(series.left_out["line"].nunique())),
    ]
    if series.observations_per_year and series.record != "maxima" and not series.interleaved:
        label = f"{capitalised(units.observation)}s a year"
        metrics.append(Metric(label, number(series.observations_per_year), help=_YEAR_HOLDS[series.record]))
    metrics += [
        Metric(_STATISTICS[key] + of, units.figure(statistics[key])) for key in ("median", "q99", "max")
    ]
    metrics += [
        Metric("Skewness", number(statistics["skewness"]), help="0 for a symmetric distribution."),
        Metric("Excess kurtosis", number(statistics["excess_kurtosis"]), help="0 for a normal distribution."),
    ]
    example = analysis.example
    credit = f"{example.credit} Licence: {example.licence}" if example else ""
    if series.interleaved:
        sentence = f"{_groups(series)} series, with {count(series.values.size)} rows in all{_span(series)}."
        return Finding(sentence, metrics[:2], series.warnings, credit)
    sentence = f"{_rows(series, units)}{_span(series)}. {_extreme(series, units, statistics['max'])}"
    return Finding(sentence, metrics, series.warnings, credit)


def _groups(series: LossSeries) -> str:
    return count(series.covariates.iloc[:, 0].nunique())


def _rows(series: LossSeries, units: Units) -> str:
    size = count(series.values.size)
    if series.record == "maxima":
        return f"{size} yearly peaks"
    if units.observation == "observation":
        return f"{size} {series.kind}"
    return f"{size} {units.observation}s" + (" of prices" if series.kind == "prices" else "")


def _span(series: LossSeries) -> str:
    period = series.period
    if period is None:
        return "" if series.has_dates else ", without dates"
    if not period_is_typed(series.losses) and series.record != "maxima":
        return f" from {_when(series, series.values.index[0])} to {_when(series, series.values.index[-1])}"
    if period[0].is_year_start and period[1].is_year_end:
        return f" from {period[0].year} to {period[1].year}"
    return f" from {cell_text(period[0])} to {cell_text(period[1])}"


def _when(series: LossSeries, time: pd.Timestamp) -> str:
    """No more exact than the file is."""
    months = months_stamped(series.values.index.to_numpy())
    return str(time.year) if months == 12 else f"{time:%B %Y}" if months else cell_text(time)


def _extreme(series: LossSeries, units: Units, largest: float) -> str:
    if units.mirrored:
        text = f"The lowest value is {units.amount(-largest)}"
    else:
        text = f"The largest {'value' if series.kind == 'values' else units.name} is {units.amount(largest)}"
    if not series.has_dates:
        return f"{text}."
    when = _when(series, series.losses.index[series.losses.argmax()])
    return f"{text}, {'on' if '-' in when else 'in'} {when}."


def main_charts(analysis: Analysis) -> list[Chart]:
    """The rows through time, if they have an order in time."""
    series = analysis.series
    if series.interleaved:
        groups = series.covariates.iloc[:, 0]
        figure = analysis.cached(charts.side_by_side_chart, _shown(analysis)[0], groups, _shown(analysis)[1])
        return [Chart("Each series", figure, "The first few, where there are many.")]
    losses, units = _shown(analysis)
    high = _statistics(analysis)["q99"]
    is_path = series.record in ("regular", "market")
    title = "Losses" if series.kind != "values" or units.observation == "claim" else "Values"
    caption = ""
    if stated_disorder(series.losses) and not series.has_dates:
        caption = "In the file's order, which is no time order."
    figure = analysis.cached(charts.exceedance_chart, losses, high, units, joined=is_path)
    shown = [Chart(f"{title}, with the worst 1% marked", figure, caption)]
    if series.kind == "prices":
        label = Units(series.column or "Price", series.unit.replace("%", "percent")).label()
        shown.insert(0, Chart("Prices", analysis.cached(charts.series_chart, series.values, label)))
    return shown


def distribution_charts(analysis: Analysis) -> list[Chart]:
    if analysis.series.interleaved:
        return []
    losses, units = _shown(analysis)
    histogram, quantiles = analysis.cached(_distribution_figures, losses, _statistics(analysis)["q99"], units)
    return [
        Chart("Histogram", histogram, "The log scale lets a single extreme show.", compact=True),
        Chart(
            "Normal Q-Q plot", quantiles, "Above the line on the right: heavier than normal.", compact=True
        ),
    ]


def _distribution_figures(losses: pd.Series, high: float, units: Units) -> tuple[go.Figure, go.Figure]:
    values = losses.to_numpy()
    return (
        charts.histogram_chart(summary.histogram(values), losses, high, units),
        charts.normal_qq_chart(summary.normal_quantiles(values), units),
    )


def candidate_charts(analysis: Analysis) -> dict[str, go.Figure]:
    """A small plot of each column that may be the one meant."""
    series = analysis.series
    columns = {
        name: series.values if name == series.column else series.covariates[name]
        for name in series.candidates
    }
    return {
        name: analysis.cached(charts.thumbnail, column, name == series.column)
        for name, column in columns.items()
        if column.dtype.kind == "f" and column.count()
    }


def reading_notes(analysis: Analysis) -> list[str]:
    return [note for note in analysis.series.notes if note not in analysis.series.warnings]


def statistics_table(analysis: Analysis) -> Table:
    statistics = _statistics(analysis)
    units = analysis.units.of_shares
    row = {name: units.shown(statistics[key]) for key, name in _STATISTICS.items()}
    frame = pd.DataFrame([{"Of": units.label(), "Count": statistics["count"], **row}])
    return Table("Summary statistics", frame)


def left_out_table(analysis: Analysis) -> Table:
    rows = analysis.series.left_out
    shown = rows if rows["column"].nunique() > 1 else rows.drop(columns="column")
    return Table(
        "Rows left out", shown.rename(columns=str.capitalize), "Lines count from 1 at the top of the file."
    )


def record_sentence(analysis: Analysis) -> str:
    """The rows and their period, for a list of assumptions."""
    series = analysis.series
    rows = f"The record is {_rows(series, analysis.units)}"
    if series.period is None:
        return f"{rows} with no dates."
    first, last = series.period
    form = "%Y" if (first.month, last.month) == (1, 12) else "%B %Y"
    return f"{rows} from {first:{form}} to {last:{form}}."


def data_assumptions(analysis: Analysis) -> list[str]:
    sentences = [record_sentence(analysis)]
    if analysis.series.record == "regular" and not analysis.series.left_out.empty:
        sentences.append("No reading is missing because it was extreme.")
    return sentences


def brief_section(analysis: Analysis) -> Section:
    return Section(data_finding(analysis), assumptions=data_assumptions(analysis))


def full_section(analysis: Analysis) -> Section:
    tables = [Table("What was understood", pd.DataFrame({"Note": reading_notes(analysis)}))]
    if not analysis.series.interleaved:
        tables.append(statistics_table(analysis))
    if not analysis.series.left_out.empty:
        tables.append(left_out_table(analysis))
    script = ['print("Losses", series.losses.size, "largest", series.losses.max())']
    figures = [*main_charts(analysis), *distribution_charts(analysis)]
    return Section(data_finding(analysis), figures, tables, script, data_assumptions(analysis))
