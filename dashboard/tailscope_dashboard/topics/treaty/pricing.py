"""The price of the user's layers, on one series or on one group."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.bayes.tail_draws import TailDraws
from tailscope.cautions import Caution, one_of_each
from tailscope.checks import Floats
from tailscope.record.uses import has_fixed_counts
from tailscope.treaty.model import ClaimsModel, tail_warnings
from tailscope.treaty.programme import Programme
from tailscope.treaty.simulation import AnnualLosses
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.groups.choices import GROUPS_RUN, group_labels, groupings, groups_script
from tailscope_dashboard.topics.premium.choices import PremiumChoices
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fits import METHODS, POSTERIOR_RUN, FitChoices, posterior_call, user_fit
from tailscope_dashboard.topics.treaty.choices import LayerChoices, LayerTerms, checked_layers, layers_of

ESTIMATES = {"fit": "Fit", "posterior": "Posterior", "groups": "By group"}
RUNS: dict[str, LongRun[Any]] = {"posterior": POSTERIOR_RUN, "groups": GROUPS_RUN}
YEARS = (10_000, 100_000, 500_000)
_ALL_CLAIMS = "book = dict(losses=claims, censored=censored)"


@dataclass(frozen=True, eq=False)
class Book:
    """The claims that the layers cover, and their tail. `script` sets `book` and `tail` for `price_layer`."""

    losses: pd.Series = field(repr=False)
    censored: np.ndarray | None = field(repr=False)
    threshold: float
    shape: float
    scale: float
    draws: tuple[Floats, Floats] | ts.TailEstimate | None = field(default=None, repr=False)
    method: str = ""
    script: list[str] = field(default_factory=list)
    warnings: Callable[[], tuple[Caution, ...]] = tuple  # slow on a long record, so they wait to be asked
    group: str | None = None


def claims_per_year(analysis: Analysis) -> float:
    """Of all the data. With no dates and no figure from the user, the file is taken as one year."""
    return tail_of(analysis).observations_per_year or float(analysis.series.losses.size)


def overrides_exposure(analysis: Analysis) -> bool:
    return bool(tail_of(analysis).choices.observations_per_year and claims_of(analysis).frequency)


def _posterior_book(
    losses: pd.Series, censored: np.ndarray | None, tail: TailDraws, script: list[str], **more: Any
) -> Book:
    script = [
        *script,
        "tail = dict(threshold=drawn.threshold, shape=drawn.shape().value, scale=drawn.scale().value, "
        "draws=(drawn.shapes, drawn.scales))",
    ]
    shape, scale = float(np.median(tail.shapes)), float(np.median(tail.scales))
    return Book(
        losses, censored, tail.threshold, shape, scale, (tail.shapes, tail.scales), script=script, **more
    )


def group_names(analysis: Analysis) -> list[str]:
    """Largest first; none until the groups have been sampled."""
    if (posterior := GROUPS_RUN.result(analysis)) is None:
        return []
    return [posterior.groups[i] for i in np.argsort(-posterior.n_observations, kind="stable")]


def group_books(analysis: Analysis, names: list[str]) -> list[Book]:
    posterior = GROUPS_RUN.result(analysis)
    labels = group_labels(analysis)
    claims = claims_of(analysis)
    assert posterior is not None
    rows = labels.groupby(labels.to_numpy()).indices
    sampling = groups_script(analysis)
    flags = "None" if claims.censored is None else "censored[rows]"
    return [
        _posterior_book(
            claims.losses.iloc[rows[name]],
            None if claims.censored is None else claims.censored[rows[name]],
            posterior.group(name),
            [
                *sampling,
                f"rows, drawn = np.asarray(groups) == {name!r}, by_group.group({name!r})",
                f"book = dict(losses=claims[rows], censored={flags})",
            ],
            method="The tail is the group's median in the hierarchical posterior, and the range is from its "
            "draws",
            warnings=lambda: tuple(posterior.warnings),
            group=name,
        )
        for name in names
    ]


def book_of(analysis: Analysis) -> Book:
    """The book asked for, or the fit's with a warning until its run has a result."""
    choices = analysis.chosen(LayerChoices)
    claims = claims_of(analysis)
    if choices.estimate == "groups" and (names := group_names(analysis)):
        return group_books(analysis, [choices.group if choices.group in names else names[0]])[0]
    if choices.estimate == "posterior" and (posterior := POSTERIOR_RUN.result(analysis)):
        return _posterior_book(
            claims.losses,
            claims.censored,
            posterior.marginal.tail,
            [_ALL_CLAIMS, f"drawn = {posterior_call(analysis)}.marginal.tail"],
            method="The tail is the posterior median, and the range is from its draws",
            warnings=lambda: one_of_each(
                tail_warnings((*posterior.warnings, *tail_of(analysis).fit().marginal.warnings))
            ),
        )
    return _fitted_book(analysis)


