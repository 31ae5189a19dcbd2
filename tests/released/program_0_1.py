"""A program written against release 0.1: every call, argument and attribute of its manual.

`figures_0_1.json` is what that release gave. Neither file changes, except to correct a wrong result.
"""

import io

import numpy as np
import pandas as pd

import tailscope as ts

QUICK = {"chains": 2, "draws": 1000, "warmup": 300}


def claims():
    return ts.load_example("danish").losses


def returns():
    return ts.load_example("sp500", start="2006-01-01", end="2011-12-31").losses


def ignore(done):
    assert 0 <= done <= 1


def read(result, names):
    return {name: getattr(result, name) for name in names.split()}


def bounds(estimate):
    return [estimate.value, estimate.low, estimate.high]


def reading():
    lines = [
        "day;site;a;b",
        *(f"{day:02}/03/2020;{'xy'[day % 2]};{day},5;{day * day}" for day in range(1, 29)),
    ]
    text = "\n".join([*lines, "29/03/2020;x;-1;3", ""])
    rates = pd.DataFrame({"on": pd.date_range("2020-02-01", periods=70), "rate": np.arange(70.0)})
    series = ts.read_series(
        source=io.BytesIO(text.encode()),
        column="a",
        date_column="day",
        group_column="site",
        kind="values",
        tail="upper",
        start="2020-03-02",
        end="2020-03-30",
        covariates=rates,
        covariate_options={"columns": ["rate"], "date_column": "on", "lag_days": 2},
        group_map={"x": "east", "y": "west"},
        sheet=None,
        encoding="utf-8",
        delimiter=";",
        header=1,
        decimal=",",
        date_order="dmy",
        missing=[-1],
        totals="keep",
        duplicates="first",
        nonpositive="drop",
        uneven_rows="drop",
    )
    stacked = ts.read_series(text, column=["a", "b"], group_column=False, kind="values")
    one = ts.read_series(text, column="b", group_column="site", group="y", kind="prices", tail="lower")
    backwards = ts.read_series(pd.Series([3.0, 1.0, 2.0, 5.0]), kind="returns", newest_first=True)
    try:
        ts.read_series(b"")
    except ts.InputError as error:
        is_value_error = isinstance(error, ValueError)
    names = [
        "danish",
        "workers_comp",
        "rainfall",
        "river",
        "forest_fires",
        "sp500",
        "nasdaq",
        "oil",
        "bond_yields",
    ]
    return {
        **read(series, "values losses column date_column group_column kind tail joined_columns"),
        "rates": series.covariates["rate"],
        "left_out": series.left_out[["line", "column", "text"]].to_numpy().tolist(),
        "texts": all(
            isinstance(each, str) for each in (*series.notes, *series.warnings, *series.left_out["reason"])
        ),
        "others": [stacked.losses.sum(), one.losses.sum(), backwards.losses.iloc[0], is_value_error],
        "examples": [ts.load_example(name).losses.sum() for name in names],
    }


def risk(fit):
    return [
        fit.value_at_risk(0.99),
        fit.expected_shortfall(0.99),
        fit.return_level(50),
        fit.return_period(loss=100),
        fit.exceedance_probability(100),
    ]


def tails():
    losses, figures = claims(), {}
    for method in ("eqd", "hill", "forest", "quantile"):
        chosen = ts.select_threshold(losses, method=method, candidates=[2, 5, 10], seed=0, quantile=0.9)
        figures[method] = read(chosen, "threshold n_exceedances")
    figures["default"] = ts.select_threshold(losses).threshold
    for method in ("mle", "mom", "pwm", "epm"):
        fit = ts.fit_gpd(losses=losses, threshold=10, method=method, observations_per_year=197)
        figures[method] = [read(fit, "shape scale threshold n_exceedances log_likelihood"), risk(fit)]
    fit = ts.fit_gpd(losses, 10, run_length=3, observations_per_year=197)
    figures["declustered"] = [read(fit, "shape_se scale_se"), risk(fit), fit.marginal.shape]
    fit = ts.fit_gpd(losses, 10, observations_per_year=197)
    for method in ("profile", "profile_fixed_rate", "bootstrap", "threshold_bootstrap"):
        ranges = ts.risk_intervals(
            fit=fit, method=method, confidence=0.9, losses=losses, repeats=20, seed=1, progress=ignore
        )
        figures[method] = [bounds(each) for each in (*risk(ranges), ranges.shape(), ranges.scale())]
    figures["refits"] = [ranges.tails.shape, ranges.tails.scale]
    return figures


