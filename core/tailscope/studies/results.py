"""What a study found."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from tailscope.cautions import Caution
from tailscope.checks import check_choice
from tailscope.studies import summary
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import StudyPlan
from tailscope.tails.gpd_estimators import relative_efficiency

_LEAST_COVERAGE = 0.9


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
        return summary.summarise_diagnostics(self.estimates)

    def by_item(self) -> pd.DataFrame:
        """The summary for each group or covariate."""
        return summary.summarise(self.estimates, [*summary.KEYS, "item"])

    def relative_mse(self, quantity: str, baseline: str) -> pd.DataFrame:
        """Each method's mean squared error over the baseline method's, on the same samples."""
        check_choice(quantity, "quantity", list(self.summary["quantity"].unique()))
        fitted = self.summary.loc[self.summary["quantity"] == quantity, "method"]
        check_choice(baseline, "baseline", list(fitted.unique()))
        return summary.relative_mse(self.estimates, quantity, baseline)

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
