"""Whether a sampler's draws can be trusted: the verdict, the plots and the table."""

import pandas as pd

from tailscope.mcmc import diagnostics
from tailscope.mcmc.posterior import Posterior
from tailscope_dashboard.analysis.numerals import decimals
from tailscope_dashboard.analysis.sampling import SAMPLERS, SamplingChoices
from tailscope_dashboard.charts import sampler as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Table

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
    return (
        f"{SAMPLERS[posterior.sampler]}, {chains} chain{'s' * (chains > 1)} of {draws:,} draws after "
        f"{posterior.warmup:,} of warm-up, seed {posterior.seed}."
    )


def verdict_metric(posterior: Posterior) -> Metric:
    r_hat, help = posterior.diagnostics["r_hat"].max(), "Whether the chains agree. See the sampler's checks."
    verdict = "In doubt" if posterior.sampler_warnings else "Sound"
    return Metric("Sampling", verdict, f"R-hat {decimals(r_hat)}", help, technical=True)


def verdict_finding(posterior: Posterior) -> Finding:
    table, warnings = posterior.diagnostics, posterior.sampler_warnings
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
                f"{table[f'ess_{part}'].fillna(0).min():,.0f}",
                f"should be over {diagnostics.LEAST_ESS}",
                f"Effective sample size: what the draws are worth in independent ones, for {figure}.",
            )
            for part, figure in (("bulk", "a median"), ("tail", "the ends of an interval"))
        ),
    ]
    if posterior.sampler == "nuts":
        detail = f"of {posterior.diverging.size:,}; should be under {diagnostics.MOST_DIVERGENT:.0%}"
        help = "Steps where the posterior bent too sharply for the sampler to follow."
        metrics.append(Metric("Divergences", f"{posterior.divergences:,}", detail, help))
    return Finding(sentence, metrics, warnings, sampling_in_words(posterior))


def traced_parameters(posterior: Posterior, choices: SamplingChoices) -> list[str]:
    """The user's, or else the first few, with the one that the chains agree on least among them."""
    names, r_hat = posterior.diagnostics.index, posterior.diagnostics["r_hat"].fillna(0)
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
    found = [
        Chart("Rank plots", ranks, "Each chain should hold about 5% of its draws in every bin.", True),
        Chart("Autocorrelation", lags, "The sooner it falls to zero, the more each draw is worth.", True),
    ]
    if posterior.divergences:
        pair = {name: everything[name] for name in list(dict.fromkeys([*names, *everything]))[:2]}
        caption = (
            "A cluster marks a region that the sampler may have missed. A few scattered ones do no harm."
        )
        found.append(Chart("Divergences", charts.divergence_chart(pair, posterior.diverging), caption, True))
    return found


def diagnostics_table(posterior: Posterior, title: str = "Sampler diagnostics") -> Table:
    table: pd.DataFrame = posterior.diagnostics.reset_index()
    sizes = table[["ess_bulk", "ess_tail"]].fillna(0).round().astype(int)
    caption = (
        "In the data's own units, so 3.1% is 0.031. HDI is the highest-density interval, MCSE the error in "
        "the mean from taking only so many draws, and ESS the effective sample size."
    )
    return Table(title, table.assign(**sizes).rename(columns=_HEADINGS), caption)
