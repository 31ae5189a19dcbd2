"""Whether a sampler's draws can be trusted: the verdict, the plots and the table."""

from dataclasses import replace

import pandas as pd

from tailscope.bayes.clustering import NOT_ALLOWED_FOR, Clustering
from tailscope.cautions import Caution, only, without
from tailscope.mcmc import diagnostics
from tailscope.mcmc.posterior import Posterior
from tailscope.record.uses import usually_clusters
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Table
from tailscope_dashboard.model.numerals import count, decimals, number, percent
from tailscope_dashboard.topics.sampling import charts
from tailscope_dashboard.topics.sampling.choices import SAMPLERS, SamplingChoices

MOST_TRACED = 8
_TRACED_BY_DEFAULT = 4
_HEADINGS = {
    "parameter": "Parameter",
    "mean": "Mean",
    "sd": "SD",
    "hdi_low": "95% HDI, low",
    "hdi_high": "95% HDI, high",
    "mcse": "MCSE",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "r_hat": "R-hat",
}


def sampling_in_words(posterior: Posterior) -> str:
    chains, draws = posterior.diverging.shape
    runs = "1 chain" if chains == 1 else f"{chains} chains"
    return (
        f"{SAMPLERS[posterior.sampler]}, {runs} of {count(draws)} draws after {count(posterior.warmup)} of "
        f"warm-up, seed {posterior.seed}."
    )


def verdict_metric(posterior: Posterior) -> Metric:
    help = "Whether the sampler's chains agree. It says nothing of whether the model suits the data."
    verdict = "In doubt" if posterior.sampler_warnings else "Sound"
    return Metric(
        "Sampling", verdict, f"R-hat {decimals(posterior.diagnostics['r_hat'].max())}", help, technical=True
    )


def with_checks(answer: Finding, posterior: Posterior) -> Finding:
    """Add the verdict on the draws, and the posterior's own warnings."""
    first, rest = only(answer.warnings, "unsuited_record"), without(answer.warnings, "unsuited_record")
    metrics = [*answer.metrics, verdict_metric(posterior)]
    return replace(answer, metrics=metrics, warnings=[*first, *posterior.warnings, *rest])


def clustering_metrics(clustering: Clustering | None) -> list[Metric]:
    if not (clustering and clustering.is_allowed_for):
        return []
    help = "How many times wider a typical range is than it would be for independent losses."
    detail = f"from {count(clustering.n_periods)} {_periods(clustering)}"
    return [
        Metric(
            "Widened for clustering", number(clustering.widening, 2), f"times, {detail}", help, technical=True
        )
    ]


def clustering_warnings(analysis: Analysis, clustering: Clustering | None) -> list[Caution]:
    """For a run that did not even measure it. Otherwise the posterior speaks for itself."""
    return [NOT_ALLOWED_FOR] if clustering is None and usually_clusters(analysis.series.record) else []


def clustering_assumption(clustering: Clustering | None) -> str:
    if clustering and clustering.is_allowed_for:
        return f"Large losses may come in spells, but separate {_periods(clustering)} are independent."
    return "Large losses are independent of one another."


def _periods(clustering: Clustering) -> str:
    return "stretches of the record" if clustering.period == "stretch" else f"{clustering.period}s"


def verdict_finding(posterior: Posterior) -> Finding:
    table = posterior.diagnostics
    warnings = posterior.sampler_warnings
    sentence = "The draws can be trusted: the chains agree, and there are enough of them."
    if warnings:
        sentence = "Do not rely on these draws yet."
    metrics = [
        Metric(
            "Highest R-hat",
            decimals(table["r_hat"].max()),
            f"should be under {diagnostics.MOST_R_HAT}",
            "Compares the chains with one another. It is 1 when they agree.",
        ),
        *(
            Metric(
                f"Lowest {part} ESS",
                count(round(table[f"ess_{part}"].fillna(0).min())),
                f"should be over {diagnostics.LEAST_ESS}",
                f"Effective sample size: what the draws are worth in independent ones, for {figure}.",
            )
            for part, figure in (("bulk", "a median"), ("tail", "the ends of an interval"))
        ),
    ]
    if posterior.sampler == "nuts":
        detail = (
            f"of {count(posterior.diverging.size)}; should be under {percent(diagnostics.MOST_DIVERGENT)}"
        )
        help = "Steps where the posterior bent too sharply for the sampler to follow."
        metrics.append(Metric("Divergences", count(posterior.divergences), detail, help))
    return Finding(sentence, metrics, warnings, sampling_in_words(posterior))


def traced_parameters(posterior: Posterior, choices: SamplingChoices) -> list[str]:
    """The user's, or else the first few, with the one that the chains agree on least among them."""
    r_hat = posterior.diagnostics["r_hat"].fillna(0)
    names = r_hat.index
    usual = dict.fromkeys([*names[: _TRACED_BY_DEFAULT - 1], r_hat.idxmax(), *names[:_TRACED_BY_DEFAULT]])
    return [name for name in choices.traced or () if name in names] or list(usual)[:_TRACED_BY_DEFAULT]


def trace_chart(posterior: Posterior, names: list[str]) -> Chart:
    everything = posterior.parameters()
    drawn = {name: everything[name] for name in names}
    densities = {name: diagnostics.chain_densities(draws) for name, draws in drawn.items()}
    caption = "Sound chains overlap in one even band with no drift, and their densities coincide."
    return Chart("Trace plots", charts.trace_chart(drawn, densities, posterior.diverging), caption)


def mixing_charts(posterior: Posterior, names: list[str]) -> list[Chart]:
    everything = posterior.parameters()
    ranks = charts.rank_chart({name: diagnostics.rank_shares(everything[name]) for name in names})
    lags = charts.autocorrelation_chart(
        {name: diagnostics.autocorrelations(everything[name]) for name in names}
    )
    mixing = [
        Chart("Rank plots", ranks, "Each chain should hold about 5% of its draws in every bin.", True),
        Chart("Autocorrelation", lags, "The sooner it falls to zero, the more each draw is worth.", True),
    ]
    if posterior.divergences:
        pair = {name: everything[name] for name in list(dict.fromkeys([*names, *everything]))[:2]}
        caption = (
            "A cluster marks a region that the sampler may have missed. A few scattered ones do no harm."
        )
        mixing.append(Chart("Divergences", charts.divergence_chart(pair, posterior.diverging), caption, True))
    return mixing


def diagnostics_table(posterior: Posterior, title: str = "Sampler diagnostics") -> Table:
    table: pd.DataFrame = posterior.diagnostics.reset_index()
    sizes = table[["ess_bulk", "ess_tail"]].fillna(0).round().astype(int)
    caption = (
        "In the data's own units, so 3.1% is 0.031. HDI is the highest-density interval, MCSE the error in "
        "the mean from taking only so many draws, and ESS the effective sample size."
    )
    return Table(title, table.assign(**sizes).rename(columns=_HEADINGS), caption)
