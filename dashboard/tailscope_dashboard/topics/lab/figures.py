"""One figure of a study, such as the shape, in the words and units that the user reads."""

from dataclasses import dataclass

import pandas as pd

from tailscope.studies.planning import STUDIES
from tailscope.studies.results import StudyResult
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import percent
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.lab.choices import LabChoices, own_method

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
    own_method: str = ""  # behind the user's headline, in a study of their own fit

    @property
    def name(self) -> str:
        return quantity_names(self.result)[self.quantity]

    @property
    def plain_units(self) -> Units:
        """For the figure itself and its estimates. Their errors stay in `units`."""
        return self.units.of_value if self.quantity in ("value_at_risk", "return_level") else self.units

    @property
    def rows(self) -> pd.DataFrame:
        return self.result.summary[self.result.summary["quantity"] == self.quantity]


def shown_figure(analysis: Analysis, result: StudyResult) -> ShownFigure:
    offered = quantity_names(result)
    chosen = analysis.chosen(LabChoices).quantity
    quantity = chosen if chosen and chosen in offered else next(iter(offered))
    if result.plan.fit is None:
        return ShownFigure(result, quantity, Units())
    return ShownFigure(
        result, quantity, Units() if quantity == "shape" else analysis.units, own_method(analysis)
    )