def from_dates():
    """The length of a year is judged from the dates, to within one observation."""
    flow = ts.load_example("river").losses
    return [ts.fit_gpd(claims(), 10).return_level(100), ts.fit_gpd(flow, 100, run_length=5).return_level(100)]


def maxima():
    rain, flow = ts.load_example("rainfall").losses, ts.load_example("river").losses
    gev = ts.fit_gev(losses=rain, blocks=365, method="mle", observations_per_year=365)
    return [
        read(gev, "location scale shape location_se scale_se shape_se maxima log_likelihood"),
        [
            gev.return_level(years=100),
            bounds(gev.return_level_interval(years=100)),
            bounds(gev.shape_interval()),
        ],
        [ts.fit_gev(flow, blocks, "lmoments").shape for blocks in ("year", "water_year", "quarter", "month")],
        ts.fit_gev(gev.maxima).return_level(10),
    ]


def layout(posterior):
    columns = ["mean", "sd", "hdi_low", "hdi_high", "mcse", "ess_bulk", "ess_tail", "r_hat"]
    return {
        "draws": {name: list(values.shape) for name, values in posterior.draws.items()},
        "frame": len(posterior.to_frame()),
        "diagnostics": list(posterior.diagnostics[columns].index),
        "sound": [
            posterior.divergences < 20,
            callable(posterior.to_arviz),
            isinstance(posterior.warnings, tuple),
        ],
    }


def tail_figures(tail):
    estimates = [tail.scale(), tail.value_at_risk(level=0.99), tail.expected_shortfall(level=0.99)]
    return [
        1 + tail.shape().value,
        [each.value for each in estimates],
        tail.threshold,
        tail.shapes.size,
        tail.scales.size,
    ]


def posteriors():
    losses = claims()
    single = ts.sample_gpd(
        losses,
        10,
        sampler="nuts",
        seed=0,
        prior={"shape_sd": 0.3},
        run_length=2,
        observations_per_year=197,
        progress=ignore,
        **QUICK,
    )
    gibbs = ts.sample_gpd(losses, 10, "gibbs", prior="paper", **QUICK)
    groups = np.where(losses.index.year < 1986, "early", "late")
    pooled = ts.sample_hierarchical_gpd(
        losses,
        groups=groups,
        thresholds=None,
        sampler="nuts",
        prior="default",
        seed=0,
        quantile=0.9,
        progress=ignore,
        **QUICK,
    )
    table = pooled.table(level=0.99)
    comparison = ts.compare_pooling(posterior=pooled, progress=ignore)
    covariates = pd.DataFrame({"year": losses.index.year - 1985.0})
    regression = ts.sample_tail_regression(
        losses, covariates=covariates, threshold=5, prior="ridge", seed=0, progress=ignore, **QUICK
    )
    return {
        "layouts": [layout(each) for each in (single, pooled, regression)],
        "single": [
            single.value_at_risk(0.99).value,
            single.expected_shortfall(0.99).value,
            single.return_level(5).value,
        ],
        "tails": [
            tail_figures(tail)
            for tail in (single.tail, single.marginal.tail, gibbs.tail, pooled.group(label="late"))
        ],
        "infinite": single.probability_infinite_mean < 0.02,
        "pooled": [read(pooled, "groups thresholds n_exceedances too_small"), pooled.new_group().threshold],
        "table": [
            table[["scale", "var", "var_low", "es", "separate_shape"]],
            sorted(table.filter(like="_high")),
        ],
        "comparison": [
            comparison.best in comparison.table.index,
            comparison.table[["aic", "bic", "dic", "waic", "loo"]],
            "quantile_rmse" in comparison.table,
        ],
        "regression": [
            regression.names,
            1 + regression.table()[["coefficient", "low", "high", "probability_heavier", "mle"]],
        ],
        "index": [
            np.median(regression.tail_index(conditions={"year": 2})),
            regression.tail({"year": 2}).shape().value,
        ],
    }


