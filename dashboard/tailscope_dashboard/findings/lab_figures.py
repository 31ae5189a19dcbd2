"""One figure of a study, such as the shape, in the words and units that the user reads."""

from dataclasses import dataclass

import pandas as pd

from tailscope.studies.planning import STUDIES
from tailscope.studies.results import StudyResult
from tailscope_dashboard.analysis.lab import LabChoices
from tailscope_dashboard.analysis.numerals import percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.units import Units

_NAMES = {
    "shape": "shape",
    "scale": "scale",
    "var_99": "99% VaR",
    "contaminated_shape": "shape under contamination",
    "once_in_n": "1-in-n loss",
    "once_in_10n": "1-in-10n loss",
    "once_in_100n": "1-in-100n loss",
    "coefficients": "coefficients",
    "real_effects": "coefficients that are not zero",
    "absent_effects": "coefficients that are zero",
}


def quantity_names(result: StudyResult) -> dict[str, str]:
    plan = result.plan
    names = _NAMES | {
        "value_at_risk": f"{percent(plan.level)} VaR",
        "expected_shortfall": f"{percent(plan.level)} ES",
        "return_level": f"{plan.years:,g}-year level",
    }
    return {quantity: names[quantity] for quantity in result.summary["quantity"].unique()}


def method_titles(result: StudyResult) -> dict[str, str]:
    return {name: method.title for name, method in STUDIES[result.plan.study].methods.items()}


def size_title(study: str) -> str:
    return "Excesses in each group" if study == "pooling" else "Sample size"


def by_size(table: pd.DataFrame) -> pd.DataFrame:
    """For a chart with the sample sizes along its axis."""
    return table.assign(place=table["size"].map("{:,}".format))


def labelled(result: StudyResult, table: pd.DataFrame) -> dict[str, pd.Series]:
    """The leading columns of a table."""
    return {
        size_title(result.plan.study): table["size"],
        "Method": table["method"].map(method_titles(result)),
    }


@dataclass(frozen=True, eq=False)
class ShownFigure:
    result: StudyResult
    quantity: str
    units: Units

    @property
    def name(self) -> str:
        return quantity_names(self.result)[self.quantity]

    @property
    def rows(self) -> pd.DataFrame:
        return self.result.summary[self.result.summary["quantity"] == self.quantity]


def shown_figure(analysis: Analysis, result: StudyResult) -> ShownFigure:
    offered, chosen = quantity_names(result), analysis.chosen(LabChoices).quantity
    quantity = chosen if chosen and chosen in offered else next(iter(offered))
    return ShownFigure(
        result, quantity, analysis.units if result.plan.fit and quantity != "shape" else Units()
    )
