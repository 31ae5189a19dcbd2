"""The models that can be forecast and backtested. To add one, write its function and list it in MODELS."""

import math
from collections.abc import Callable
from functools import cache, partial
from statistics import NormalDist

import numpy as np

from tailscope.backtest.fitted import Fitted, Model, Risk, Settings, Window
from tailscope.backtest.process_models import point_process
from tailscope.checks import Floats, check_varies
from tailscope.errors import InputError
from tailscope.garch.ensemble import Member
from tailscope.garch.filters import Filtered, ewma_filter, fit_filter, innovation_warnings
from tailscope.garch.likelihood import Form, suits_a_t
from tailscope.regimes import switching_likelihood as switching
from tailscope.regimes.switching_garch import model_at
from tailscope.timeseries.optimiser import reached
from tailscope.timeseries.residual_tail import share_that_moved, tail_above, top_threshold
from tailscope.timeseries.stale import stillness

EWMA = "EWMA"
GJR = "GJR"
THRESHOLD_GARCH = "Threshold GARCH"
GARCH = "GARCH"
_MOST_DRY = 0.02  # of a window's rows; a river that sits at its lowest for one week is still fitted
_form = cache(Form)  # a form works out its layout once, and every window asks for it


def _normal_risk(levels: Floats) -> Risk:
    """The quantile z, and ES = density(z) / (1 - level)."""
    z = np.array([NormalDist().inv_cdf(level) for level in levels])
    return z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (1 - levels)


def t_risk(levels: Floats, dof: float) -> Risk:
    """For Student's t scaled to unit variance, which multiplies it by sqrt(1 - 2 / dof).

    Before that, with the quantile t, ES = density(t) * (dof + t**2) / ((dof - 1) * (1 - level)).
    """
    from scipy.special import stdtrit

    t = stdtrit(dof, levels)
    peak = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(math.pi * dof)
    mean = peak * (1 + t * t / dof) ** (-(dof + 1) / 2) * (dof + t * t) / ((dof - 1) * (1 - levels))
    return t * math.sqrt(1 - 2 / dof), mean * math.sqrt(1 - 2 / dof)


def _sample_risk(values: Floats, levels: Floats) -> Risk:
    """ES is VaR + mean(max(value - VaR, 0)) / (1 - level), which is right for ties too."""
    var = np.quantile(values, levels)
    return var, var + np.maximum(values - var[:, None], 0).mean(axis=1) / (1 - levels)


def _static(risk: Risk) -> Fitted:
    return Fitted(lambda _: risk)


def normal(window: Window, settings: Settings) -> Fitted:
    check_varies(window.losses)
    var, es = _normal_risk(settings.levels)
    mean = window.losses.mean()
    spread = window.losses.std(ddof=1)
    return _static((mean + spread * var, mean + spread * es))


def historical(window: Window, settings: Settings) -> Fitted:
    check_varies(window.losses)
    return _static(_sample_risk(window.losses, settings.levels))


def gpd(window: Window, settings: Settings) -> Fitted:
    threshold = top_threshold(window.losses, settings.tail_share)
    return _static(tail_above(window.losses, threshold).risk(settings.levels))


def _scaled(filtered: Filtered, residual_risk: Risk, later: Floats) -> Risk:
    means, volatility = filtered.ahead(later)
    var, es = (means[:, None] + volatility[:, None] * figure for figure in residual_risk)
    return var, es


def _mean_volatility(filters: list[Filtered], later: Floats) -> float:
    return float(np.mean([each.ahead(later)[1][-1] for each in filters]))


def _garch(
    window: Window,
    settings: Settings,
    residual_risk: Callable[[Filtered, Floats], Risk],
    student: bool = False,
) -> Fitted:
    if student:
        _check_t_describes(window.losses)
    form = _form(student=student, autoregressive=settings.autoregressive)
    filtered = fit_filter(window.losses, form, settings.starts.get(GARCH))
    forecast = partial(_scaled, filtered, residual_risk(filtered, settings.levels))
    return Fitted(
        forecast,
        {GARCH: filtered.optimum},
        doubts=tuple(innovation_warnings(filtered.dynamics)),
        volatility=partial(_mean_volatility, [filtered]),
    )


