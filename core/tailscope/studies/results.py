"""What a study found."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from tailscope.checks import check_choice
from tailscope.studies import summary
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import StudyPlan
from tailscope.tails.gpd_estimators import relative_efficiency


@dataclass(frozen=True, eq=False)
class StudyResult:
    """The result of `run_study`. A column ending in `_se` is a Monte Carlo standard error."""

    plan: StudyPlan
    estimates: pd.DataFrame = field(repr=False)  # every estimate of every repeat
    summary: pd.DataFrame = field(repr=False)  # by quantity, size and method
    warnings: tuple[str, ...]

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
        found, margin = (
            self.relative_mse(quantity, method),
            special.stdtrit(self.plan.repeats - 1, special.ndtr(3)),
        )
        worse = np.log(found["ratio"]) > margin * found["ratio_se"] / found["ratio"]
        return list(found["method"][worse & (found["size"] == size)])

    def efficiency(self) -> pd.DataFrame:
        """The MLE's mean squared error of the shape over each method's, beside the large-sample theory."""
        found, plan = self.relative_mse("shape", "mle"), self.plan
        if plan.fit:
            shape = plan.fit.shape
        else:
            assert plan.parameter is not None
            shape = FAMILIES[plan.distribution].shape(plan.parameter)
        return found[["size", "method"]].assign(
            simulated=1 / found["ratio"],
            simulated_se=found["ratio_se"] / found["ratio"] ** 2,
            # A posterior shares the MLE's large-sample variance.
            theoretical=[relative_efficiency(m.replace("bayes", "mle"), shape) for m in found["method"]],
        )
