"""A program written against release 0.2: what its manual adds to `program_0_1.py`, and the report command.

`figures_0_2.json` is what that release gave. Neither file changes: `corrections.py` lists wrong results.
"""

import json
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points, version
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import is_zipfile

import numpy as np
import pandas as pd

import tailscope as ts
from tests.released.program_0_1 import QUICK, bounds, claims, read, returns, risk

SAVED = Path(__file__).parents[1] / "data" / "saved" / "version_2_defaults.tailscope"
CAP = 50  # a policy limit that seven of the claims reach


def codes(warnings):
    """As one text, so that a code which comes or goes is one difference."""
    assert all(isinstance(warning, ts.Caution) for warning in warnings)
    return " ".join(sorted({warning.code for warning in warnings}))


def is_refused(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except ts.InputError:
        return True
    return False


def capped_claims():
    losses = claims()
    return losses.clip(upper=CAP), losses >= CAP


def suspended_returns():
    losses = returns().iloc[-1000:].copy()
    losses.iloc[900:940] = 0.0
    return losses


def result_types():
    names = (
        "Backtest Estimate GarchEvtFit GarchFit GevFit GpdFit GpdPosterior HierarchicalPosterior LayerPrice "
        "LossSeries PointProcessFit PoolingComparison PrincipleComparison RegimeFit RiskIntervals "
        "StudyResult SwitchingGarchFit TailEstimate TailRegression ThresholdSelection VarEvaluation "
        "VarForecast"
    )
    return [getattr(ts, name).__name__ for name in names.split()]


def record_of(series):
    return {
        **read(series, "record observations_per_year unit noun"),
        "period": series.period and [str(day.date()) for day in series.period],
        "losses": series.losses,
        "warnings": codes(series.warnings),
    }


def records():
    table = claims().reset_index()
    typed = ts.read_series(table, record="events", period=("1975-01-01", "1994-12-31"), unit="DKK")
    open_ended = ts.read_series(table, period=("1985-01-01", None))
    undated = ts.read_series(claims().reset_index(drop=True), record="sample", observations_per_year=150)
    names = "danish workers_comp rainfall river forest_fires sp500_long bond_yields portfolio"
    copies = {
        "same": typed.losses,
        "rescaled": typed.losses * 1000,
        "slice": typed.losses.iloc[500:],
        "subset": typed.losses[typed.losses > 2],
        "in_seconds": typed.losses.set_axis(typed.losses.index.as_unit("s")),
    }
    return {
        "typed": [record_of(each) for each in (typed, open_ended, undated)],
        "stated": [
            record_of(ts.read_series(returns(), kind="values", record=each)) for each in ("regular", "market")
        ],
        "examples": {name: record_of(ts.load_example(name)) for name in names.split()},
        "levels": {
            name: ts.fit_gpd(losses, 10_000 if name == "rescaled" else 10).return_level(100)
            for name, losses in copies.items()
        },
        "array": is_refused(lambda: ts.fit_gpd(typed.losses.to_numpy(), 10).return_level(100)),
    }


def estimate_figures(tail, loss):
    estimates = [
        tail.value_at_risk(level=0.99),
        tail.expected_shortfall(level=0.99),
        tail.return_level(years=50),
        tail.return_period(loss=loss),
        tail.exceedance_probability(loss=loss),
        tail.shape(),
    ]
    return {
        "estimates": [bounds(each) for each in estimates],
        **read(tail, "threshold thresholds extremal_index separation n_peaks"),
        "gev": tail.gev and tail.gev.shape,
        "warnings": codes(tail.warnings),
    }


def annual_maxima():
    peaks = ts.load_example("rainfall").losses.to_numpy()[: 48 * 365].reshape(48, 365).max(axis=1)
    years = pd.date_range("1914", periods=48, freq="YS")
    return ts.read_series(pd.Series(peaks, years), kind="values", record="maxima").losses


def estimates():
    capped, is_capped = capped_claims()
    plain = ts.estimate_tail(losses=claims())
    censored = ts.estimate_tail(capped, observations_per_year=200, censored=is_capped, lowest_threshold=3)
    return {
        "plain": estimate_figures(plain, 100),
        "draws": read(plain.draws, "threshold shape scale rate"),
        "censored": estimate_figures(censored, 100),
        "clustered": estimate_figures(ts.estimate_tail(ts.load_example("river").losses), 300),
        "maxima": estimate_figures(ts.estimate_tail(annual_maxima()), 90),
    }


def selection(losses, *arguments, **options):
    chosen = ts.select_threshold(losses, *arguments, **options)
    return {**read(chosen, "threshold n_exceedances"), "warnings": codes(chosen.warnings)}


def tails():
    capped, is_capped = capped_claims()
    costs = ts.load_example("workers_comp").losses
    fit = ts.fit_gpd(capped, 10, censored=is_capped)
    ranges = ts.risk_intervals(fit)
    gev = ts.fit_gev(annual_maxima(), trend=True)
    return {
        "auto": selection(claims(), "auto"),
        "censored_auto": selection(capped, "auto", censored=is_capped, lowest_threshold=3),
        "eqd_of_series": selection(costs),
        "eqd_of_array": selection(costs.to_numpy()),
        "censored": [read(fit, "shape scale shape_se"), risk(fit), [bounds(each) for each in risk(ranges)]],
        "refused": is_refused(ts.risk_intervals, fit, "threshold_bootstrap", losses=capped),
        "warnings": [
            codes(each.warnings)
            for each in (
                fit,
                ts.fit_gpd(capped, 10),
                ts.fit_gpd(capped, 10, "pwm", censored=is_capped),
                ts.fit_gpd(claims(), 1),
                ts.fit_gpd(claims(), 30),
                ts.fit_gpd(returns(), 0.02),
                gev,
            )
        ],
        "trend": [
            read(gev, "location scale shape trend trend_se trend_p_value log_likelihood"),
            [gev.return_level(100), gev.return_level(100, year=1920), gev.return_period(loss=90, year=1920)],
            bounds(gev.return_level_interval(100, year=1920)),
            bounds(gev.return_period_interval(loss=70, year=1920)),
        ],
    }


def clustering_of(posterior):
    return posterior.clustering and read(posterior.clustering, "period widening is_allowed_for")


def posteriors():
    capped, is_capped = capped_claims()
    censored = ts.sample_gpd(capped, 5, censored=is_capped, **QUICK)
    losses = returns()
    market = ts.sample_gpd(losses, 0.015, **QUICK)
    weekdays = losses.index.day_name()
    pooled = ts.sample_hierarchical_gpd(
        losses, weekdays, quantile=0.85, censored=losses > 0.08, clustered="auto", **QUICK
    )
    covariates = pd.DataFrame({"half": np.where(claims().index.month <= 6, "first", "second")})
    regression = ts.sample_tail_regression(claims(), covariates, 3, clustered=True, **QUICK)
    return {
        "censored": [censored.tail.shape().value, censored.value_at_risk(0.99).value],
        "shares": [market.shortfall_share(level=0.99).value, market.tail.shortfall_share(0.99).value],
        "clustering": [clustering_of(each) for each in (pooled, regression)],
        "pooled": [
            1 + pooled.mean_shape().value,
            pooled.new_group(own_threshold=True).value_at_risk(0.99).value,
        ],
        "regression": [regression.names, regression.table()["clear"].dtype == bool],
        "warnings": [codes(each.warnings) for each in (censored, market)],
    }


def horizon_figures(horizon):
    return read(horizon, "value_at_risk expected_shortfall")


def forecast_figures(forecast):
    return {
        **read(forecast, "value_at_risk expected_shortfall volatility"),
        "warnings": codes(forecast.warnings),
    }


def forecasts():
    losses = returns()
    models = (
        "normal historical gpd garch_normal garch_t filtered_historical garch_evt ewma_evt gjr_evt "
        "tgarch_evt point_process point_process_linear regime_garch_evt"
    )
    ensemble = ts.forecast_var(losses)
    scheduled = ts.forecast_var(
        losses, model="garch_evt", level=0.975, window=500, refit_every=300, growing=True, tail_share=0.15
    )
    known = pd.DataFrame({"wave": np.sin(np.arange(losses.size + 1) / 50)})
    terms = {"location": ["wave"], "log_scale": ["wave"], "shape": []}
    process = ts.forecast_var(losses, "point_process", covariates=known, terms=terms)
    others = {
        "ensemble": ensemble,
        "scheduled": scheduled,
        "whole": ts.forecast_var(losses, window=5000),
        "gjr_t": ts.forecast_var(losses, "garch_evt", innovations="t", asymmetric=True),
        "autoregressive": ts.forecast_var(losses, "garch_evt", autoregressive=True),
        "suspended": ts.forecast_var(suspended_returns(), "garch_evt", innovations="t", asymmetric=True),
        "covariates": process,
    }
    return {
        **{model: forecast_figures(ts.forecast_var(losses, model)) for model in models.split()},
        **{name: forecast_figures(each) for name, each in others.items()},
        "intervals": [list(map(bounds, ensemble.intervals(side=side))) for side in (None, "long", "short")],
        "horizons": [
            horizon_figures(ensemble.horizon_risk(horizon=5, side="long", paths=5000, seed=1)),
            horizon_figures(ensemble.horizon_risk(side="short", compound=True, paths=5000)),
        ],
        "process": process.process.coefficients["estimate"],
        "refused": [
            is_refused(ts.forecast_var, np.sort(losses)),
            is_refused(ts.forecast_var(losses, "normal").intervals),
        ],
    }


def backtest_figures(losses, model, **options):
    run = ts.backtest_var(losses, model, levels=0.99, window=500, refit_every=250, **options)
    return {
        **read(run, "var es n_failed"),
        **read(run.evaluate(0.99), "verdict n_breaches worst_multiple red_days"),
        "faults": " ".join(run.evaluate(0.99).faults),
        "warnings": codes(run.warnings),
    }


def backtests():
    losses = returns()
    known = pd.DataFrame({"wave": np.sin(np.arange(losses.size) / 50)}, losses.index)
    return {
        "normal": backtest_figures(losses, "normal"),
        "ensemble": backtest_figures(losses, "ensemble"),
        "gjr_t": backtest_figures(losses, "garch_evt", innovations="t", asymmetric=True),
        "autoregressive": backtest_figures(losses, "garch_normal", autoregressive=True),
        "process": backtest_figures(losses, "point_process", covariates=known, terms={"location": ["wave"]}),
        "linear": backtest_figures(losses, "point_process_linear"),
    }


def volatility():
    losses = returns()
    evt = ts.fit_garch_evt(losses)
    suspended = ts.fit_garch_evt(suspended_returns(), innovations="t", asymmetric=True)
    process = ts.fit_point_process(losses, 1.5, volatility=evt.garch.volatility)
    at = {"volatility": 0.02}
    return {
        "short": [
            list(map(bounds, evt.intervals(0.99, side="short"))),
            horizon_figures(evt.horizon_risk(0.99, side="short", paths=5000)),
        ],
        "suspended": {"value_at_risk": suspended.value_at_risk(0.99), "warnings": codes(suspended.warnings)},
        "process": [
            process.coefficients["estimate"],
            [process.value_at_risk(0.99), process.expected_shortfall(0.99, at=at)],
            bounds(process.value_at_risk_interval(0.99, at=at)),
        ],
        "warnings": [codes(each.warnings) for each in (evt.garch, evt, process)],
    }


def portfolios():
    names = ("sp500", "nasdaq", "oil")
    wide = pd.DataFrame({name: ts.load_example(name).values for name in names}).loc["2006":"2011"]
    long = wide.rename_axis("day").reset_index().melt("day", var_name="asset", value_name="price").dropna()
    columns = {"column": "price", "date_column": "day", "group_column": "asset"}
    weights = {"sp500": 5, "nasdaq": 3, "oil": 2}
    results = [
        ts.portfolio_losses(prices=wide, weights=weights),
        ts.portfolio_losses(long.to_csv(index=False).encode(), weights, start="2008-01-01", **columns),
        ts.portfolio_losses(wide, {"sp500": 1, "nasdaq": -1, "Cash": 1}),
        ts.risk_contributions(prices=wide, weights=weights),
        ts.risk_contributions(long, weights, level=0.99, **columns),
    ]
    return [
        [[each, each.max(), codes(each.attrs["warnings"])] for each in results],
        list(results[-1].index),
    ]


def state_figures(fit):
    return {
        **read(fit.by_loss, "variance probability"),
        "n_stressed": fit.by_loss["stressed"].sum(),
        **read(fit, "next_stressed evidence"),
        "warnings": codes(fit.warnings),
    }


def regimes():
    return {
        "market": state_figures(ts.fit_regimes(returns(), strict=True)),
        "claims": state_figures(ts.fit_regimes(claims(), strict=True)),
        "sorted": state_figures(ts.fit_regimes(np.sort(claims()))),
        "refused": is_refused(ts.fit_switching_garch, np.sort(returns())),
    }


def layer_figures(layer):
    return {
        **read(
            layer,
            "expected_loss standard_deviation premium expected_premium rate_on_line burning_cost "
            "reach_probability exhaust_probability claims_per_year rate_cv premium_range",
        ),
        "uncertainty": layer.uncertainty and read(layer.uncertainty, "low median high"),
        "quantiles": [layer.annual_quantile(level=0.99, of=of) for of in ("ceded", "gross", "net")],
        "warnings": codes(layer.warnings),
    }


def treaties():
    years = range(1980, 1991)
    losses = ts.adjust_claims(losses=claims(), inflation=0.02, to_year=1991)
    lowest = 1.02**11
    basis = {
        "draws": ts.estimate_tail(losses, lowest_threshold=lowest),
        "reporting_threshold": lowest,
        "exposure": {year: 100 * 1.03 ** (year - 1991) for year in years},
        "next_exposure": 100,
        "reported": {1990: 0.9},
        "rate_cv": "auto",
    }
    first = ts.price_layer(losses, 12, 25, 25, reinstatements=2, reinstatement_rate=0.5, **basis)
    second = ts.price_layer(losses, 12, 50, 100, aggregate_deductible=10, aggregate_limit=150, **basis)
    capped, is_capped = capped_claims()
    censored = ts.price_layer(capped, 10, 25, 50, censored=is_capped, rate_cv=0.3, share=0.6)
    programme = first.programme(second)
    principles = ts.compare_principles(capped, 10, limit=100, censored=is_capped)
    return {
        "adjusted": [losses, ts.adjust_claims(claims(), {year: year - 1900 for year in years})],
        "layers": [layer_figures(each) for each in (first, second, censored)],
        "by_year": first.by_year(),
        "programme": [
            programme.annual_quantile(0.99),
            programme.summary(stop_loss=1500),
            programme.capital_saved(level=0.99),
            read(programme.simulate(2000), "ceded net"),
        ],
        "principles": [principles.expected_claim, dict(principles.premiums), codes(principles.warnings)],
    }


def studies():
    quick = {"repeats": 4, "methods": "averaged", "n_jobs": 1}
    runs = [
        ts.run_study("selectors", sizes=[480], **quick),
        ts.run_study("like_mine", fit=ts.fit_gpd(claims(), 10), **quick),
    ]
    return [
        [[each.summary[["truth", "bias", "rmse", "coverage"]], codes(each.warnings)] for each in runs],
        is_refused(ts.run_study, "pooling", repeats=10_000, max_seconds=1),
    ]


def exit_status(*arguments):
    (command,) = entry_points(group="console_scripts", name="tailscope")
    try:
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            command.load()(["report", *map(str, arguments)])
    except SystemExit as stop:
        return 1 if isinstance(stop.code, str) else stop.code  # as the interpreter treats a message
    return 0


def keys(items):
    return " ".join(sorted({key for item in items for key in item}))


def codes_in_json(warnings):
    return " ".join(sorted({warning["code"] for warning in warnings}))


def json_figures(results):
    topics, changes = results["topics"].values(), results["changes"]
    figures, warnings, tables = (
        [each for topic in topics for each in topic[name]] for name in ("figures", "warnings", "tables")
    )
    groups = [[results], topics, figures, warnings, tables, [changes], changes["figures"]]
    return {
        "keys": [keys(items) for items in groups],
        **{key: results[key] for key in ("format", "version", "data", "notices")},
        "is_signed": results["written_by"] == version("tailscope"),
        "topics": {
            name: {
                **{
                    each["label"]: [each[key] for key in ("value", "unit", "low", "high")]
                    for each in topic["figures"]
                },
                "warnings": codes_in_json(topic["warnings"]),
            }
            for name, topic in results["topics"].items()
        },
        "extents": [changes["before"], changes["after"]],
        "changed": {
            f"{each['topic']}: {each['label']}": [each["before"], each["after"]]
            for each in changes["figures"]
        },
        "warnings": [codes_in_json(changes[key]) for key in ("warnings_came", "warnings_went", "warnings")],
    }


def report_command():
    table = claims().reset_index()
    with TemporaryDirectory() as name:
        folder = Path(name)
        table[:1500].to_csv(folder / "shorter.csv", index=False)
        table.rename(columns={"loss": "paid"}).to_csv(folder / "renamed.csv", index=False)
        table[:8].to_csv(folder / "too_few.csv", index=False)
        statuses = [
            exit_status(SAVED, "--data", folder / "shorter.csv", "-o", folder / "new.json"),
            exit_status(SAVED, "--output", folder / "same.json"),
            exit_status(SAVED, "-o", folder / "same.html"),
            exit_status(SAVED, "-o", folder / "same.xlsx"),
            exit_status(SAVED, "--data", folder / "renamed.csv", "-o", folder / "renamed.json"),
            exit_status(SAVED, "-o", folder / "wrong.pdf"),
            exit_status(SAVED, "--data", folder / "too_few.csv", "-o", folder / "too_few.json"),
        ]
        results = {path.stem: json.loads(path.read_bytes()) for path in folder.glob("*.json")}
        return {
            "statuses": statuses,
            "written": sorted(results),
            "formats": [b"<html" in (folder / "same.html").read_bytes(), is_zipfile(folder / "same.xlsx")],
            "unchanged": results["same"]["changes"],
            "failure": codes_in_json(results["too_few"]["changes"]["warnings"]),
            "new": json_figures(results["new"]),
        }


# Each part with the relative error that it allows: of an optimiser on another processor, or of random draws.
PARTS = {
    result_types: 0,
    records: 1e-5,
    estimates: 1e-4,
    tails: 1e-4,
    posteriors: 0.08,
    forecasts: 2e-3,
    backtests: 2e-3,
    volatility: 2e-3,
    portfolios: 1e-9,
    regimes: 2e-3,
    treaties: 1e-4,
    studies: 1e-4,
    report_command: 2e-3,
}
