"""Markov-switching GARCH with a GPD for each state, so that volatility and tail both switch."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_level
from tailscope.progress import Progress, no_progress
from tailscope.record.time_order import check_time_order
from tailscope.regimes import switching_likelihood as switching
from tailscope.regimes.hidden_markov import STATES
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES
from tailscope.timeseries.optimiser import covariance_at
from tailscope.timeseries.residual_tail import (
    MOST_OF_MOVES,
    ResidualTail,
    check_tail_share,
    share_that_moved,
    weighted_tail,
)
from tailscope.timeseries.stale import StaleRule
from tailscope.timeseries.stale_cautions import stale_warnings
from tailscope.timeseries.volatility import check_length, in_time_order

MIN_OBSERVATIONS = 250  # a year of trading days
_EXTRA_PARAMETERS = 6  # of two states over one
STRONG_BIC_GAIN = 6.0  # Kass and Raftery's "strong"
_LEAST_CARRY = 0.5  # the states' autocorrelation, below which they are a mixture rather than regimes
_COLLAPSED = 0.005  # a state's volatility over the series's, near the floor of the search
_LEAST_MOVED = 23  # of which two thirds make the 15 that a state's tail takes at least
_BISECTIONS = 36  # which narrow a bracket to about 1e-11 of its width


@dataclass(frozen=True, eq=False)
class SwitchingModel:
    """Fixed parameters, on the scale of the losses that they were fitted to, and what they forecast."""

    point: Floats
    centre: float
    spread: float
    rule: StaleRule
    tails: tuple[ResidualTail, ResidualTail]
    idle: switching.Idle = field(default_factory=switching.Idle)

    @property
    def mu(self) -> float:
        return self.centre + self.spread * float(self.point[0])

    def paths(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Predicted and filtered P(stressed), and the states' volatilities. Predictions run one step on."""
        sample = switching.Sample(values, self.centre, self.spread, self.rule, self.idle)
        predicted, filtered = sample.probabilities(self.point)
        return predicted, filtered, self.spread * sample.volatilities(self.point)

    def risk(self, stressed: Floats, volatilities: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """VaR and ES of the mixture of the states: a row for each day and a column for each level.

        VaR solves sum(P(state) * P(loss > VaR | state)) = 1 - level, by bisection.
        ES is VaR + E[max(loss - VaR, 0)] / (1 - level).
        """
        chances = 1 - stressed[:, None], stressed[:, None]
        states = list(zip(chances, volatilities[:, :, None], self.tails, strict=True))
        alone = [volatility * tail.quantile(levels) for _, volatility, tail in states]
        low, high = np.minimum(*alone), np.maximum(*alone)  # the mixture's quantile lies between
        for _ in range(_BISECTIONS):
            var = (low + high) / 2
            too_low = sum(p * tail.survival(var / volatility) for p, volatility, tail in states) > 1 - levels
            low, high = np.where(too_low, var, low), np.where(too_low, high, var)
        beyond = sum(p * volatility * tail.mean_beyond(var / volatility) for p, volatility, tail in states)
        return self.mu + var, self.mu + var + beyond / (1 - levels)


def model_at(sample: switching.Sample, point: Floats, tail_share: float) -> SwitchingModel:
    """Give each state a GPD, from its own residuals weighted by the probability of that state."""
    _, _, predicted, filtered = sample.filter(point)
    stressed = switching.smoothed(predicted, filtered, point[switching.STAY[1]])[sample.live]
    residuals = ((sample.x - point[0]) / sample.volatilities(point)[:, :-1])[:, sample.live]
    weights = np.array([1 - stressed, stressed])
    tail_share = share_that_moved(sample.values, tail_share)
    common = sample.no_news.common

    def tail_of(state: int) -> ResidualTail:
        """A state with too few rows, or too few above days without a trade, has the tail of both."""
        weight = weights[state]
        moved = weight[sample.values[sample.live] > common.high].sum() if common else math.inf
        if weight.sum() < switching.LEAST_STATE_SIZE or moved < _LEAST_MOVED:
            return weighted_tail(residuals.ravel(), weights.ravel(), tail_share)
        return weighted_tail(residuals[state], weight, min(tail_share, MOST_OF_MOVES * moved / weight.sum()))

    tails = tail_of(0), tail_of(1)
    return SwitchingModel(point, sample.centre, sample.spread, sample.rule, tails, sample.no_news)


@dataclass(frozen=True, eq=False)
class SwitchingGarchFit:
    """The result of `fit_switching_garch`.

    Attributes
    ----------
    states, standard_errors : DataFrame
        `omega`, `alpha`, `beta`, `dof`, `stay`, and the tail's `shape` and `scale`, by state.
    transition : ndarray
        The chance of moving from each row's state to each column's.
    probabilities : DataFrame
        Of stress: `predicted` before each loss, `filtered` after it, and `smoothed`, which looks ahead.
    variance : Series
        Of each loss, as known before it.
    next_stressed, next_variance : float
        The probability of stress, and the variance, for the loss after the last.
    log_likelihood, one_state_log_likelihood, bic_gain : float
        A positive gain favours two states.
    evidence : str
        For two states: "strong" or "weak".
    warnings : tuple of Caution
    """

    states: pd.DataFrame = field(repr=False)
    standard_errors: pd.DataFrame = field(repr=False)
    probabilities: pd.DataFrame = field(repr=False)
    variance: pd.Series = field(repr=False)
    next_stressed: float
    next_volatilities: Floats  # in each state
    log_likelihood: float
    one_state_log_likelihood: float
    bic_gain: float
    evidence: str
    model: SwitchingModel = field(repr=False)
    warnings: tuple[Caution, ...]

    @property
    def mu(self) -> float:
        return self.model.mu

    @property
    def transition(self) -> Floats:
        """The probability of moving from each row's state to each column's."""
        calm, stressed = self.states["stay"]
        return np.array([[calm, 1 - calm], [1 - stressed, stressed]])

    @property
    def next_variance(self) -> float:
        return float(_mixed_variance(self.next_stressed, self.next_volatilities))

    def value_at_risk(self, level: float) -> float:
        """For the observation after the last."""
        return self._next_risk(level)[0].item()

    def expected_shortfall(self, level: float) -> float:
        """For the observation after the last; infinite if either state's shape is 1 or more."""
        return self._next_risk(level)[1].item()

    def filter(self, losses: ArrayLike) -> pd.DataFrame:
        """`predicted` and `filtered` P(stressed) and the `variance`, with these parameters held fixed."""
        series = in_time_order(losses)
        predicted, filtered, volatilities = self.model.paths(series.to_numpy())
        variance = _mixed_variance(predicted, volatilities)
        columns = {"predicted": predicted[:-1], "filtered": filtered, "variance": variance[:-1]}
        return pd.DataFrame(columns, series.index)

    def _next_risk(self, level: float) -> tuple[Floats, Floats]:
        levels = np.array([check_level(level)])
        return self.model.risk(np.array([self.next_stressed]), self.next_volatilities[:, None], levels)


def _mixed_variance(stressed: Floats | float, volatilities: Floats) -> Floats:
    return (1 - stressed) * volatilities[0] ** 2 + stressed * volatilities[1] ** 2


def fit_switching_garch(
    losses: ArrayLike, *, tail_share: float = 0.1, progress: Progress = no_progress
) -> SwitchingGarchFit:
    """Fit a calm and a stressed GARCH(1,1), and a GPD to the top `tail_share` of each one's residuals.

    The innovations are Student t, so that a heavy tail alone is not taken for a second state. The search
    has fixed starts and no randomness.

    Parameters
    ----------
    losses : array_like
        At least 250, in time order. Rows sorted by size are refused.
    tail_share : float
        The share of each state's residuals that its GPD is fitted to.
    progress : callable
        Called with the share done. It stops the work by raising.

    Returns
    -------
    SwitchingGarchFit

    Examples
    --------
    >>> fit = ts.fit_switching_garch(ts.load_example("sp500").losses["2006":"2009"])
    >>> fit.states.index.tolist(), fit.value_at_risk(0.99) > fit.value_at_risk(0.95)
    (['calm', 'stressed'], True)
    """
    series = in_time_order(losses)
    tail_share = check_tail_share(tail_share)
    values = series.to_numpy()
    check_length(values, MIN_OBSERVATIONS, "Markov-switching GARCH")
    check_time_order(losses, "Markov-switching GARCH")
    sample = switching.Sample.of(values)
    spread = sample.spread
    count = np.count_nonzero(~sample.idle)
    check_length(
        values[~sample.idle], MIN_OBSERVATIONS // 2, "Leaving aside zero and stale losses, this model"
    )
    best = sample.solve(progress=progress)
    single = sample.one_state()
    progress(0.95)
    model = model_at(sample, best.point, tail_share)
    predicted, filtered, volatilities = model.paths(values)
    smoothed = switching.smoothed(predicted, filtered, best.point[switching.STAY[1]])
    states = _state_table(model, volatilities[:, :-1][:, sample.live], smoothed[sample.live])
    # BIC is -2 * log-likelihood + parameters * log(n), and this is how much lower it is with two states.
    gain = 2 * (best.log_likelihood - single.log_likelihood) - _EXTRA_PARAMETERS * math.log(count)
    doubt = _doubt_about_two_states(gain, states, spread)
    errors = _standard_errors(sample, best.point)
    return SwitchingGarchFit(
        states=states,
        standard_errors=errors,
        probabilities=pd.DataFrame(
            {"predicted": predicted[:-1], "filtered": filtered, "smoothed": smoothed}, series.index
        ),
        variance=pd.Series(_mixed_variance(predicted, volatilities)[:-1], series.index, name="variance"),
        next_stressed=float(predicted[-1]),
        next_volatilities=volatilities[:, -1].copy(),
        log_likelihood=best.log_likelihood - count * math.log(spread),
        one_state_log_likelihood=single.log_likelihood - count * math.log(spread),
        bic_gain=gain,
        evidence="weak" if doubt else "strong",
        model=model,
        warnings=(
            *doubt,
            *_warnings(best.converged, states, int(sample.live.sum())),
            *stale_warnings(values),
        ),
    )


def _state_table(model: SwitchingModel, volatilities: Floats, smoothed: Floats) -> pd.DataFrame:
    rows = []
    for k, weights in enumerate((1 - smoothed, smoothed)):
        dynamics = switching.dynamics_of(model.point, k)
        stay = model.point[switching.STAY[k]]
        tail = model.tails[k]
        rows.append(
            {
                "omega": dynamics.omega * model.spread**2,
                "alpha": dynamics.alpha,
                "beta": dynamics.beta,
                "dof": dynamics.dof,
                "persistence": dynamics.persistence,
                "volatility": math.exp(np.log(volatilities[k]).mean()),
                "stay": stay,
                "duration": 1 / (1 - stay),
                "share": weights.mean(),
                "threshold": tail.threshold,
                "shape": tail.shape,
                "scale": tail.scale,
                "n_exceedances": tail.rate * weights.sum(),
            }
        )
    return pd.DataFrame(rows, list(STATES))


def _standard_errors(sample: switching.Sample, point: Floats) -> pd.DataFrame:
    """A parameter that sits on a bound has none.

    By the delta method, from the search's parameters to beta = memory * (1 - alpha) and dof = 1 / (1/dof).
    """
    free = (point > switching.LOW) & (point < switching.HIGH)
    covariance = covariance_at(sample.likelihood, point, free)
    rows = []
    for k, state in enumerate(switching.STATE):
        at = np.r_[state[1:], switching.STAY[k]]
        _, alpha, memory, inverse_dof, _ = point[at]
        slopes = np.diag([sample.spread**2, 1, 1 - alpha, -(inverse_dof**-2), 1])
        slopes[2, 1] = -memory
        variances = (slopes @ covariance[np.ix_(at, at)] @ slopes.T).diagonal()
        rows.append(np.where(free[at], np.sqrt(variances), np.nan))
    return pd.DataFrame(rows, list(STATES), ["omega", "alpha", "beta", "dof", "stay"])


def _doubt_about_two_states(bic_gain: float, states: pd.DataFrame, spread: float) -> list[Caution]:
    if bic_gain < STRONG_BIC_GAIN:
        reason = "by BIC, one GARCH with t innovations describes these data about as well or better"
    elif states["stay"].sum() - 1 < _LEAST_CARRY:
        reason = "the states do not last, so they describe the shape of the distribution, not spells in time"
    elif states["volatility"].min() < _COLLAPSED * spread:
        reason = "the calm state has shrunk onto one repeated value"
    else:
        return []
    text = f"The evidence for two states is weak: {reason}. Do not read much into the states."
    return [Caution("weak_states", text)]


def _warnings(converged: bool, states: pd.DataFrame, count: int) -> list[Caution]:
    warnings = []
    if not converged:
        text = "The search did not reach an optimum, so these estimates cannot be trusted."
        warnings.append(Caution("failed_fit", text))
    for name, state in states.iterrows():
        if state["share"] * count < switching.LEAST_STATE_SIZE:
            text = f"The {name} state is too rare for a tail of its own, so it has that of all residuals."
            warnings.append(Caution("few_exceedances", text))
        elif state["n_exceedances"] < FEW_EXCEEDANCES:
            text = f"The {name} state's tail rests on {state['n_exceedances']:.0f} exceedances: it is rough."
            warnings.append(Caution("few_exceedances", text))
        if state["shape"] >= 1:
            text = f"The {name} state's shape is 1 or more, so expected shortfall is infinite."
            warnings.append(Caution("infinite_mean", text))
    return warnings