def volatility():
    losses = returns()
    garch = ts.fit_garch(losses, innovations="t", autoregressive=True, asymmetric=True)
    evt = ts.fit_garch_evt(
        losses, threshold=None, innovations="normal", autoregressive=False, asymmetric=False
    )
    horizon = evt.horizon_risk(0.99, horizon=5, paths=5000, seed=0)
    known = pd.DataFrame({"size": np.log(losses.rolling(21).std().shift())}).iloc[21:]
    process = ts.fit_point_process(
        losses.iloc[21:],
        0.015,
        covariates=known,
        location=None,
        log_scale=["size"],
        shape=(),
        observations_per_year=252,
    )
    return [
        garch.parameters[["estimate", "se", "p_value"]],
        read(garch, "persistence log_likelihood volatility residuals next_volatility"),
        [evt.garch.persistence, evt.tail.shape, evt.value_at_risk(0.99), evt.expected_shortfall(0.99)],
        [bounds(each) for each in evt.intervals(0.99)],
        read(horizon, "value_at_risk expected_shortfall value_at_risk_se expected_shortfall_se"),
        process.coefficients[["estimate", "se", "p_value"]],
        [
            read(process, "log_likelihood aic"),
            len(process.compare()),
            process.history[["location", "scale", "shape", "rate"]],
        ],
        [
            process.value_at_risk(0.99, at={"size": -4.0}),
            process.expected_shortfall(0.99),
            bounds(process.value_at_risk_interval(0.99)),
        ],
    ]


def backtests():
    losses = returns()
    run = ts.backtest_var(
        losses,
        model="garch_evt",
        levels=(0.95, 0.99),
        window=500,
        refit_every=250,
        growing=True,
        tail_share=0.1,
        progress=ignore,
    )
    default = ts.backtest_var(losses)
    verdict = ts.evaluate_var(losses, var=run.var[0.95], level=0.95, es=run.es[0.95], seed=0)
    tests = "kupiec independence conditional_coverage dynamic_quantile exceedance_residuals acerbi_szekely"
    return [
        read(run, "var es breaches n_refits n_failed"),
        [default.var, default.evaluate(level=0.99).n_breaches],
        read(
            verdict, "verdict n_forecasts n_breaches expected_breaches traffic_light quantile_loss joint_loss"
        ),
        {name: read(test, "statistic p_value rejects") for name, test in read(verdict, tests).items()},
    ]


def regimes():
    losses = returns()
    fit = ts.fit_regimes(losses, period=None, market=None, lag_market=True, seed=0, progress=ignore)
    classifier = fit.classify(indicators=None, known_ahead=(), seed=0)
    switching = ts.fit_switching_garch(losses, tail_share=0.1, progress=ignore)
    return [
        fit.by_loss[["variance", "probability", "stressed"]],
        read(fit, "next_variance next_probability next_stressed transition evidence steps_before"),
        [len(fit.states), fit.switching.evidence, fit.filter(losses, market=None)["probability"]],
        [ts.fit_regimes(claims(), period="week").evidence],
        [
            classifier.agreement > 0.8,
            classifier.baseline_agreement,
            len(classifier.importance),
            len(classifier.probability),
        ],
        len(classifier.stressed_by_loss(regimes=fit)),
        switching.states.loc[
            ["calm", "stressed"], ["omega", "alpha", "beta", "dof", "stay", "shape", "scale"]
        ],
        [
            read(switching, "transition evidence bic_gain"),
            switching.probabilities[["predicted", "filtered", "smoothed"]],
        ],
        [switching.value_at_risk(0.99), switching.expected_shortfall(0.99)],
    ]


