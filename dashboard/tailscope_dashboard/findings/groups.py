"""The hierarchical model: each group's tail, and how far pooling has moved it."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tailscope.bayes.hierarchical import HierarchicalPosterior, tail_figures
from tailscope.bayes.tail_draws import estimate
from tailscope.errors import InputError
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.analysis import groups
from tailscope_dashboard.analysis.numerals import decimals, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.truth import true_values
from tailscope_dashboard.charts import estimates as charts
from tailscope_dashboard.findings import group_checks, sampler
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.posterior import INTERVALS, chance, plain_metric, prior_in_words
from tailscope_dashboard.findings.risk import SHAPE_HELP, beyond, loss_metric, one_in

_FEWEST_FOR_HEADLINE = 20  # losses; a smaller group would top the list by chance
NEW_GROUP = "(a new group)"
FIGURES = {"shape": "Shape", "scale": "Scale", "var": "VaR", "es": "ES"}
_NEW_GROUP_HELP = (
    "For a group with no data yet, taken to have the median threshold and the overall exceedance rate."
)


def _figures(analysis: Analysis, posterior: HierarchicalPosterior) -> pd.DataFrame:
    return analysis.cached(HierarchicalPosterior.table, posterior, groups.risk_level(analysis))


def _with_new_group(
    analysis: Analysis, posterior: HierarchicalPosterior, table: pd.DataFrame
) -> pd.DataFrame:
    row = {
        "observations": 0,
        "exceedances": 0,
        **tail_figures(posterior.new_group(), groups.risk_level(analysis)),
    }
    return pd.concat([table, pd.DataFrame([row], [NEW_GROUP])])


def _interval(table: pd.DataFrame, figure: str) -> pd.DataFrame:
    return table[[figure, f"{figure}_low", f"{figure}_high"]].set_axis(["value", "low", "high"], axis=1)


def groups_finding(analysis: Analysis, posterior: HierarchicalPosterior) -> Finding:
    table, level, units = _figures(analysis, posterior), groups.risk_level(analysis), analysis.units
    var, warnings = _interval(table, "var").dropna(), list(posterior.warnings)
    if below := int((table["var"].isna() & (table["exceedances"] > 0) & ~posterior.too_small).sum()):
        warnings.append(
            f"The {percent(level)} level lies below the threshold in {below:,} of the groups, so they have "
            "no VaR or ES. Ask for a higher level or lower their thresholds."
        )
    sentence = f"No group has a {percent(level)} VaR with these thresholds."
    sizeable = var[table["observations"][var.index] >= _FEWEST_FOR_HEADLINE]
    among = f" with {_FEWEST_FOR_HEADLINE} losses or more" * (0 < len(sizeable) < len(var))
    if len(var := sizeable if among else var):
        worst = var["value"].idxmax()
        large = beyond(Estimate(*var.loc[worst]), units)
        sentence = f"{large} is expected for 1 {units.observation} in {one_in(1 - level)} in group {worst}"
        if len(var) > 1:
            sentence += f", the most extreme estimate of {len(var):,} groups{among}"
        sentence += "."
    counts, new = posterior.n_exceedances, posterior.new_group()
    spread_help = (
        "The standard deviation of the shapes between groups. The smaller it is, the more they are pooled."
    )
    technical = [
        Metric("Exceedances", f"{counts.sum():,}", f"{counts.min():,} to {counts.max():,} a group"),
        plain_metric("Mean shape", estimate(posterior.draws["shape_mean"]), SHAPE_HELP),
        plain_metric("Spread of shapes", estimate(posterior.draws["shape_spread"]), spread_help),
    ]
    metrics = [
        Metric("Groups", f"{counts.size:,}", "partly pooled"),
        *(replace(m, technical=True) for m in technical),
    ]
    if new.covers(level):
        metrics.append(
            loss_metric(f"New group's {percent(level)} VaR", new.value_at_risk(level), units, _NEW_GROUP_HELP)
        )
    return Finding(sentence, [*metrics, sampler.verdict_metric(posterior)], warnings, INTERVALS)


def method_in_words(analysis: Analysis, posterior: HierarchicalPosterior) -> str:
    prior, by = posterior.prior, " and ".join(map(groups.grouping_name, groups.groupings(analysis)))
    rule = f"each group's {percent(groups.threshold_quantile(analysis))} quantile"
    if groups.threshold_rule(analysis) == "common":
        rule = analysis.units.amount(groups.common_threshold(analysis))
    if own := int(groups.threshold_table(analysis)["own"].sum()):
        rule += f" ({own:,} set by hand)"
    spreads = "half-normal with scales"
    if prior.inverse_gamma:
        spreads = f"squares inverse-gamma with shape {prior.inverse_gamma:g} and scales"
    return (
        f"Hierarchical GPD by {by}, above {rule}. Priors: mean {prior_in_words(prior)}; spreads {spreads} "
        f"{prior.shape_spread:g} and {prior.log_scale_spread:g}. {sampler.sampling_in_words(posterior)}"
    )


def shrinkage_chart(analysis: Analysis, posterior: HierarchicalPosterior) -> Chart:
    table, truth = (
        _figures(analysis, posterior).sort_values("exceedances", ascending=False, kind="stable"),
        true_values(analysis),
    )
    rows = _interval(table, "shape").assign(
        alone=table["separate_shape"],
        size=table["exceedances"],
        true=[truth.get(f"shape:{label}", float("nan")) for label in table.index],
    )
    rows.index = pd.Index([f"{label} ({count:,})" for label, count in table["exceedances"].items()])
    named = len(rows) <= charts.MOST_ROWS
    draw = charts.estimate_rows if named else charts.estimates_by_size
    figure = draw(rows, "Shape (higher is heavier)", "Pooled", "On its own (MLE)")
    mean = estimate(posterior.draws["shape_mean"])
    charts.with_reference(figure, "x" if named else "y", mean.value, mean.low, mean.high, "Population mean")
    caption = "Small groups are pulled furthest towards the mean. "
    if rows["alone"].count() > 1:
        caption += (
            f"On their own the shapes run from {decimals(rows['alone'].min(), 2)} to "
            f"{decimals(rows['alone'].max(), 2)}; pooled, from {decimals(rows['value'].min(), 2)} to "
            f"{decimals(rows['value'].max(), 2)}. "
        )
    caption += "Brackets and dot sizes show the exceedances. " * named
    caption += "An MLE needs three different values." * bool(rows["alone"].isna().any())
    return Chart("Shrinkage plot", figure, caption.strip())


def shrinkage_table(analysis: Analysis, posterior: HierarchicalPosterior) -> Table:
    table, units = _figures(analysis, posterior), analysis.units
    columns = {
        "Group": table.index,
        "Losses": table["observations"],
        "Exceedances": table["exceedances"],
        "Shape on its own": table["separate_shape"],
        "Shape, pooled": table["shape"],
        units.label("Scale on its own"): units.factor * table["separate_scale"],
        units.label("Scale, pooled"): units.factor * table["scale"],
    }
    shape, scale = posterior.pooled_estimate()
    caption = (
        f"One tail for all the excesses would have shape {decimals(shape)} and scale {units.amount(scale)}."
    )
    return Table("Separate and pooled estimates", pd.DataFrame(columns), caption)


def _title(analysis: Analysis, figure: str) -> str:
    return f"{percent(groups.risk_level(analysis))} " * (figure in ("var", "es")) + FIGURES[figure]


def forest_chart(analysis: Analysis, posterior: HierarchicalPosterior) -> Chart:
    figure, units = analysis.chosen(groups.GroupChoices).figure, analysis.units
    ranked = (
        _figures(analysis, posterior)
        .dropna(subset=figure)
        .sort_values(figure, ascending=False, kind="stable")
    )
    table = _with_new_group(analysis, posterior, ranked.head(charts.MOST_ROWS - 1))
    rows, title = _interval(table, figure).dropna(), _title(analysis, figure)
    if ranked.empty or (rows["low"] == float("inf")).all():
        raise InputError(
            f"No group has a finite {title}, so there is nothing to draw. Choose another figure or level."
        )
    rows["true"] = [true_values(analysis).get(f"{figure}:{label}", float("nan")) for label in rows.index]
    if figure == "scale" and (posterior.thresholds != true_values(analysis).get("threshold")).any():
        rows = rows.drop(columns="true")  # a scale belongs to its threshold
    if figure != "shape":
        rows *= units.factor
    wide = figure != "shape" and 0 < 20 * rows["low"].min() < rows["high"].max()
    drawn = charts.estimate_rows(rows, title if figure == "shape" else units.label(title), "Median", log=wide)
    cut = f"The highest {len(table) - 1} of {len(ranked):,} groups. " * (len(ranked) >= len(table))
    return Chart(f"{title} by group", drawn, f"{cut}Where intervals overlap, the order is uncertain.")


def group_table(analysis: Analysis, posterior: HierarchicalPosterior) -> Table:
    table, units = _with_new_group(analysis, posterior, _figures(analysis, posterior)), analysis.units
    columns = {
        "Group": table.index,
        "Exceedances": table["exceedances"],
        units.label("Threshold"): units.factor * table["threshold"],
    }
    for figure, name in FIGURES.items():
        title, factor = (
            (name, 1) if figure == "shape" else (units.label(_title(analysis, figure)), units.factor)
        )
        columns[title] = factor * table[figure]
        columns |= {f"{name}, {end}": factor * table[f"{figure}_{end}"] for end in ("low", "high")}
    columns["P(shape ≥ 1)"] = table["probability_infinite_mean"].map(chance)
    return Table(
        "Tails by group", pd.DataFrame(columns), f"{INTERVALS} The last row: {_NEW_GROUP_HELP.lower()}"
    )


def _section(analysis: Analysis) -> Section | None:
    if (posterior := groups.GROUPS_RUN.result(analysis)) is None:
        return None
    finding, level = groups_finding(analysis, posterior), groups.risk_level(analysis)
    checks, choices = group_checks.checks_finding(analysis, posterior), analysis.chosen(groups.GroupChoices)
    method = [finding.method, method_in_words(analysis, posterior), checks.sentence]
    drawn = [shrinkage_chart(analysis, posterior), group_checks.predictive_chart(analysis, posterior)]
    with suppress(InputError):
        drawn.insert(1, forest_chart(analysis, posterior))
    tables = [
        group_table(analysis, posterior),
        shrinkage_table(analysis, posterior),
        group_checks.checks_table(analysis, posterior),
    ]
    script = [*groups.groups_script(analysis), f"print(by_group.table({level!r}).to_csv())"]
    script.append('print("Mean shape", np.median(by_group.draws["shape_mean"]))')
    if posterior.new_group().covers(level):
        script.append(f'print("VaR of a new group", by_group.new_group().value_at_risk({level!r}))')
    if comparison := groups.POOLING_RUN.result(analysis):
        method += [group_checks.pooling_finding(comparison).sentence, *comparison.warnings]
        tables.append(group_checks.pooling_table(analysis, comparison))
        script.append("print(ts.compare_pooling(by_group).table.to_csv())")
    return Section(
        replace(finding, method=" ".join(method)),
        [*drawn, sampler.trace_chart(posterior, sampler.traced_parameters(posterior, choices))],
        [*tables, sampler.diagnostics_table(posterior, "Sampler diagnostics for the groups")],
        script,
    )


GROUPS = Topic(
    "groups", "Tails by group", _section, [groups.GroupChoices], [groups.GROUPS_RUN, groups.POOLING_RUN]
)
