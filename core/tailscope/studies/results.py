"""What a study found: bias, RMSE and coverage, each with its Monte Carlo standard error.

The groups or covariates of one repeat are not independent, so errors are averaged within each repeat first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from tailscope.cautions import Caution
from tailscope.checks import check_choice
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import StudyPlan
from tailscope.tails.gpd_estimators import relative_efficiency

_LEAST_COVERAGE = 0.9  # a 95% interval that misses twice as often as it claims
_KEYS = ["quantity", "size", "method"]
_SPREAD = {"error_low": 0.025, "error_median": 0.5, "error_high": 0.975}


@dataclass(frozen=True, eq=False)
class StudyResult:
    """The result of `run_study`. A column ending in `_se` is a Monte Carlo standard error.

    Attributes
    ----------
    summary : DataFrame
        By `quantity`, `size` and `method`: the `truth`, and `bias`, `rmse` and `coverage`.
    estimates : DataFrame
        Every repeat's `value`, `truth`, `low` and `high`.
    plan : StudyPlan
        The arguments, with every default filled in.
    warnings : tuple of Caution
    """

    plan: StudyPlan
    estimates: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    warnings: tuple[Caution, ...]

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The means of figures that have no true value, such as the number of exceedances chosen."""
        cells = self.estimates[self.estimates["truth"].isna()].groupby(_KEYS, sort=False)["value"]
        return cells.agg(mean="mean", mean_se="sem").reset_index()

    def by_item(self) -> pd.DataFrame:
        """The summary for each group or covariate."""
        return summarise(self.estimates, [*_KEYS, "item"])

    def relative_mse(self, quantity: str, baseline: str) -> pd.DataFrame:
        """Each method's mean squared error over the baseline method's, on the same samples."""
        check_choice(quantity, "quantity", list(self.summary["quantity"].unique()))
        fitted = self.summary.loc[self.summary["quantity"] == quantity, "method"]
        check_choice(baseline, "baseline", list(fitted.unique()))
        return relative_mse(self.estimates, quantity, baseline)

    def worse_than(self, quantity: str, method: str, size: int) -> list[str]:
        """The methods that these repeats show to have a larger error than this one.

        The margin is three Monte Carlo errors rather than two, since the best is picked from several, and
        more when the repeats are few.
        """
        ratios = self.relative_mse(quantity, method)
        margin = special.stdtrit(self.plan.repeats - 1, special.ndtr(3))
        worse = np.log(ratios["ratio"]) > margin * ratios["ratio_se"] / ratios["ratio"]
        return list(ratios["method"][worse & (ratios["size"] == size)])

    def overconfident(self, quantity: str, size: int) -> list[str]:
        """The methods whose 95% intervals these repeats show to cover less than 90% of the time."""
        rows = self.summary[(self.summary["quantity"] == quantity) & (self.summary["size"] == size)]
        margin = special.stdtrit(self.plan.repeats - 1, special.ndtr(2))
        return list(rows["method"][rows["coverage"] + margin * rows["coverage_se"] < _LEAST_COVERAGE])

    def efficiency(self) -> pd.DataFrame:
        """The MLE's mean squared error of the shape over each method's, beside the large-sample theory."""
        plan = self.plan
        ratios = self.relative_mse("shape", "mle")
        if plan.fit:
            shape = plan.fit.shape
        else:
            assert plan.parameter is not None
            shape = FAMILIES[plan.distribution].shape(plan.parameter)
        return ratios[["size", "method"]].assign(
            simulated=1 / ratios["ratio"],
            simulated_se=ratios["ratio_se"] / ratios["ratio"] ** 2,
            # A posterior shares the MLE's large-sample variance.
            theoretical=[relative_efficiency("mle" if m == "bayes" else m, shape) for m in ratios["method"]],
        )


def summarise(estimates: pd.DataFrame, keys: Sequence[str] = _KEYS) -> pd.DataFrame:
    """One row for each combination of `keys`. An infinite estimate makes the bias and RMSE infinite."""
    estimates = estimates.dropna(subset=["truth", "value"])
    with np.errstate(all="ignore"):
        cells = _by_repeat(estimates, keys).groupby(list(keys), sort=False)
        infinite = np.isposinf(cells.max())
        means, errors = cells.mean().mask(infinite, np.inf), cells.sem().mask(infinite)
    rmse = np.sqrt(means["mse"])
    count = cells["coverage"].count()
    # When every repeat covers, or none, the plain error is zero: keep it at that of one miss.
    coverage_error = errors["coverage"].where(errors["coverage"] > 0, 1 / count.where(count > 0))
    misses = (estimates["value"] - estimates["truth"]).groupby([estimates[key] for key in keys], sort=False)
    columns = {
        "repeats": cells.size(),
        "truth": means["truth"],
        "bias": means["bias"],
        "bias_se": errors["bias"],
        "rmse": rmse,
        "rmse_se": errors["mse"] / (2 * rmse),  # by the delta method
        "coverage": means["coverage"],
        "coverage_se": coverage_error,
        **{name: misses.quantile(share, interpolation="nearest") for name, share in _SPREAD.items()},
    }
    return pd.DataFrame(columns).reset_index()


def relative_mse(estimates: pd.DataFrame, quantity: str, baseline: str) -> pd.DataFrame:
    """Each method's mean squared error over the baseline's, on the samples that both could fit.

    Methods share their samples, so this ratio is far better known than either error alone. By the delta
    method, its standard error is that of the mean of own - ratio * base, over the mean of base.
    """
    chosen = estimates[estimates["quantity"] == quantity].dropna(subset=["truth", "value"])
    squares = _by_repeat(chosen, ["size", "method"])["mse"].unstack("method", sort=False)
    rows = []
    for size, cell in squares.groupby("size"):
        for method in cell:
            own, base = cell[[method, baseline]].dropna().to_numpy().T
            if own.size > 1 and np.isfinite(own + base).all():
                ratio = own.mean() / base.mean()
                error = np.std(own - ratio * base, ddof=1) / base.mean() / np.sqrt(own.size)
                rows.append((size, method, ratio, error))
    return pd.DataFrame(rows, columns=["size", "method", "ratio", "ratio_se"])


def _by_repeat(estimates: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    error, truth = estimates["value"] - estimates["truth"], estimates["truth"]
    covered = (estimates["low"] <= truth) & (truth <= estimates["high"])
    has_interval = estimates["low"].notna() & estimates["high"].notna()
    scores = estimates.assign(bias=error, mse=error**2, coverage=covered.astype(float).where(has_interval))
    return scores.groupby([*keys, "repeat"], sort=False)[["truth", "bias", "mse", "coverage"]].mean()