def _check_t_describes(losses: Floats) -> None:
    """A t fitted to rainfall takes its scale from the quiet days, and so gives far too low a VaR."""
    still = stillness(losses)
    dry = np.count_nonzero(still.in_long_run & np.isin(losses, [losses.min(), losses.max()]))
    are_changes = losses.min() < 0 < losses.max()  # whose extremes are price limits, and far from quiet
    if not are_changes and dry > _MOST_DRY * losses.size:
        raise InputError(
            f"{dry:,} of {losses.size:,} rows lie in dry spells of one value, which a t distribution cannot "
            "describe. Use a model with a fitted tail."
        )
    if not suits_a_t(still.evened):
        raise InputError(
            "Too many rows have one value, as on days without a trade, for a t distribution to describe "
            "them. Use a model with a fitted tail."
        )


def _member(title: str, losses: Floats, settings: Settings) -> Member:
    if title == EWMA:
        filtered = ewma_filter(losses, settings.autoregressive)
    else:
        form = _form(
            power=1 if title == THRESHOLD_GARCH else 2,
            asymmetric=settings.asymmetric or title != GARCH,
            student=settings.student or title != GARCH,
            autoregressive=settings.autoregressive,
        )
        filtered = fit_filter(losses, form, settings.starts.get(title))
    share = share_that_moved(losses, settings.tail_share)
    return Member(title, filtered, top_threshold(filtered.residuals, share))


def _with_tails(titles: tuple[str, ...], window: Window, settings: Settings) -> Fitted:
    """The mean of these filters' forecasts, each with a GPD for the top of its own residuals."""
    members = tuple(_member(title, window.losses, settings) for title in titles)
    forecasts = [partial(_scaled, each.filtered, each.distribution.risk(settings.levels)) for each in members]

    def forecast(later: Floats) -> Risk:
        var, es = np.mean([each(later) for each in forecasts], axis=0)
        return var, es

    return Fitted(
        forecast,
        {member.title: member.filtered.optimum for member in members},
        members=members,
        volatility=partial(_mean_volatility, [member.filtered for member in members]),
    )


def regime_garch_evt(window: Window, settings: Settings) -> Fitted:
    sample = switching.Sample.of(window.losses)
    point = reached(sample.solve(settings.starts.get("switching")))
    model = model_at(sample, point, settings.tail_share)
    size = window.losses.size

    def forecast(later: Floats) -> Risk:
        predicted, _, volatilities = model.paths(np.r_[window.losses, later])
        return model.risk(predicted[size:], volatilities[:, size:], settings.levels)

    return Fitted(forecast, {"switching": point})


MODELS = {
    "normal": Model("Normal", normal, 20, cost=0.1, leaves_out_stale=False),
    "historical": Model("Historical", historical, 20, cost=0.1, leaves_out_stale=False),
    "gpd": Model("GPD", gpd, 50, cost=0.2, leaves_out_stale=False),
    "garch_normal": Model(
        "GARCH-normal", partial(_garch, residual_risk=lambda _, levels: _normal_risk(levels))
    ),
    "garch_t": Model(
        "GARCH-t",
        partial(_garch, residual_risk=lambda fit, levels: t_risk(levels, fit.dynamics.dof), student=True),
    ),
    "filtered_historical": Model(
        "Filtered historical",
        partial(_garch, residual_risk=lambda fit, levels: _sample_risk(fit.residuals, levels)),
    ),
    "garch_evt": Model("GARCH-EVT", partial(_with_tails, (GARCH,))),
    "ewma_evt": Model("EWMA-EVT", partial(_with_tails, (EWMA,)), cost=0.3),
    "gjr_evt": Model("GJR-EVT", partial(_with_tails, (GJR,))),
    "tgarch_evt": Model("Threshold GARCH-EVT", partial(_with_tails, (THRESHOLD_GARCH,))),
    "ensemble": Model("Ensemble", partial(_with_tails, (EWMA, GJR, THRESHOLD_GARCH)), cost=2.5),
    "point_process": Model("Point process", partial(point_process, scaled=True), 200, cost=3.0),
    "point_process_linear": Model(
        "Linear point process", partial(point_process, scaled=False), 200, cost=8.0, leaves_out_stale=False
    ),
    "regime_garch_evt": Model("Regime GARCH-EVT", regime_garch_evt, 250, cost=25.0),
}
