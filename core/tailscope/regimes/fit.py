"""The states, with the evidence that there are two of them."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields

import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress, stage
from tailscope.regimes.classifier import RegimeClassifier, classify_regimes
from tailscope.regimes.states import States, find_states
from tailscope.regimes.switching_garch import STRONG_BIC_GAIN, SwitchingGarchFit, fit_switching_garch

_MOST_REPEATED = 0.25  # the share of the steps that one value may take: more than ticks or holidays give


@dataclass(frozen=True, eq=False)
class RegimeFit(States):
    """The result of `fit_regimes`.

    Attributes
    ----------
    by_loss : DataFrame
        The `variance` over its long-run level, the `probability` of stress and the `stressed` flag, as known
        before each loss.
    next_variance, next_probability, next_stressed : float, float, bool
        The same for the loss after the last.
    steps_before : ndarray
        For each loss, the steps that were over before it; negative where no volatility is known.
    history : DataFrame
        For each step: the `signal`, its `volatility` and relative `variance` as known before it, the filtered
        `probability` of stress, and the `smoothed` one, which looks ahead.
    transition, states : DataFrame
        The chance of each move in one step; each state's volatility, duration and share of the time.
    evidence : str
        "strong" if two lasting states beat one GARCH by BIC, and otherwise "weak".
    switching : SwitchingGarchFit or None
        The model behind that test. None if the record is too short, too repetitive or sorted by size.
    warnings : tuple of Caution
    """

    switching: SwitchingGarchFit | None = field(repr=False)

    @property
    def evidence(self) -> str:
        return self.switching.evidence if self.hmm and self.switching else "weak"

    def classify(
        self,
        indicators: pd.DataFrame | None = None,
        *,
        known_ahead: Collection[str] = (),
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> RegimeClassifier:
        """Train gradient boosting on these states, and test it forward in time.

        `indicators` has a row for each loss. Each is lagged, unless named in `known_ahead`.
        """
        return classify_regimes(self, indicators, known_ahead=known_ahead, seed=seed, progress=progress)


@dataclass(frozen=True, eq=False)
class Trial:
    """Two switching states against one GARCH. `switching` is None where the signal cannot serve the test."""

    switching: SwitchingGarchFit | None = None


def fit_regimes(
    losses: ArrayLike,
    *,
    period: str | int | None = None,
    market: ArrayLike | None = None,
    lag_market: bool = True,
    strict: bool = False,
    seed: int = 0,
    progress: Progress = no_progress,
) -> RegimeFit:
    """Find calm and stressed states in GARCH(1,1) volatility.

    Parameters
    ----------
    losses : array_like
        In time order. Rows sorted by size give one calm state, with the warning "sorted".
    period : {"day", "week", "month", "quarter"} or int, optional
        Follow the totals by this period, or of this many losses, in place of the losses one by one.
    market : array_like, optional
        Follow these prices or returns: a dated Series, or one value for each loss.
    lag_market : bool
        A market value counts from after its date. If false, it counts from that date.
    strict : bool
        Keep "stressed" for high volatility, as the dashboard does: the states share one spread, and no step
        at or below the long-run level is stressed. Otherwise a third of the time or more often is.
    seed : int
        For two of the five starts of the search.
    progress : callable
        Called with the share done. It stops the work by raising.

    Returns
    -------
    RegimeFit

    Examples
    --------
    >>> regimes = ts.fit_regimes(ts.load_example("sp500").losses["2004":"2009"], strict=True)
    >>> regimes.by_loss["stressed"].loc[["2005-06-01", "2008-10-15"]].tolist()
    [False, True]
    """
    states = find_states(
        losses,
        period=period,
        market=market,
        lag_market=lag_market,
        strict=strict,
        seed=seed,
        progress=stage(progress, 0.0, 0.1),
    )
    if states.is_sorted:
        return with_evidence(states, Trial())
    return with_evidence(states, try_two_states(states.fitted_signal, stage(progress, 0.1, 1.0)))


def try_two_states(signal: pd.Series, progress: Progress = no_progress) -> Trial:
    # A state would shrink onto a much-repeated value, such as the zero of dry days, and always win.
    if signal.value_counts(normalize=True).iloc[0] > _MOST_REPEATED:
        return Trial()
    try:
        return Trial(fit_switching_garch(signal, progress=progress))
    except InputError:
        return Trial()


def with_evidence(states: States, trial: Trial) -> RegimeFit:
    known = {each.name: getattr(states, each.name) for each in fields(States)}
    known["warnings"] = (*_evidence_warnings(states, trial.switching), *states.warnings)
    return RegimeFit(**known, switching=trial.switching)


def _evidence_warnings(states: States, switching: SwitchingGarchFit | None) -> list[Caution]:
    """Any wandering volatility splits into a high and a low part, so the HMM's own fit is no evidence."""
    if states.is_sorted:
        return []
    if states.hmm is None:
        why = "volatility does not respond to past losses, so every step counts as calm"
    elif switching is None:
        why = "the record is too short or repetitive to test two against one"
    elif switching.evidence == "weak":
        why = "one state fits about as well" if switching.bic_gain < STRONG_BIC_GAIN else "they do not last"
        calm, stressed = states.hmm.means
        why += f". Stressed means only that volatility is {stressed / calm:.2f} times as high as in calm"
    else:
        return []
    return [Caution("weak_states", f"The evidence for two states is weak: {why}.")]
