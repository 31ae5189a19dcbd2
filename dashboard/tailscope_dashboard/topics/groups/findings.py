"""The hierarchical model's answer: the group with the most extreme tail, and what to expect of a new one."""

from contextlib import suppress
from dataclasses import replace

from tailscope.bayes.hierarchical import HierarchicalPosterior, level_warnings
from tailscope.bayes.tail_draws import estimate
from tailscope.cautions import Caution
from tailscope.claims.adjustments import raised_threshold_warnings
from tailscope.errors import InputError
from tailscope.record import uses
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Metric, Section
from tailscope_dashboard.model.numerals import count, percent
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.claims.findings import claims_assumptions
from tailscope_dashboard.topics.groups import checks as group_checks
from tailscope_dashboard.topics.groups import choices as groups
from tailscope_dashboard.topics.groups import figures
from tailscope_dashboard.topics.sampling import findings as sampler
from tailscope_dashboard.topics.tail.fit.posterior import INTERVALS, prior_in_words
from tailscope_dashboard.topics.tail.risk_figures import is_short, share_script
from tailscope_dashboard.topics.tail.risk_words import SHAPE_HELP, beyond, loss_metric, one_in, plain_metric

_FEWEST_FOR_HEADLINE = 20  # losses; a smaller group would top the list by chance
_ROWS_FOR_THE_BOARD = 8
_SPREAD_HELP = (
    "The standard deviation of the shapes between groups. The smaller it is, the more they are pooled."
)


def groups_finding(analysis: Analysis, posterior: HierarchicalPosterior) -> Finding:
    return sampler.with_checks(groups_answer(analysis, posterior), posterior)


def groups_answer(analysis: Analysis, posterior: HierarchicalPosterior) -> Finding:
    """Without the checks on the draws, which take longer."""
    level = groups.risk_level(analysis)
    counts = posterior.n_exceedances.tolist()
    technical = [
        Metric("Exceedances", count(sum(counts)), f"{count(min(counts))} to {count(max(counts))} a group"),
        plain_metric("Mean shape", posterior.mean_shape(), SHAPE_HELP),
        plain_metric("Spread of shapes", estimate(posterior.draws["shape_spread"]), _SPREAD_HELP),
    ]
    metrics = [Metric("Groups", count(len(counts)), "partly pooled")]
    metrics += [replace(metric, technical=True) for metric in technical]
    if (new := posterior.new_group(own_threshold=True)).covers(level):
        label = f"New group's {percent(level)} VaR"
        var = new.value_at_risk(level)
        metrics.append(loss_metric(label, var, analysis.units.of_value, figures.NEW_GROUP_HELP))
    metrics += sampler.clustering_metrics(posterior.clustering)
    return Finding(_sentence(analysis, posterior), metrics, _warnings(analysis, posterior), INTERVALS)


def _sentence(analysis: Analysis, posterior: HierarchicalPosterior) -> str:
    table = figures.figures_of(analysis, posterior).dropna(subset="var")
    level = groups.risk_level(analysis)
    units = analysis.units.of_value
    if table.empty:
        return f"No group has a {percent(level)} VaR with these thresholds."
    rivals = f"{count(len(table))} groups"
    sizeable = table[table["observations"] >= _FEWEST_FOR_HEADLINE]
    if 0 < len(sizeable) < len(table):
        table = sizeable
        rivals = f"{count(len(table))} groups with {_FEWEST_FOR_HEADLINE} losses or more"
    worst = table["var"].idxmax()
    large = beyond(Estimate(*figures.interval_of(table, "var").loc[worst]), units)
    sentence = f"{large} is expected for 1 {units.observation} in {one_in(1 - level)} in group {worst}"
    return f"{sentence}, the most extreme estimate of {rivals}." if len(table) > 1 else f"{sentence}."


def _warnings(analysis: Analysis, posterior: HierarchicalPosterior) -> list[Caution]:
    warnings = sampler.clustering_warnings(analysis, posterior.clustering)
    by_calendar = not {"year", "quarter"}.isdisjoint(groups.groupings(analysis))
    warnings += uses.grouping_warnings(analysis.series.record, by_calendar=by_calendar)
    warnings += level_warnings(
        posterior, figures.figures_of(analysis, posterior), groups.risk_level(analysis)
    )
    if (lowest := claims_of(analysis).lowest_threshold) is not None:
        asked = groups.threshold_table(analysis)["asked"]
        warnings += raised_threshold_warnings(asked, lowest, analysis.units.amount(lowest))
    return warnings


