"""Calm and stressed states: the HMM, the classifier and the switching GARCH."""

import math

import numpy as np
import pandas as pd

from tailscope.errors import InputError
from tailscope.regimes.classifier import RegimeClassifier
from tailscope.regimes.fit import RegimeFit
from tailscope.regimes.hidden_markov import STATES
from tailscope.regimes.states import States
from tailscope.regimes.switching_garch import STRONG_BIC_GAIN, SwitchingGarchFit
from tailscope.shares import shortfall_share
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import Numeral, capitalised, decimals, number, percent
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.regimes import charts
from tailscope_dashboard.topics.regimes import choices as states

_NAMES = [state.capitalize() for state in STATES]
_LEVEL = 0.99
_ASSUMPTIONS = (
    "Stressed means that losses are swinging much more than usual, not that a large one is due.",
    "There are taken to be two states, which behave as they have over the record.",
)


def chance(probability: float) -> Numeral:
    """A model's probability is never shown as a certainty."""
    text = "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"
    return Numeral(text, 100 * probability, "%")


def _followed(regimes: States) -> str:
    treated = "changes" if regimes.recipe.differenced else "values"
    return treated if regimes.recipe.transform == "none" else f"{treated} on a log scale"


def _method(analysis: Analysis, regimes: States) -> str:
    sentences = [
        f"Source of volatility: {states.source_name(analysis)}.",
        f"GARCH(1,1) is fitted to its {_followed(regimes)}.",
    ]
    if note := claims_of(analysis).note:
        sentences.append(f"The losses are those of the pricing pages: {note}.")
    if regimes.hmm:
        sentences.append("States come from a two-state hidden Markov model (HMM) of the volatility.")
    if regimes.hmm and analysis.chosen(states.RegimeChoices).strict:
        sentences.append("Only volatility above its long-run level can count as stressed.")
    return " ".join(sentences)


def regime_finding(analysis: Analysis, regimes: States) -> Finding:
    """Complete for a `RegimeFit`. For the states alone, the evidence is still to come."""
    method = _method(analysis, regimes)
    if regimes.hmm is None:
        sentence = "Volatility is steady, so there are no stressed periods to find."
        return Finding(sentence, warnings=regimes.warnings, method=method)
    evidence = regimes.evidence if isinstance(regimes, RegimeFit) else "not yet known"
    stress = chance(regimes.next_probability)
    level = number(math.sqrt(regimes.next_variance))
    step = states.step_of(analysis)
    is_plain = regimes.recipe.transform == "none" and not regimes.recipe.differenced
    metrics = [
        Metric("Probability of stress", stress, "at the end of the data"),
        Metric(
            "Volatility now",
            Numeral(f"{level}×", level.value),
            "its long-run level" if is_plain else f"its long-run level, for {_followed(regimes)}",
        ),
    ]
    for name, row in regimes.states.iterrows():
        steps = number(row["duration"], 2 if row["duration"] < 100 else 3)
        lasts = Numeral(f"{steps} {step}s", steps.value, f"{step}s")
        metrics.append(Metric(f"A {name} spell lasts", lasts, f"{row['share']:.0%} of the time"))
    metrics.append(Metric("Evidence for two states", capitalised(evidence), "against one GARCH"))
    doubt = ", if there are two states at all" if evidence == "weak" else ""
    return Finding(
        f"The latest state is {STATES[regimes.next_stressed]}: volatility is {level} times its long-run "
        f"level, and the probability of stress is {stress}{doubt}.",
        metrics,
        regimes.warnings,
        method,
    )


def _signal_units(analysis: Analysis, regimes: States) -> Units:
    own = regimes.recipe.transform == "none" and not regimes.recipe.from_market
    return analysis.units if own else Units()


def state_charts(analysis: Analysis) -> list[Chart]:
    hindsight = analysis.chosen(states.RegimeChoices).hindsight
    return analysis.cached(_state_charts, states.states_of(analysis), analysis.units.of_value, hindsight)


