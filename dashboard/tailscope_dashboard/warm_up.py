"""Compiles or loads the kernels, in the order in which the pages need them. Each worker starts with this."""

import tailscope as ts


def compile_kernels() -> None:
    import numpy as np

    rng = np.random.default_rng(0)
    losses = 1 + rng.pareto(3, 400)
    returns = rng.standard_t(5, 700)
    quick: dict = {"chains": 1, "draws": 100, "warmup": 100}

    ts.estimate_tail(ts.load_example("river").losses)
    threshold = ts.select_threshold(losses).threshold
    for method in ("profile", "bootstrap"):
        ts.risk_intervals(ts.fit_gpd(losses, threshold), method)
    ts.fit_gpd(losses, threshold, "epm")
    ts.fit_gev(losses, 10).shape_interval()

    for model in ("ensemble", "garch_evt"):
        ts.backtest_var(returns, model, 0.95, 300, 100).evaluate(0.95)
    ts.forecast_var(returns, window=500).intervals()
    for sampler in ("nuts", "gibbs"):
        ts.sample_gpd(losses, 1.5, sampler, **quick)
        ts.sample_hierarchical_gpd(losses, np.arange(400) % 4, 1.5, sampler, **quick)
    ts.sample_tail_regression(losses, returns[:400], 1.5, **quick).diagnostics  # noqa: B018
    ts.fit_regimes(returns)
    _rehearse_studies()


def _rehearse_studies() -> None:
    """Load whatever the presets need, so that none waits for it."""
    import numpy as np

    from tailscope.studies.planning import STUDIES

    fit = ts.fit_gpd(np.random.default_rng(0).pareto(3, 300), 0.5, observations_per_year=30)
    for name, study in STUDIES.items():
        settings: dict = {"fit": fit} if name == "like_mine" else {"sizes": study.sizes[0]}
        ts.run_study(name, repeats=2, distribution="three_groups" if name == "pooling" else None, **settings)


if __name__ == "__main__":
    compile_kernels()
