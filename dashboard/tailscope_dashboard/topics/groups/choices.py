"""How the user's losses fall into groups, and the hierarchical model of them."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import pandas as pd

import tailscope as ts
from tailscope.bayes.comparison import PoolingComparison
from tailscope.bayes.grouping import MOST_GROUPS, group_thresholds, split_by_group
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.checks import Floats
from tailscope.data.series import LossSeries
from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.bookkeeping import bookkeeping_columns
from tailscope_dashboard.model.findings import as_arguments
from tailscope_dashboard.model.labels import COLUMN, once_per_series, row_labels, row_labels_script
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.truth import true_values
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.sampling.choices import CLUSTERING, GpdSamplingChoices, clustering_choice
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of

NOTHING = ""
_EXAMPLE_GROUPINGS = {"workers_comp": ("column:state", "column:injury_type")}
_MOST_BY_DEFAULT = 150
_ENOUGH_EXCEEDANCES = 100


@dataclass(frozen=True)
class GroupChoices(GpdSamplingChoices):
    section: ClassVar[str] = "groups"
    before_format_2: ClassVar[dict[str, Any]] = {"clustering": "no", "screens_columns": False}

    by: str | None = None  # "year", "quarter" or "column:NAME"
    screens_columns: bool = True  # the default grouping passes over bookkeeping columns
    crossed: str | None = None  # a second of those, or NOTHING
    rule: str | None = None  # "quantile" of each group, or one "common" threshold
    quantile: float | None = None
    threshold: float | None = None  # the common one; by default that of the Threshold page
    own_thresholds: dict[str, float] = field(default_factory=dict)  # by group, in place of the rule's
    clustering: str | None = None  # one of CLUSTERING
    figure: str = "var"  # in the forest plot
    checked: str | None = None  # the group in the predictive plot


@once_per_series
def grouping_sizes(series: LossSeries) -> dict[str, int]:
    """Each way to group these losses, with the number of groups that it gives."""
    text, numbers = {}, {}
    for name, column in series.covariates.items():
        values = pd.Series(column.unique())
        if name == series.group_column or (column.dtype.kind != "f" and values.size < column.size):
            text[f"{COLUMN}{name}"] = values.size
        elif column.dtype.kind == "f" and 2 * values.size <= column.size and (values.dropna() % 1 == 0).all():
            numbers[f"{COLUMN}{name}"] = values.size
    periods = {}
    if series.has_dates:
        dates = series.losses.index
        periods = {"year": dates.year.nunique(), "quarter": (4 * dates.year + dates.quarter).nunique()}
    return {name: size for name, size in (text | periods | numbers).items() if size <= MOST_GROUPS}


def offered_groupings(analysis: Analysis) -> dict[str, int]:
    sizes = grouping_sizes(analysis.series)
    if analysis.series.record == "maxima" and analysis.chosen(GroupChoices).screens_columns:
        labels = analysis.series.covariates.select_dtypes(exclude="float")  # a year has only one maximum
        named = {f"{COLUMN}{name}" for name in (*labels, analysis.series.group_column)}
        return {name: size for name, size in sizes.items() if name in named}
    return sizes


def groupings(analysis: Analysis) -> tuple[str, ...]:
    """The grouping in use, and a second if it is crossed with one."""
    series = analysis.series
    sizes = offered_groupings(analysis)
    choices = analysis.chosen(GroupChoices)
    if not sizes and series.record == "maxima":
        raise InputError(
            "These are the annual maxima of one series, so there are no groups to compare. Use the Fit page, "
            "or a file with a column for the site."
        )
    if not sizes:
        raise InputError(
            "These data have no groups: they need dates, or a column of labels such as a line of business "
            "or a region. On the Data page you can also choose several series, or add a file that maps "
            "them to groups."
        )
    example = _EXAMPLE_GROUPINGS.get(analysis.source.example or "", (None, None))
    modest = [name for name, size in sizes.items() if 1 < size <= _MOST_BY_DEFAULT]
    if choices.screens_columns:
        modest.sort(key=lambda name: name.removeprefix(COLUMN) in bookkeeping_columns(series))
    wishes = choices.by, f"{COLUMN}{series.group_column}", *modest, *sizes
    first = next(name for name in wishes if name in sizes)
    second = example[1] if choices.crossed is None and first == example[0] else choices.crossed
    return (first, second) if second and second in sizes and second != first else (first,)


def grouping_name(grouping: str) -> str:
    return grouping.removeprefix(COLUMN) if grouping.startswith(COLUMN) else f"calendar {grouping}"


def group_labels(analysis: Analysis) -> pd.Series:
    """Row for row with the losses."""
    return row_labels(analysis.series, groupings(analysis))


def threshold_rule(analysis: Analysis) -> str:
    """By default a quantile, unless most groups are too small to have one or the true threshold is known."""
    if chosen := analysis.chosen(GroupChoices).rule:
        return chosen
    are_small = group_labels(analysis).value_counts().median() * (1 - threshold_quantile(analysis)) < 1
    return "common" if are_small or "threshold" in true_values(analysis) else "quantile"


def threshold_quantile(analysis: Analysis) -> float:
    """The user's, or else the highest usual one that leaves enough exceedances."""
    count = analysis.series.losses.size
    usual = next((q for q in (0.95, 0.9) if (1 - q) * count >= _ENOUGH_EXCEEDANCES), 0.8)
    return analysis.chosen(GroupChoices).quantile or usual