def _state_charts(regimes: States, units: Units, hindsight: bool) -> list[Chart]:
    probability = regimes.history["smoothed" if hindsight else "probability"]
    stressed = probability > 0.5
    steps = regimes.steps_before
    by_loss = pd.Series(
        np.append(stressed, regimes.next_stressed)[steps] & (steps >= 0), regimes.losses.index
    )
    when = "with hindsight, which prices never use" if hindsight else "as known at the time"
    volatility = regimes.history["variance"] ** 0.5
    return [
        Chart(
            f"Stressed periods, {when}",
            charts.state_chart(units.shown(regimes.losses), by_loss, units.label()),
        ),
        Chart("Volatility", charts.state_chart(volatility, stressed, "Times the long-run level", 260)),
        Chart("Probability of stress", charts.probability_chart(probability, "")),
    ]


def state_tables(analysis: Analysis) -> list[Table]:
    regimes = states.states_of(analysis)
    step = states.step_of(analysis)
    if regimes.hmm is None:
        return []
    table = regimes.states
    moves = 100 * regimes.transition
    columns = {
        "From": _NAMES,
        "To calm (%)": moves["calm"],
        "To stressed (%)": moves["stressed"],
        f"Expected duration ({step}s)": table["duration"],
        "Share of time (%)": 100 * table["share"],
        "Volatility, times long-run": table["relative_volatility"],
    }
    return [
        Table("Transitions and durations", pd.DataFrame(columns), f"The chance of each move in one {step}.")
    ]


def classifier_section(analysis: Analysis, classifier: RegimeClassifier) -> Section:
    ours, baseline = percent(classifier.agreement, 3), percent(classifier.baseline_agreement, 3)
    folds = classifier.folds
    stressed = states.states_of(analysis).history["probability"] > 0.5
    finding = Finding(
        f"On later data the classifier agrees with the HMM {ours} of the time; "
        f'"tomorrow is like today" agrees {baseline}.',
        [
            Metric("Classifier", ours, "agreement"),
            Metric("Baseline", baseline, "agreement"),
            Metric(
                "Switches called",
                Numeral(
                    f"{classifier.switches_caught:,} of {classifier.switches:,}", classifier.switches_caught
                ),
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
    regimes = states.regimes_of(analysis)
    step = states.step_of(analysis)
    if (fit := regimes.switching) is None:
        raise InputError(
            "The switching model needs 250 steps, few of them equal. Use a longer record or another source "
            "of volatility."
        )
    units = _signal_units(analysis, regimes)
    calm, stressed = fit.states["volatility"]
    strong = f"Strong evidence needs {STRONG_BIC_GAIN:g} or more, and states that last."
    metrics = [
        Metric("Switching model's probability", chance(fit.next_stressed), "of stress now"),
        Metric("Gain in BIC", decimals(fit.bic_gain, 1), "over one GARCH", strong),
    ]
    if units is analysis.units and not regimes.recipe.differenced:
        metrics += _next_risk(fit, units, step)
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


def _next_risk(fit: SwitchingGarchFit, units: Units, step: str) -> list[Metric]:
    if units.logarithmic:
        shortfall = shortfall_share(fit.value_at_risk, _LEVEL, short=units.name == "rise")
    else:
        shortfall = fit.expected_shortfall(_LEVEL)
    return [
        Metric(f"{percent(_LEVEL)} VaR", units.of_value.figure(fit.value_at_risk(_LEVEL)), f"next {step}"),
        Metric(f"{percent(_LEVEL)} ES", units.of_shares.figure(shortfall), f"next {step}"),
    ]


def _switching_table(fit: SwitchingGarchFit, units: Units, step: str) -> Table:
    rows = {
        "volatility": (units.label("Typical volatility"), units.factor),
        "stay": ("Chance of staying (%)", 100),
        "duration": (f"Expected duration ({step}s)", 1),
        "omega": (f"Constant ω ({units.symbol} squared)" if units.unit else "Constant ω", units.factor**2),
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


def brief_section(analysis: Analysis) -> Section:
    finding = regime_finding(analysis, states.regimes_of(analysis))
    return Section(finding, state_charts(analysis)[:1], assumptions=_ASSUMPTIONS)


def full_section(analysis: Analysis) -> Section:
    regimes = states.regimes_of(analysis)
    finding = regime_finding(analysis, regimes)
    details = []
    if classifier := states.CLASSIFIER_RUN.result(analysis):
        details.append(classifier_section(analysis, classifier))
    if regimes.switching:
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
        _ASSUMPTIONS,
    )