def _fitted_book(analysis: Analysis) -> Book:
    fit = user_fit(analysis).marginal
    tail = tail_of(analysis)
    draws, drawing, source = _draws_for(analysis, fit)
    script = [
        _ALL_CLAIMS,
        f"fitted = ts.fit_gpd(claims, threshold, {fit.method!r}, censored=censored)",
        *drawing,
        "tail = dict(threshold=threshold, shape=fitted.shape, scale=fitted.scale, draws=draws)",
    ]
    waiting: tuple[Caution, ...] = ()
    if analysis.chosen(LayerChoices).estimate != "fit":
        text = "Nothing has been sampled for these settings, so this is the fit to all the data."
        waiting = (Caution("not_run", text),)
    return Book(
        tail.losses,
        tail.censored,
        fit.threshold,
        fit.shape,
        fit.scale,
        draws,
        f"{METHODS[fit.method]}, with a range {source}",
        script,
        lambda: (*waiting, *tail_warnings(fit.warnings)),
    )


def _draws_for(
    analysis: Analysis, fit: ts.GpdFit
) -> tuple[tuple[Floats, Floats] | ts.TailEstimate, list[str], str]:
    """The draws, the lines that set `draws`, and their source in words."""
    tail = tail_of(analysis)
    seed = analysis.chosen(FitChoices).seed
    if analysis.chosen(LayerChoices).threshold_uncertainty:
        with suppress(ts.InputError):  # too few losses for more than one threshold
            estimate = tail.averaged()
            if estimate.draws.threshold.max() >= 0:
                call = (
                    f"ts.estimate_tail(claims, censored=censored, lowest_threshold={tail.lowest_threshold!r})"
                )
                return estimate, [f"draws = {call}"], "that covers the choice of threshold"
    refits = analysis.cached(ts.risk_intervals, fit, "bootstrap", seed=seed).tails
    lines = [
        f"refits = ts.risk_intervals(fitted, 'bootstrap', seed={seed!r}).tails",
        "draws = refits.shape, refits.scale",
    ]
    return (refits.shape, refits.scale), lines, f"by bootstrap at this threshold alone (seed {seed})"


def _calendar_parts(analysis: Analysis, book: Book) -> set[str]:
    return set() if book.group is None else {"year", "quarter"} & set(groupings(analysis))


def _share_of_claims(analysis: Analysis, book: Book) -> float:
    """A group that is a calendar period is measured against the claims of that period alone."""
    every = analysis.series.losses.index
    among = analysis.series.losses.size
    if periods := _calendar_parts(analysis, book):
        first = book.losses.index[0]
        alike = np.ones(among, bool)
        for part in {"year", *periods}:
            alike &= getattr(every, part) == getattr(first, part)
        among = int(alike.sum())
    return book.losses.size / among


def model_keywords(analysis: Analysis, book: Book) -> dict[str, Any]:
    """The keywords of `price_layer` that all the layers share, apart from the claims and their tail."""
    choices = analysis.chosen(LayerChoices)
    claims = claims_of(analysis)
    fixed = has_fixed_counts(analysis.series.record)
    if claims.problem:
        raise ts.InputError(f"The claims cannot be adjusted yet. {claims.problem} See Adjust claims.")
    keywords = {} if _calendar_parts(analysis, book) else dict(claims.frequency)
    if not keywords or book.group is not None or overrides_exposure(analysis):
        keywords.pop("next_exposure", None)
        keywords["claims_per_year"] = claims_per_year(analysis) * _share_of_claims(analysis, book)
    if fixed:
        keywords["counts"] = "fixed"
    else:
        keywords["rate_cv"] = "auto" if choices.rate_cv is None else choices.rate_cv
    optional = {
        "reporting_threshold": claims.lowest_threshold,
        "policy_limit": analysis.chosen(PremiumChoices).limit,
    }
    return keywords | {name: value for name, value in optional.items() if value} | {"seed": choices.seed}