def common_threshold(analysis: Analysis) -> float:
    chosen = analysis.chosen(GroupChoices).threshold
    return tail_of(analysis).threshold if chosen is None else chosen


def threshold_table(analysis: Analysis) -> pd.DataFrame:
    """By group: the threshold in use, the one asked for, whether that is the user's own, and the counts."""
    claims = claims_of(analysis)
    return analysis.cached(
        _threshold_table,
        claims.losses.to_numpy(),
        group_labels(analysis),
        common=common_threshold(analysis) if threshold_rule(analysis) == "common" else None,
        quantile=threshold_quantile(analysis),
        own=analysis.chosen(GroupChoices).own_thresholds,
        lowest=-math.inf if claims.lowest_threshold is None else claims.lowest_threshold,
    )


def _threshold_table(
    losses: Floats,
    labels: pd.Series,
    common: float | None,
    quantile: float,
    own: dict[str, float],
    lowest: float,
) -> pd.DataFrame:
    parts = split_by_group(losses, labels)
    rows = {}
    for (label, part), by_rule in zip(parts.items(), group_thresholds(parts, common, quantile), strict=True):
        asked = own.get(label, by_rule)
        threshold = max(asked, lowest)
        rows[label] = {
            "threshold": threshold,
            "own": label in own,
            "asked": asked,
            "observations": part.size,
            "exceedances": int((part > threshold).sum()),
        }
    return pd.DataFrame.from_dict(rows, "index")


def risk_level(analysis: Analysis) -> float:
    """The user's level, or else the lowest usual one that lies in a typical group's tail."""
    table = threshold_table(analysis)
    rate = (table["exceedances"] / table["observations"]).median()
    usual = next((q for q in (0.99, 0.995, 0.999, 0.9999) if 1 - q <= rate * (1 + 1e-9)), 0.99)
    return analysis.chosen(TailChoices).level or usual


def _plan(analysis: Analysis) -> partial[HierarchicalPosterior]:
    table = threshold_table(analysis)
    thresholds: dict[str, Any] = {"quantile": threshold_quantile(analysis)}
    if table["own"].any() or (table["asked"] < table["threshold"]).any():
        thresholds = {"thresholds": table["threshold"].to_dict()}
    elif threshold_rule(analysis) == "common":
        thresholds = {"thresholds": common_threshold(analysis)}
    claims = claims_of(analysis)
    choices = analysis.chosen(GroupChoices)
    return partial(
        ts.sample_hierarchical_gpd,
        claims.losses,
        group_labels(analysis),
        **thresholds,
        **choices.keywords(),
        clustered=CLUSTERING[clustering_choice(analysis, choices.clustering)],
        censored=claims.censored,
    )


def _plan_comparison(analysis: Analysis) -> partial[PoolingComparison]:
    if (posterior := GROUPS_RUN.result(analysis)) is None:
        raise InputError("The groups have not been sampled with these settings. Run the sampler first.")
    return partial(ts.compare_pooling, posterior)


GROUPS_RUN = LongRun("groups", HierarchicalPosterior, _plan)
POOLING_RUN = LongRun("pooling", PoolingComparison, _plan_comparison)


def groups_script(analysis: Analysis) -> list[str]:
    """Lines that set `groups` and `by_group`."""
    return [
        f"groups = {row_labels_script(analysis.series, groupings(analysis))}",
        "by_group = ts.sample_hierarchical_gpd(claims, groups, "
        f"{as_arguments(_plan(analysis).keywords, 'censored')}, censored=censored)",
    ]