def prices():
    losses = claims()
    principles = ts.compare_principles(losses, 10, shape=0.4, scale=7, limit=100, parameters={"wang": 0.3})
    names = [
        "expected_value",
        "variance",
        "exponential",
        "cte",
        "wang",
        "proportional_hazards",
        "zero_utility",
    ]
    draws = np.linspace(0.3, 0.6, 50), np.linspace(6, 8, 50)
    layer = ts.price_layer(
        losses,
        10,
        retention=25,
        limit=50,
        shape=0.5,
        scale=7,
        draws=draws,
        claims_per_year=197,
        counts="poisson",
        loading=0.1,
        policy_limit=200,
        seed=0,
    )
    return [
        ts.dynamic_premium(
            shape=0.87,
            scale=257.62,
            variance=[0.8, 1.0],
            stressed=[False, True],
            loadings=(1275.9, 0.8, 250, 200),
            threshold=5,
            limit=9000,
            tail_term="conditional_mean",
        ),
        [principles.expected_claim, [principles.premiums[name] for name in names]],
        read(
            layer,
            "expected_loss premium rate_on_line burning_cost reach_probability exhaust_probability "
            "expected_per_claim",
        ),
        read(layer.uncertainty, "low median high"),
        ts.price_layer(losses, 10, 25, claims_per_year=197, counts="fixed").premium,
    ]


def simulated_years():
    layer = ts.price_layer(claims(), 10, 25, 50, policy_limit=200)
    years = layer.simulate(years=20_000, uncertain=False, seed=0)
    return [read(years, "gross ceded net"), years.summary(stop_loss=1000, level=0.995)["capital"]]


def studies():
    fit = ts.fit_gpd(claims(), 10, observations_per_year=197)
    study = ts.run_study(
        study="estimators",
        distribution=None,
        parameter=0.1,
        sizes=[50],
        repeats=20,
        seed=0,
        methods=["mle", "pwm"],
        contamination=0.01,
        n_jobs=1,
        max_seconds=600,
        progress=ignore,
    )
    mine = ts.run_study("like_mine", fit=fit, level=0.99, years=100, repeats=20, methods="mle", n_jobs=1)
    columns = ["truth", "bias", "rmse", "coverage", "bias_se", "rmse_se", "coverage_se"]
    return [
        [each.summary.set_index(["quantity", "size", "method"])[columns] for each in (study, mine)],
        study.estimates[["value", "truth", "low", "high"]],
        len(study.efficiency()),
    ]


def as_plain(value):
    """JSON's types. A long array stands as its length and its mean."""
    if isinstance(value, pd.DataFrame):
        return {str(name): as_plain(column) for name, column in value.items()}
    if isinstance(value, dict):
        return {name: as_plain(each) for name, each in value.items()}
    if isinstance(value, pd.Series | np.ndarray):
        values = np.ravel(value).astype(float)
        return values.tolist() if values.size <= 12 else [values.size, float(np.nanmean(values))]
    if isinstance(value, list | tuple):
        return [as_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


# Each part with the relative error that it allows: of an optimiser on another processor, or of random draws.
PARTS = {
    reading: 1e-9,
    tails: 1e-5,
    from_dates: 1e-3,
    maxima: 1e-4,
    posteriors: 0.08,
    volatility: 2e-3,
    backtests: 2e-3,
    regimes: 2e-3,
    prices: 1e-6,
    simulated_years: 0.05,
    studies: 1e-5,
}
