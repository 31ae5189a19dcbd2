"""Each group's figures as charts and tables: its tail, and how far pooling has moved it."""

import math

import pandas as pd
import plotly.graph_objects as go

from tailscope.bayes.hierarchical import HierarchicalPosterior, tail_figures
from tailscope.errors import InputError
from tailscope.studies.truth import TrueTail
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.charts import estimates as charts
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Table
from tailscope_dashboard.model.numerals import count, decimals, percent
from tailscope_dashboard.model.truth import true_values
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.groups import choices as groups
from tailscope_dashboard.topics.tail.fit.posterior import INTERVALS
from tailscope_dashboard.topics.tail.risk_figures import is_short

NEW_GROUP = "(a new group)"
NEW_GROUP_HELP = "A typical group with no data yet. Its range includes how the groups differ."
FIGURES = {"shape": "Shape", "scale": "Scale", "var": "VaR", "es": "ES"}


def figures_of(analysis: Analysis, posterior: HierarchicalPosterior) -> pd.DataFrame:
    """A row for each group, in the units of the losses."""
    return analysis.cached(HierarchicalPosterior.table, posterior, groups.risk_level(analysis))


def interval_of(table: pd.DataFrame, figure: str) -> pd.DataFrame:
    return table[[figure, f"{figure}_low", f"{figure}_high"]].set_axis(["value", "low", "high"], axis=1)


def _every_row(analysis: Analysis, posterior: HierarchicalPosterior) -> pd.DataFrame:
    """With a new group last, and the ES of log losses as a share of value."""
    level = groups.risk_level(analysis)
    return analysis.cached(_with_new_group, posterior, figures_of(analysis, posterior), level, analysis.units)


def _with_new_group(
    posterior: HierarchicalPosterior, table: pd.DataFrame, level: float, units: Units
) -> pd.DataFrame:
    row = {
        "observations": 0,
        "exceedances": 0,
        **tail_figures(posterior.new_group(own_threshold=True), level),
    }
    table = pd.concat([table, pd.DataFrame([row], [NEW_GROUP])])
    if units.logarithmic:
        for label in table.dropna(subset="es").index:
            tail = posterior.new_group(own_threshold=True) if label == NEW_GROUP else posterior.group(label)
            share = tail.shortfall_share(level, short=is_short(units))
            table.loc[label, ["es", "es_low", "es_high"]] = share.value, share.low, share.high
    return table


def _units_for(figure: str, units: Units) -> Units:
    return {"shape": Units(), "scale": units, "var": units.of_value, "es": units.of_shares}[figure]


def _title(analysis: Analysis, figure: str) -> str:
    if figure in ("var", "es"):
        return f"{percent(groups.risk_level(analysis))} {FIGURES[figure]}"
    return FIGURES[figure]


def _true_figure(analysis: Analysis, label: str, threshold: float, figure: str) -> float:
    """NaN unless the data were simulated."""
    truth = true_values(analysis)
    if f"shape:{label}" not in truth:
        return math.nan
    shape, scale = truth[f"shape:{label}"], truth[f"scale:{label}"]
    tail = TrueTail({"shape": shape, "scale": scale, "threshold": truth["threshold"], "rate": 1.0})
    level = groups.risk_level(analysis)
    return {
        "shape": shape,
        "scale": tail.modified_scale + shape * threshold,
        "var": tail.value_at_risk(level),
        "es": tail.expected_shortfall(level),
    }[figure]


def shrinkage_chart(analysis: Analysis, posterior: HierarchicalPosterior) -> Chart:
    table = figures_of(analysis, posterior).sort_values("exceedances", ascending=False, kind="stable")
    truth = true_values(analysis)
    rows = interval_of(table, "shape").assign(
        alone=table["separate_shape"],
        size=table["exceedances"],
        true=[truth.get(f"shape:{label}", math.nan) for label in table.index],
    )
    rows.index = pd.Index([f"{label} ({count(size)})" for label, size in table["exceedances"].items()])
    caption = ["Small groups are pulled furthest towards the mean."]
    if rows["alone"].count() > 1:
        alone, pooled = (
            f"{decimals(rows[column].min(), 2)} to {decimals(rows[column].max(), 2)}"
            for column in ("alone", "value")
        )
        caption.append(f"On their own the shapes run from {alone}; pooled, from {pooled}.")
    if len(rows) <= charts.MOST_ROWS:
        caption.append("Brackets and dot sizes show the exceedances.")
    if rows["alone"].isna().any():
        caption.append("An MLE needs three different values.")
    figure = analysis.cached(_shrinkage_figure, rows, posterior.mean_shape())
    return Chart("Shrinkage plot", figure, " ".join(caption))


