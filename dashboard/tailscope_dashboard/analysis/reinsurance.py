"""The layer that the user has set, on one series or on one group."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.bayes.tail_draws import TailDraws
from tailscope.checks import Floats
from tailscope.pricing.annual import AnnualLosses
from tailscope.pricing.claims import as_claims
from tailscope.pricing.layers import LayerPrice
from tailscope_dashboard.analysis.fit import METHODS, FitChoices, rejection, user_fit
from tailscope_dashboard.analysis.groups import GROUPS_RUN, group_labels, groupings, groups_script
from tailscope_dashboard.analysis.posterior import POSTERIOR_RUN, posterior_call
from tailscope_dashboard.analysis.premium import PremiumChoices
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.tail import tail_of

ESTIMATES = {"fit": "Fit", "posterior": "Posterior", "groups": "By group"}
RUNS: dict[str, LongRun[Any]] = {"posterior": POSTERIOR_RUN, "groups": GROUPS_RUN}
YEARS = (10_000, 100_000, 500_000)
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)
_REGULAR = ("day", "week", "month", "quarter", "year")


@dataclass(frozen=True)
class LayerChoices(Choices):
    section: ClassVar[str] = "reinsurance"

    retention: float | None = None
    limit: float | None = None  # infinite for an unlimited layer
    loading: float = 0.2
    estimate: str = "fit"
    group: str | None = None
    stop_loss: float | None = None
    years: int = 100_000
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Book:
    """The claims that a layer covers, and their tail. `script` sets `claims` and `tail` for `price_layer`."""

    losses: pd.Series = field(repr=False)
    threshold: float
    shape: float
    scale: float
    draws: tuple[Floats, Floats] = field(repr=False)
    method: str
    script: list[str]
    warnings: tuple[str, ...]
    group: str | None = None


def round_amounts(analysis: Analysis) -> list[float]:
    """Stops for the sliders, about evenly spaced on a log scale, since claims span many powers of ten."""
    return analysis.cached(_round_amounts, tail_of(analysis).values)


def _round_amounts(losses: Floats) -> list[float]:
    claims = as_claims(losses)
    low, high = np.median(claims[claims > 0]) / 2, 10 * claims.max()
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    return [x for power in powers for step in _ROUND if low <= (x := float(f"{step}e{power}")) <= high]


def _round_down(analysis: Analysis, amount: float) -> float:
    stops = round_amounts(analysis)
    return max((stop for stop in stops if stop <= amount * (1 + 1e-9)), default=stops[0])


def layer_of(analysis: Analysis) -> tuple[float, float]:
    """Retention and limit. By default about 1 loss in 100 reaches a layer twice as wide as its retention."""
    choices, losses = analysis.chosen(LayerChoices), tail_of(analysis).values
    usual = _round_down(analysis, float(np.quantile(losses, np.clip(1 - 10 / losses.size, 0.5, 0.99))))
    retention = usual if choices.retention is None else choices.retention
    return retention, choices.limit or _round_down(analysis, 2 * usual)


def claims_per_year(analysis: Analysis) -> float:
    """Of all the data. With no dates and no figure from the user, the file is taken as one year."""
    return tail_of(analysis).observations_per_year or float(analysis.series.losses.size)


def _posterior_book(losses: pd.Series, tail: TailDraws, script: list[str], **more: Any) -> Book:
    script = [
        *script,
        "tail = dict(threshold=drawn.threshold, shape=drawn.shape().value, scale=drawn.scale().value, "
        "draws=(drawn.shapes, drawn.scales))",
    ]
    shape, scale = float(np.median(tail.shapes)), float(np.median(tail.scales))
    return Book(losses, tail.threshold, shape, scale, (tail.shapes, tail.scales), script=script, **more)


def group_names(analysis: Analysis) -> list[str]:
    """Largest first; none until the groups have been sampled."""
    if (posterior := GROUPS_RUN.result(analysis)) is None:
        return []
    return [posterior.groups[i] for i in np.argsort(-posterior.n_observations, kind="stable")]


def group_books(analysis: Analysis, names: list[str]) -> list[Book]:
    posterior, labels = GROUPS_RUN.result(analysis), group_labels(analysis)
    assert posterior is not None
    rows, sampling = labels.groupby(labels.to_numpy()).indices, groups_script(analysis)
    return [
        _posterior_book(
            analysis.series.losses.iloc[rows[name]],
            posterior.group(name),
            [
                *sampling,
                f"claims, drawn = series.losses[np.asarray(groups) == {name!r}], by_group.group({name!r})",
            ],
            method="The group's medians in the hierarchical posterior; ranges from its draws",
            warnings=tuple(posterior.warnings),
            group=name,
        )
        for name in names
    ]


def book_of(analysis: Analysis) -> Book:
    """The book asked for, or the fit's with a warning until its run has a result."""
    choices, losses = analysis.chosen(LayerChoices), analysis.series.losses
    if choices.estimate == "groups" and (names := group_names(analysis)):
        return group_books(analysis, [choices.group if choices.group in names else names[0]])[0]
    if choices.estimate == "posterior" and (posterior := POSTERIOR_RUN.result(analysis)):
        script = [f"claims, drawn = series.losses, {posterior_call(analysis)}.marginal.tail"]
        method = "Posterior medians; ranges from the draws"
        doubts = (*posterior.warnings, *rejection(analysis, posterior.marginal.fit))
        return _posterior_book(losses, posterior.marginal.tail, script, method=method, warnings=doubts)
    fit, seed = user_fit(analysis).marginal, analysis.chosen(FitChoices).seed
    refits = analysis.cached(ts.risk_intervals, fit, "bootstrap", seed=seed).tails
    script = [
        f"claims, fitted = series.losses, ts.fit_gpd(series.losses, threshold, {fit.method!r})",
        f"refits = ts.risk_intervals(fitted, 'bootstrap', seed={seed!r}).tails",
        "tail = dict(threshold=threshold, shape=fitted.shape, scale=fitted.scale, draws=(refits.shape, "
        "refits.scale))",
    ]
    waiting = ("Nothing has been sampled for these settings, so this is the fit to all the data.",)
    warnings = waiting * (choices.estimate != "fit") + tuple(
        w for w in (*fit.warnings, *rejection(analysis, fit)) if "no finite mean" not in w
    )
    method = f"{METHODS[fit.method]}; ranges by bootstrap with seed {seed}"
    return Book(
        losses, fit.threshold, fit.shape, fit.scale, (refits.shape, refits.scale), method, script, warnings
    )


