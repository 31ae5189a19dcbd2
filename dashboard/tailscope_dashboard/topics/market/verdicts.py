"""The result of a backtest in words, with its most serious fault first."""

from tailscope.backtest.evaluation import VarEvaluation, has_failed
from tailscope_dashboard.model.numerals import Numeral, count, listed, number

_LABELS = {
    "too_many": "Rejected: too many breaches",
    "too_few": "Rejected: too few breaches",
    "predictable": "Right count, but wrong timing",
    "shortfall": "ES is too low",
    "too_short": "Too few forecasts to judge",
    "passes": "Passes",
}
_CLAUSES = {
    "too_many": "it was breached too often",
    "too_few": "it was breached too seldom",
    "predictable": "its breaches did not come at random",
    "shortfall": "its breaches were larger than its ES allows",
}
_MOST_CLAUSES = 3


def tally(evaluation: VarEvaluation) -> str:
    breaches = "1 breach" if evaluation.n_breaches == 1 else f"{count(evaluation.n_breaches)} breaches"
    return f"{breaches} against {expected_count(evaluation)} expected"


def expected_count(evaluation: VarEvaluation) -> Numeral:
    expected = evaluation.expected_breaches
    return number(expected, max(2, len(str(round(expected)))))


def _red_spell(evaluation: VarEvaluation, noun: str) -> str:
    return f"1 {noun}" if evaluation.red_days == 1 else f"{count(evaluation.red_days)} {noun}s"


def verdict_label(evaluation: VarEvaluation, noun: str) -> str:
    """For a table or the line beneath a figure."""
    worst = next(iter(evaluation.faults), evaluation.verdict)
    if worst == "gross_breach":
        return f"Rejected: a loss of {number(evaluation.worst_multiple, 2)} times VaR"
    if worst == "red_zone":
        rest = "rejected" if has_failed(evaluation) else "tests pass"
        return f"Red on {_red_spell(evaluation, noun)}; {rest}"
    return _LABELS[worst]


def _clause(fault: str, evaluation: VarEvaluation, noun: str) -> str:
    if fault == "gross_breach":
        return f"one loss was {number(evaluation.worst_multiple, 2)} times its VaR"
    if fault == "red_zone":
        still = ", and still is" if evaluation.traffic_light == "red" else ""
        return f"its traffic light was red on {_red_spell(evaluation, noun)}{still}"
    return _CLAUSES[fault]


def verdict_phrase(evaluation: VarEvaluation, noun: str) -> str:
    """What follows a model's name in a sentence."""
    faults = listed([_clause(fault, evaluation, noun) for fault in evaluation.faults[:_MOST_CLAUSES]])
    if has_failed(evaluation):
        return f"fails its backtest: {faults} ({tally(evaluation)})"
    if faults:
        return f"is in doubt: {faults}, though no test rejects it ({tally(evaluation)})"
    if evaluation.verdict == "too_short":
        return f"has too few forecasts to judge, with {tally(evaluation)}"
    return f"passes its backtest, with {tally(evaluation)}"


def verdict_word(evaluation: VarEvaluation) -> str:
    if has_failed(evaluation):
        return "Fails"
    if evaluation.faults:
        return "In doubt"
    return "Passes" if evaluation.verdict == "passes" else "Too short"
