"""Calm and stressed states: the HMM, the classifier and the switching GARCH."""

import math

import numpy as np
import pandas as pd

from tailscope.errors import InputError
from tailscope.regimes.classifier import RegimeClassifier
from tailscope.regimes.fit import RegimeFit
from tailscope.regimes.hidden_markov import STATES
from tailscope.regimes.switching_garch import SwitchingGarchFit
from tailscope_dashboard.analysis import regimes as states
from tailscope_dashboard.analysis.numerals import decimals, number, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts import regimes as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic

_NAMES = [state.capitalize() for state in STATES]
_LEVEL = 0.99


def chance(probability: float) -> str:
    """A model's probability is never shown as a certainty."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def volatility_source(analysis: Analysis, regimes: RegimeFit) -> str:
    recipe, name = regimes.recipe, states.sources(analysis)[states.source_of(analysis)]
    treated = "changes" if recipe.differenced else "values"
    treated += " on a log scale" * (recipe.transform != "none")
    return f"Source of volatility: {name}. GARCH(1,1) is fitted to its {treated}."


def regime_finding(analysis: Analysis) -> Finding:
    regimes, step = states.regimes_of(analysis), states.step_of(analysis)
    source = volatility_source(analysis, regimes)
    if regimes.hmm is None:
        sentence = "Volatility is steady, so there are no stressed periods to find."
        return Finding(sentence, warnings=regimes.warnings, method=source)
    stress = chance(regimes.next_probability)
    doubt = ", if there are two states at all" * (regimes.evidence == "weak")
    metrics = [
        Metric("Probability of stress", stress, "at the end of the data"),
        Metric("Volatility now", f"{number(math.sqrt(regimes.next_variance), 3)}×", "its long-run level"),
    ]
    metrics += [
        Metric(
            f"A {name} spell lasts",
            f"{number(row['duration'], 2)} {step}s",
            f"{row['share']:.0%} of the time",
        )
        for name, row in regimes.states.iterrows()
    ]
    metrics.append(Metric("Evidence for two states", regimes.evidence.capitalize(), "against one GARCH"))
    return Finding(
        f"The latest state is {STATES[regimes.next_stressed]}: the probability of stress is {stress}{doubt}.",
        metrics,
        regimes.warnings,
        f"{source} States come from a two-state hidden Markov model (HMM) of the volatility.",
    )


def _signal_units(analysis: Analysis, regimes: RegimeFit) -> Units:
    own = regimes.recipe.transform == "none" and not regimes.recipe.from_market
    return analysis.units if own else Units()


def state_charts(analysis: Analysis) -> list[Chart]:
    regimes, units = states.regimes_of(analysis), analysis.units
    hindsight = analysis.chosen(states.RegimeChoices).hindsight
    probability = regimes.history["smoothed" if hindsight else "probability"]
    stressed, steps = probability > 0.5, regimes.steps_before
    by_loss = np.append(stressed, regimes.next_stressed)[steps] & (steps >= 0)
    when = "with hindsight, which prices never use" if hindsight else "as known at the time"
    return [
        Chart(
            f"Stressed periods, {when}",
            charts.state_chart(
                units.factor * regimes.losses, pd.Series(by_loss, regimes.losses.index), units.label()
            ),
        ),
        Chart(
            "Volatility",
            charts.state_chart(regimes.history["variance"] ** 0.5, stressed, "Times the long-run level", 260),
        ),
        Chart("Probability of stress", charts.probability_chart(probability, "")),
    ]


def state_tables(analysis: Analysis) -> list[Table]:
    regimes, step = states.regimes_of(analysis), states.step_of(analysis)
    if regimes.hmm is None:
        return []
    found, moves = regimes.states, 100 * regimes.transition
    columns = {
        "From": _NAMES,
        "To calm (%)": moves["calm"],
        "To stressed (%)": moves["stressed"],
        f"Expected duration ({step}s)": found["duration"],
        "Share of time (%)": 100 * found["share"],
        "Volatility, times long-run": found["relative_volatility"],
    }
    return [
        Table("Transitions and durations", pd.DataFrame(columns), f"The chance of each move in one {step}.")
    ]


def classifier_section(analysis: Analysis, classifier: RegimeClassifier) -> Section:
    ours, baseline = percent(classifier.agreement, 3), percent(classifier.baseline_agreement, 3)
    folds, stressed = classifier.folds, states.regimes_of(analysis).history["probability"] > 0.5
    finding = Finding(
        f"On later data the classifier agrees with the HMM {ours} of the time; "
        f'"tomorrow is like today" agrees {baseline}.',
        [
            Metric("Classifier", ours, "agreement"),
            Metric("Baseline", baseline, "agreement"),
            Metric(
                "Switches called",
                f"{classifier.switches_caught:,} of {classifier.switches:,}",
                "the baseline calls none",
            ),
            Metric("Classifier's probability", chance(classifier.next_probability), "of stress now"),
        ],
        classifier.warnings,
        "Gradient boosting, trained only on steps before those it is tested on. Its labels come from the "
        "HMM, fitted to the whole record, so agreement is not accuracy.",
    )
    table = {
        "From": folds["from"],
        "To": folds["to"],
        "Classifier (%)": 100 * folds["agreement"],
        "Baseline (%)": 100 * folds["baseline"],
    }
    return Section(
        finding,
        [
            Chart(
                "Which inputs matter",
                charts.importance_chart(classifier.importance),
                "What is lost when an input is shuffled in the test periods.",
            ),
            Chart(
                "The classifier's forecasts",
                charts.probability_chart(classifier.probability, "Classifier", stressed),
                "The shading is the HMM's. The first stretch is for training only.",
            ),
        ],
        [Table("Agreement in each test period", pd.DataFrame(table))],
        [
            states.classifier_script(analysis),
            'print("Agreement", classifier.agreement, classifier.baseline_agreement)',
        ],
    )


def switching_section(analysis: Analysis) -> Section:
    regimes, step = states.regimes_of(analysis), states.step_of(analysis)
    if (fit := regimes.switching) is None:
        raise InputError(
            "The switching model needs 250 steps, few of them equal. Use a longer record or another source "
            "of volatility."
        )
    units, (calm, stressed) = _signal_units(analysis, regimes), fit.states["volatility"]
    metrics = [
        Metric("Switching model's probability", chance(fit.next_stressed), "of stress now"),
        Metric("Gain in BIC", decimals(fit.bic_gain, 1), "over one GARCH", "Above 10 is strong evidence."),
    ]
    if units is analysis.units and not regimes.recipe.differenced:
        metrics += [
            Metric(f"{percent(_LEVEL)} {name}", units.figure(figure(_LEVEL)), f"next {step}")
            for name, figure in (("VaR", fit.value_at_risk), ("ES", fit.expected_shortfall))
        ]
    shapes = " and ".join(decimals(shape, 2) for shape in fit.states["shape"])
    finding = Finding(
        f"With a GARCH and a tail for each state, stress is {number(stressed / calm, 2)} times as volatile "
        f"as calm. The tail shapes, calm then stressed, are {shapes}.",
        metrics,
        fit.warnings,
        "Markov-switching GARCH with t innovations, and a GPD on each state's standardised residuals. It "
        "finds its own states, which can differ from the HMM's. The Backtest page can test it.",
    )
    chart = charts.probability_chart(
        fit.probabilities["predicted"], "Switching GARCH", regimes.history["probability"] > 0.5
    )
    return Section(
        finding,
        [
            Chart(
                "The switching model's states", chart, "As known before each step. The shading is the HMM's."
            )
        ],
        [_switching_table(fit, units, step)],
        ['print("Gain in BIC", regimes.switching.bic_gain)', "print(regimes.switching.states.T)"],
    )


def _switching_table(fit: SwitchingGarchFit, units: Units, step: str) -> Table:
    rows = {
        "volatility": (units.label("Typical volatility"), units.factor),
        "stay": ("Chance of staying (%)", 100),
        "duration": (f"Expected duration ({step}s)", 1),
        "omega": ("Constant ω" + f" ({units.unit} squared)" * bool(units.unit), units.factor**2),
        "alpha": ("Response to a shock α", 1),
        "beta": ("Memory β", 1),
        "dof": ("Degrees of freedom", 1),
        "threshold": ("Tail threshold (volatilities)", 1),
        "shape": ("Tail shape ξ", 1),
        "scale": ("Tail scale σ (volatilities)", 1),
        "n_exceedances": ("Exceedances, weighted", 1),
    }
    labels, factors = zip(*rows.values(), strict=True)
    columns = {"Parameter": labels}
    for state, name in zip(STATES, _NAMES, strict=True):
        for title, table in ((name, fit.states), (f"{name}, standard error", fit.standard_errors)):
            columns[title] = table.loc[state].reindex(list(rows)).to_numpy(dtype=float) * factors
    return Table("Switching GARCH and tails", pd.DataFrame(columns))


def _section(analysis: Analysis) -> Section:
    finding, details = regime_finding(analysis), []
    if classifier := states.CLASSIFIER_RUN.result(analysis):
        details.append(classifier_section(analysis, classifier))
    if states.regimes_of(analysis).switching:
        details.append(switching_section(analysis))
    words = [finding.method, *(f"{part.finding.sentence} {part.finding.method}" for part in details)]
    script = [
        states.regimes_script(analysis),
        'print("Probability of stress", regimes.next_probability, "evidence", regimes.evidence)',
        "print(regimes.states, regimes.transition, sep='\\n')",
    ]
    return Section(
        Finding(finding.sentence, finding.metrics, finding.warnings, " ".join(words)),
        [*state_charts(analysis), *(chart for part in details for chart in part.charts)],
        [*state_tables(analysis), *(table for part in details for table in part.tables)],
        [*script, *(line for part in details for line in part.script)],
    )


REGIMES = Topic("regimes", "Regimes", _section, [states.RegimeChoices], [states.CLASSIFIER_RUN])