def _share_of_claims(analysis: Analysis, book: Book) -> float:
    """A group that is a calendar period is measured against the claims of that period alone."""
    every, among = analysis.series.losses.index, analysis.series.losses.size
    if book.group is not None and (periods := {"year", "quarter"} & set(groupings(analysis))):
        first, alike = book.losses.index[0], np.ones(among, bool)
        for part in {"year", *periods}:
            alike &= getattr(every, part) == getattr(first, part)
        among = int(alike.sum())
    return book.losses.size / among


def layer_keywords(analysis: Analysis, book: Book) -> dict[str, Any]:
    choices, (retention, limit) = analysis.chosen(LayerChoices), layer_of(analysis)
    return {
        "retention": retention,
        "limit": limit if limit < math.inf else None,
        "claims_per_year": claims_per_year(analysis) * _share_of_claims(analysis, book),
        "counts": "fixed" if analysis.units.observation in _REGULAR else "poisson",
        "loading": choices.loading,
        "policy_limit": analysis.chosen(PremiumChoices).limit,
        "seed": choices.seed,
    }


def price_of(analysis: Analysis, book: Book) -> LayerPrice:
    tail: dict[str, Any] = {"shape": book.shape, "scale": book.scale, "draws": book.draws}
    return ts.price_layer(book.losses, book.threshold, **tail, **layer_keywords(analysis, book))


def annual_losses(analysis: Analysis, price: LayerPrice, uncertain: bool = False) -> AnnualLosses:
    choices = analysis.chosen(LayerChoices)
    return analysis.cached(LayerPrice.simulate, price, choices.years, uncertain=uncertain, seed=choices.seed)


def stop_loss_of(analysis: Analysis, annual: AnnualLosses) -> float:
    """The user's point, or a round one that the gross loss passes in about 1 year in 20."""
    chosen = analysis.chosen(LayerChoices).stop_loss
    return float(f"{np.quantile(annual.gross, 0.95):.2g}") if chosen is None else chosen
