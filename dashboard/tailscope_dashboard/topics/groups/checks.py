"""Whether the hierarchical model fits each group, and whether pooling earns its keep."""

import pandas as pd

from tailscope.bayes.comparison import PoolingComparison
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.bayes.predictive import SURPRISING, order_statistics, tail_checks
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Table
from tailscope_dashboard.model.numerals import count, decimals, listed, percent
from tailscope_dashboard.topics.groups.choices import GroupChoices
from tailscope_dashboard.topics.tail import charts
from tailscope_dashboard.topics.tail.fit.posterior import PREDICTIVE_CAPTION

_POOLINGS = {"none": "No pooling", "partial": "Partial pooling", "complete": "Complete pooling"}
_CRITERIA = {
    "loo": "PSIS-LOO",
    "loo_difference": "PSIS-LOO, behind the best by",
    "loo_difference_se": "Standard error of that gap",
    "loo_parameters": "Parameters that PSIS-LOO counts",
    "waic": "WAIC",
    "waic_parameters": "Parameters that WAIC counts",
    "dic": "DIC",
    "dic_parameters": "Parameters that DIC counts",
    "aic": "AIC",
    "bic": "BIC",
    "parameters": "Parameters that AIC and BIC count",
}
_MOST_NAMED = 3


def ranked_checks(analysis: Analysis, posterior: HierarchicalPosterior) -> pd.DataFrame:
    """The most surprising group first."""
    table = analysis.cached(tail_checks, posterior)
    surprise = (table[["largest_chance", "top_tenth_chance"]] - 0.5).abs().max(axis=1)
    return table.loc[surprise.sort_values(ascending=False, kind="stable").index]


def checks_finding(analysis: Analysis, posterior: HierarchicalPosterior) -> Finding:
    table = ranked_checks(analysis, posterior)
    odd = table.index[table["surprising"]]
    sentence = "The model reproduces the largest losses of every group."
    if len(odd):
        names = list(odd[:_MOST_NAMED])
        if len(odd) > _MOST_NAMED:
            names.append("others")
        share = f"{count(len(odd))} of {count(len(table))} groups"
        sentence = f"The largest losses surprise the model in {share}: {listed(names)}."
    method = (
        "Each group is simulated again from the posterior. It surprises if its largest loss, or the loss "
        "that starts its top tenth of exceedances, lies outside the central "
        f"{percent(1 - 2 * SURPRISING)} of those replicates. Up to 1 group in 10 does so by chance."
    )
    if posterior.censored is not None:
        method += " Only the claims below their policy limit are checked, each at its Kaplan-Meier rank."
    return Finding(sentence, method=method)


def checked_group(analysis: Analysis, posterior: HierarchicalPosterior) -> str:
    labels = ranked_checks(analysis, posterior).index
    chosen = analysis.chosen(GroupChoices).checked
    return str(chosen if chosen in labels else labels[0])


def predictive_chart(analysis: Analysis, posterior: HierarchicalPosterior) -> Chart:
    label = checked_group(analysis, posterior)
    at = posterior.groups.index(label)
    table = analysis.cached(
        order_statistics,
        posterior.group(label),
        posterior.group_excesses[at],
        censored=posterior.group_censored[at],
    )
    return Chart(
        f"Posterior predictive check: {label}",
        charts.predictive_chart(table, analysis.units),
        PREDICTIVE_CAPTION,
    )


def checks_table(analysis: Analysis, posterior: HierarchicalPosterior) -> Table:
    table = ranked_checks(analysis, posterior)
    units = analysis.units.of_value
    columns = {
        "Group": table.index,
        "Exceedances": table["exceedances"],
        units.label("Largest"): units.shown(table["largest"]),
        "Chance of a larger maximum": table["largest_chance"],
        units.label("Top tenth from"): units.shown(table["top_tenth"]),
        "Chance of a higher top tenth": table["top_tenth_chance"],
        "Surprising": table["surprising"],
    }
    caption = "A chance near 0 means that the model's tail is too light there; near 1, too heavy."
    return Table("Predictive checks by group", pd.DataFrame(columns), caption)


def pooling_finding(comparison: PoolingComparison) -> Finding:
    behind = comparison.table.drop(comparison.best).sort_values("loo_difference", ascending=False)
    gaps = []
    for name, gap, error in behind[["loo_difference", "loo_difference_se"]].itertuples():
        surely = "clearly" if comparison.is_clearly_worse(name) else "not clearly"
        margin = f"by {decimals(gap, 1)} ± {decimals(error, 1)}"
        gaps.append(f"{surely} better than {_POOLINGS[name].lower()} ({margin})")
    method = (
        "Judged by PSIS-LOO, which estimates how well each excess is predicted when it is left out. A gap "
        "counts as clear at two standard errors. No pooling fits each group alone; complete pooling fits "
        "one tail to all."
    )
    return Finding(
        f"{_POOLINGS[comparison.best]} predicts best: it is {' and '.join(gaps)}.",
        (),
        comparison.warnings,
        method,
    )


def pooling_table(analysis: Analysis, comparison: PoolingComparison) -> Table:
    table = comparison.table
    units = analysis.units
    rows = {title: table[name] for name, title in _CRITERIA.items()}
    rows[units.label("Quantile RMSE")] = units.factor * table["quantile_rmse"]
    rows["Excesses with Pareto k above 0.7"] = table["unreliable"]
    frame = pd.DataFrame({title: row.astype(object) for title, row in rows.items()}).T.rename(
        columns=_POOLINGS
    )
    caption = (
        "All on the same excesses; lower is better. AIC and BIC count every parameter in full, which is "
        "hard on partial pooling; the others estimate how many are really free. They use the MLE, or "
        "posterior medians for partial pooling. Quantile RMSE compares the sorted excesses with fitted "
        "quantiles, with no penalty."
    )
    return Table(
        "Pooling compared", frame.rename_axis(index="Criterion", columns=None).reset_index(), caption
    )