def _shrinkage_figure(rows: pd.DataFrame, mean: Estimate) -> go.Figure:
    are_named = len(rows) <= charts.MOST_ROWS
    draw = charts.estimate_rows if are_named else charts.estimates_by_size
    figure = draw(rows, "Shape (higher is heavier)", "Pooled", "On its own (MLE)")
    axis = "x" if are_named else "y"
    return charts.with_reference(figure, axis, mean.value, mean.low, mean.high, "Population mean")


def shrinkage_table(analysis: Analysis, posterior: HierarchicalPosterior) -> Table:
    table = figures_of(analysis, posterior)
    units = analysis.units
    columns = {
        "Group": table.index,
        "Losses": table["observations"],
        "Exceedances": table["exceedances"],
        "Shape on its own": table["separate_shape"],
        "Shape, pooled": table["shape"],
        units.label("Scale on its own"): units.shown(table["separate_scale"]),
        units.label("Scale, pooled"): units.shown(table["scale"]),
    }
    shape, scale = analysis.cached(HierarchicalPosterior.pooled_estimate, posterior)
    caption = (
        f"One tail for all the excesses would have shape {decimals(shape)} and scale {units.amount(scale)}."
    )
    return Table("Separate and pooled estimates", pd.DataFrame(columns), caption)


def forest_chart(
    analysis: Analysis,
    posterior: HierarchicalPosterior,
    figure: str | None = None,
    most: int = charts.MOST_ROWS,
) -> Chart:
    """The highest groups and a new one, in at `most` so many rows. The default figure is the user's."""
    figure = figure or analysis.chosen(groups.GroupChoices).figure
    units = _units_for(figure, analysis.units)
    title = _title(analysis, figure)
    table = _every_row(analysis, posterior).dropna(subset=figure)
    is_new = table.index == NEW_GROUP
    ranked = table[~is_new].sort_values(figure, ascending=False, kind="stable")
    table = pd.concat([ranked.head(most - 1), table[is_new]])
    rows = interval_of(table, figure)
    if ranked.empty or (rows["low"] == math.inf).all():
        raise InputError(
            f"No group has a finite {title}, so there is nothing to draw. Choose another figure or level."
        )
    rows["true"] = [
        _true_figure(analysis, label, threshold, figure) for label, threshold in table["threshold"].items()
    ]
    rows = units.shown(rows)
    wide = figure != "shape" and 0 < 20 * rows["low"].min() < rows["high"].max()
    drawn = analysis.cached(charts.estimate_rows, rows, units.label(title), "Estimate", log=bool(wide))
    caption = "Where intervals overlap, the order is uncertain."
    if len(ranked) >= most:
        caption = f"The highest {most - 1} of {count(len(ranked))} groups. {caption}"
    return Chart(f"{title} by group", drawn, caption)


def group_table(analysis: Analysis, posterior: HierarchicalPosterior) -> Table:
    table = _every_row(analysis, posterior)
    columns = {
        "Group": table.index,
        "Exceedances": table["exceedances"],
        analysis.units.label("Threshold"): analysis.units.shown(table["threshold"]),
    }
    for figure, name in FIGURES.items():
        units = _units_for(figure, analysis.units)
        columns[units.label(_title(analysis, figure))] = units.shown(table[figure])
        columns |= {f"{name}, {end}": units.shown(table[f"{figure}_{end}"]) for end in ("low", "high")}
    columns["P(shape ≥ 1) (%)"] = 100 * table["probability_infinite_mean"]
    caption = f"{INTERVALS} The last row is for a group with no data yet."
    return Table("Tails by group", pd.DataFrame(columns), caption)