def method_in_words(analysis: Analysis, posterior: HierarchicalPosterior) -> str:
    prior = posterior.prior
    by = " and ".join(map(groups.grouping_name, groups.groupings(analysis)))
    rule = f"each group's {percent(groups.threshold_quantile(analysis))} quantile"
    if groups.threshold_rule(analysis) == "common":
        rule = analysis.units.amount(groups.common_threshold(analysis))
    if own := int(groups.threshold_table(analysis)["own"].sum()):
        rule += f" ({count(own)} set by hand)"
    spreads = "half-normal with scales"
    if prior.inverse_gamma:
        spreads = f"squares inverse-gamma with shape {prior.inverse_gamma:g} and scales"
    return (
        f"Hierarchical GPD by {by}, above {rule}. Priors: mean {prior_in_words(prior)}; spreads {spreads} "
        f"{prior.shape_spread:g} and {prior.log_scale_spread:g}. {sampler.sampling_in_words(posterior)}"
    )


def _script(analysis: Analysis, posterior: HierarchicalPosterior) -> list[str]:
    level = groups.risk_level(analysis)
    units = analysis.units
    lines = [
        *groups.groups_script(analysis),
        f"print(by_group.table({level!r}).to_csv())",
        'print("Mean shape", by_group.mean_shape())',
    ]
    if posterior.new_group(own_threshold=True).covers(level):
        lines.append("new_group = by_group.new_group(own_threshold=True)")
        lines.append(f'print("VaR of a new group", new_group.value_at_risk({level!r}))')
    if units.logarithmic:
        lines += [
            f'for label, var in by_group.table({level!r})["var"].dropna().items():',
            f"    es = by_group.group(label).shortfall_share({level!r}, short={is_short(units)}).value",
            f'    print(label, "VaR and ES as shares of value", {share_script("var", units)}, es)',
        ]
    return lines


def _assumptions(analysis: Analysis, posterior: HierarchicalPosterior) -> list[str]:
    assumptions = [
        "The groups are alike enough to learn from one another, so a small group is pulled towards the rest.",
        sampler.clustering_assumption(posterior.clustering),
    ]
    return assumptions + claims_assumptions(analysis) if claims_of(analysis).note else assumptions


def brief_section(analysis: Analysis) -> Section | None:
    if (posterior := groups.GROUPS_RUN.result(analysis)) is None:
        return None
    drawn = []
    with suppress(InputError):
        drawn.append(figures.forest_chart(analysis, posterior, "var", _ROWS_FOR_THE_BOARD))
    return Section(groups_finding(analysis, posterior), drawn, assumptions=_assumptions(analysis, posterior))


def full_section(analysis: Analysis) -> Section | None:
    posterior = groups.GROUPS_RUN.result(analysis)
    brief = brief_section(analysis)
    if posterior is None or brief is None:
        return None
    choices = analysis.chosen(groups.GroupChoices)
    checks = group_checks.checks_finding(analysis, posterior)
    method = [brief.finding.method, method_in_words(analysis, posterior), checks.sentence]
    drawn = [*brief.charts, figures.shrinkage_chart(analysis, posterior)]
    if choices.figure != "var":
        with suppress(InputError):
            drawn.append(figures.forest_chart(analysis, posterior))
    drawn.append(group_checks.predictive_chart(analysis, posterior))
    drawn.append(sampler.trace_chart(posterior, sampler.traced_parameters(posterior, choices)))
    tables = [
        figures.group_table(analysis, posterior),
        figures.shrinkage_table(analysis, posterior),
        group_checks.checks_table(analysis, posterior),
    ]
    script = _script(analysis, posterior)
    if comparison := groups.POOLING_RUN.result(analysis):
        method += [group_checks.pooling_finding(comparison).sentence, *comparison.warnings]
        tables.append(group_checks.pooling_table(analysis, comparison))
        script.append("print(ts.compare_pooling(by_group).table.to_csv())")
    tables.append(sampler.diagnostics_table(posterior, "Sampler diagnostics for the groups"))
    return Section(replace(brief.finding, method=" ".join(method)), drawn, tables, script, brief.assumptions)
