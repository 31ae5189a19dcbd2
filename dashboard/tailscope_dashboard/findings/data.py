"""The data: what was read, what was left out, and a first look."""

import pandas as pd

from tailscope.data import summary
from tailscope_dashboard.analysis.numerals import decimals
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.charts import series as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.tables import cell_text

_STATISTICS = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "min": "Minimum",
    "median": "Median",
    "q95": "95% quantile",
    "q99": "99% quantile",
    "max": "Maximum",
}


def _statistics(analysis: Analysis) -> dict[str, float]:
    return analysis.cached(summary.summary_statistics, analysis.series.losses.to_numpy())


def data_finding(analysis: Analysis) -> Finding:
    series, units, found = analysis.series, analysis.units, _statistics(analysis)
    index, worst = series.values.index, series.losses.index[series.losses.argmax()]
    span = f" from {cell_text(index[0])} to {cell_text(index[-1])}" if series.has_dates else ", without dates"
    extreme = (
        "lowest value" if units.mirrored else f"largest {'value' if series.kind == 'values' else units.name}"
    )
    largest = -found["max"] if units.mirrored else found["max"]
    left_out = series.left_out["line"].nunique()
    sentence = f"{series.values.size:,} {series.kind}{span}. The {extreme} is {units.amount(largest)}" + (
        f", on {cell_text(worst)}." if series.has_dates else "."
    )
    of = ", sign reversed" if units.mirrored else "" if series.kind == "values" else f" {units.name}"
    metrics = [
        Metric("Rows used", f"{series.values.size:,}"),
        Metric("Rows left out", f"{left_out:,}"),
        *(Metric(f"{_STATISTICS[name]}{of}", units.figure(found[name])) for name in ("median", "q99", "max")),
        Metric("Skewness", decimals(found["skewness"], 2), help="0 for a symmetric distribution."),
        Metric("Excess kurtosis", decimals(found["excess_kurtosis"], 2), help="0 for a normal distribution."),
    ]
    example = analysis.example
    return Finding(
        sentence, metrics, series.warnings, f"{example.credit} Licence: {example.licence}" if example else ""
    )


def data_charts(analysis: Analysis) -> list[Chart]:
    """The series, then its distribution."""
    series, units, losses = analysis.series, analysis.units, analysis.series.losses.to_numpy()
    high = _statistics(analysis)["q99"]
    over_time = [
        Chart("Losses, with the worst 1% marked", charts.exceedance_chart(series.losses, high, units))
    ]
    if series.kind == "prices" and not series.interleaved:
        over_time.insert(0, Chart("Prices", charts.series_chart(series.values, series.column or "Price")))
    histogram = charts.histogram_chart(analysis.cached(summary.histogram, losses), series.losses, high, units)
    quantiles = charts.normal_qq_chart(analysis.cached(summary.normal_quantiles, losses), units)
    return [
        *over_time,
        Chart("Histogram", histogram, "The log scale lets a single extreme show.", compact=True),
        Chart(
            "Normal Q-Q plot", quantiles, "Above the line on the right: heavier than normal.", compact=True
        ),
    ]


def reading_notes(analysis: Analysis) -> list[str]:
    return [note for note in analysis.series.notes if note not in analysis.series.warnings]


def statistics_table(analysis: Analysis) -> Table:
    found, units = _statistics(analysis), analysis.units
    row = {name: units.factor * found[key] for key, name in _STATISTICS.items()}
    return Table("Summary statistics", pd.DataFrame([{"Of": units.label(), "Count": found["count"], **row}]))


def left_out_table(analysis: Analysis) -> Table:
    rows = analysis.series.left_out
    shown = rows if rows["column"].nunique() > 1 else rows.drop(columns="column")
    return Table(
        "Rows left out", shown.rename(columns=str.capitalize), "Lines count from 1 at the top of the file."
    )


def _section(analysis: Analysis) -> Section:
    tables = [
        Table("What was understood", pd.DataFrame({"Note": reading_notes(analysis)})),
        statistics_table(analysis),
    ]
    tables += [left_out_table(analysis)] * (not analysis.series.left_out.empty)
    script = ['print("Losses", series.losses.size, "largest", series.losses.max())']
    return Section(data_finding(analysis), data_charts(analysis), tables, script)


DATA = Topic("data", "Data", _section, always=True, technical=True)