def model_of(analysis: Analysis, book: Book) -> ClaimsModel:
    """The slow part of a price, which no term of a layer changes."""
    keywords = model_keywords(analysis, book)
    keywords |= {"shape": book.shape, "scale": book.scale, "draws": book.draws, "censored": book.censored}
    return analysis.cached(ts.price_layer, book.losses, book.threshold, book.threshold, **keywords).model


@dataclass(frozen=True, eq=False)
class Treaty:
    """The user's layers, each with its price."""

    book: Book
    model: ClaimsModel
    terms: list[LayerTerms]
    prices: list[ts.LayerPrice]

    @property
    def programme(self) -> Programme:
        return Programme(self.model, tuple(price.layer for price in self.prices))

    def total(self, figure: str) -> float:
        return float(sum(getattr(price, figure) for price in self.prices))

    def with_terms(self, terms: list[LayerTerms]) -> "Treaty":
        """Prices anew only the layers that differ."""
        known = dict(zip(self.terms, self.prices, strict=True))
        prices = [
            known.get(each) or ts.LayerPrice(self.model, layer, each.loading)
            for each, layer in zip(terms, checked_layers(terms), strict=True)
        ]
        return Treaty(self.book, self.model, terms, prices)

    def premium_with_tail(self, shape: float, scale: float) -> float:
        model = self.model.with_tail(shape, scale)
        return sum(ts.LayerPrice(model, price.layer, price.loading).premium for price in self.prices)


def treaty_of(analysis: Analysis, book: Book | None = None) -> Treaty:
    terms = layers_of(analysis)
    layers = checked_layers(terms)
    book = book or book_of(analysis)
    model = model_of(analysis, book)
    prices = [ts.LayerPrice(model, layer, each.loading) for each, layer in zip(terms, layers, strict=True)]
    return Treaty(book, model, terms, prices)


def programme_pricer(analysis: Analysis) -> Callable[[float, float], float]:
    """A fast function from a shape and a scale above the shared threshold to the layers' upfront premium."""
    tail = tail_of(analysis)
    any_tail = Book(tail.losses, tail.censored, tail.threshold, shape=0.0, scale=1.0)
    return treaty_of(analysis, any_tail).premium_with_tail


def simulated_years(analysis: Analysis, programme: Programme, uncertain: bool = False) -> AnnualLosses:
    choices = analysis.chosen(LayerChoices)
    return analysis.cached(
        Programme.simulate, programme, choices.years, uncertain=uncertain, seed=choices.seed
    )


@dataclass(frozen=True, eq=False)
class YearFigures:
    stop_loss: float
    summary: pd.DataFrame
    curves: pd.DataFrame  # the gross and the net loss, by the chance of a worse year


def year_figures(analysis: Analysis, programme: Programme) -> YearFigures:
    choices = analysis.chosen(LayerChoices)
    year = programme if choices.exact_year else simulated_years(analysis, programme)
    return analysis.cached(_year_figures, year, choices.stop_loss)


def _year_figures(year: Programme | AnnualLosses, stop_loss: float | None) -> YearFigures:
    """By default the stop-loss point is a round one that the gross loss passes in about 1 year in 20."""
    if stop_loss is None:
        stop_loss = float(f"{year.quantiles(np.array([0.95]), 'gross')[0]:.2g}")
    chances = np.geomspace(0.99, 0.001, 120)
    curves = pd.DataFrame({basis: year.quantiles(1 - chances, basis) for basis in ("gross", "net")}, chances)
    return YearFigures(stop_loss, year.summary(stop_loss), curves)
