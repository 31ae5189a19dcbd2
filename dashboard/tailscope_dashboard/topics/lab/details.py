"""What particular studies add: efficiency, contamination, samplers, thresholds and single coefficients."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from tailscope.studies.estimators import CONTAMINATION_FACTOR
from tailscope.studies.results import StudyResult
from tailscope_dashboard.model.findings import Chart, Table
from tailscope_dashboard.model.numerals import percent
from tailscope_dashboard.topics.lab.charts import method_chart, with_margins, with_true_values
from tailscope_dashboard.topics.lab.figures import by_size, labelled, method_titles, size_title

Details = tuple[list[Chart], list[Table]]
_DIAGNOSTICS = {
    "shift": "Change in the shape",
    "exceedances": "Exceedances used",
    "effective_draws": "Effective draws in 1,000",
    "r_hat": "Largest R-hat",
    "divergent_share": "Share of draws divergent",
}


def _efficiency(result: StudyResult) -> Details:
    if "mle" not in set(result.summary["method"]):
        return [], []
    table = result.efficiency()
    titles = method_titles(result)
    theory = table.drop_duplicates("method").assign(place="Theory", value=lambda rows: rows["theoretical"])
    drawn = pd.concat([by_size(with_margins(table, "simulated")), theory], ignore_index=True)
    figure = method_chart(drawn, titles, "Sample size", "Efficiency", 1)
    columns = {
        "Simulated efficiency": table["simulated"],
        "± simulated": table["simulated_se"],
        "Theoretical efficiency": table["theoretical"],
    }
    caption = (
        "The MLE's mean squared error of the shape over the method's own. Large-sample theory gives no "
        "figure for EPM, for MoM from a shape of 0.25, or for PWM from 0.5."
    )
    return (
        [
            Chart(
                "Efficiency", figure, "At 0.5, a method needs twice the MLE's data to know the shape as well."
            )
        ],
        [Table("Efficiency against the MLE", pd.DataFrame(labelled(result, table) | columns), caption)],
    )


def _diagnostic(result: StudyResult, quantity: str, title: str, caption: str) -> Details:
    """A chart of one diagnostic, and a table of them all."""
    table = result.diagnostics
    if table.empty:
        return [], []
    drawn = by_size(with_margins(table[table["quantity"] == quantity], "mean"))
    figure = method_chart(drawn, method_titles(result), size_title(result.plan.study), _DIAGNOSTICS[quantity])
    columns = {
        **labelled(result, table),
        "Figure": table["quantity"].map(_DIAGNOSTICS),
        "Mean": table["mean"],
        "± mean": table["mean_se"],
    }
    return [Chart(title, figure.update_yaxes(rangemode="tozero"), caption)], [
        Table(title, pd.DataFrame(columns))
    ]


def _estimators(result: StudyResult) -> Details:
    share = percent(result.plan.contamination)
    caption = (
        f"How far the shape moves when {share} of the excesses are {CONTAMINATION_FACTOR} times too large."
    )
    efficiency = _efficiency(result)
    robustness = _diagnostic(result, "shift", "Contamination", caption)
    return efficiency[0] + robustness[0], efficiency[1] + robustness[1]


def _thresholds(result: StudyResult) -> Details:
    return _diagnostic(
        result, "exceedances", "Exceedances chosen", "More give less noise, and risk more bias."
    )


def _samplers(result: StudyResult) -> Details:
    caption = "What 1,000 draws of a group's shape are worth. Under one prior, the RMSEs should agree."
    return _diagnostic(result, "effective_draws", "Gibbs against NUTS", caption)


def _coefficients(result: StudyResult) -> Details:
    table = result.by_item().query("quantity == 'coefficients'").sort_values(["size", "item"], kind="stable")
    largest = table[table["size"] == table["size"].max()]
    drawn = largest.assign(
        place=largest["item"],
        value=largest["truth"] + largest["error_median"],
        low=largest["truth"] + largest["error_low"],
        high=largest["truth"] + largest["error_high"],
    )
    figure = method_chart(drawn, method_titles(result), "Covariate", "Coefficient")
    figure = with_true_values(figure, drawn.drop_duplicates("place")["truth"])
    caption = f"The median and central 95% of the estimates, from samples of {largest['size'].max():,}."
    columns = {
        "Covariate": table["item"],
        "True value": table["truth"],
        "Bias": table["bias"],
        "± bias": table["bias_se"],
        "RMSE": table["rmse"],
        "± RMSE": table["rmse_se"],
        "Coverage (%)": 100 * table["coverage"],
        "± coverage": 100 * table["coverage_se"],
    }
    return (
        [Chart("Each coefficient", figure, caption)],
        [Table("Results by coefficient", pd.DataFrame(labelled(result, table) | columns))],
    )


class FurtherResults(NamedTuple):
    title: str
    make: Callable[[StudyResult], Details]


DETAILS = {
    "estimators": FurtherResults("Efficiency and contamination", _estimators),
    "hill": FurtherResults("The chosen k", _thresholds),
    "selectors": FurtherResults("The chosen thresholds", _thresholds),
    "pooling": FurtherResults("Gibbs against NUTS", _samplers),
    "regression": FurtherResults("Each coefficient", _coefficients),
}
