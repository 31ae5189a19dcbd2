"""How the dynamic premium behaves: as one parameter moves, and against four properties claimed for it."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.claims.distribution import as_claims, check_limit
from tailscope.errors import InputError
from tailscope.premium.model import PremiumModel

PROPERTIES = {
    "Positivity": "The premium is not negative",
    "Monotonicity": "Larger claims cost at least as much",
    "Translation": "Adding c to every claim adds c to the premium",
    "Subadditivity": "Two risks together cost no more than apart",
}
# How far a parameter is moved each way. A shape can be zero or negative, so its span is not relative.
_SHAPE_SPAN = 0.2
_RELATIVE_SPAN = 0.4
_ROUNDING = 1e-9  # relative; a property fails only by more than this


def sensitivity_table(model: PremiumModel) -> pd.DataFrame:
    """Mean, SD, minimum and maximum of the premium over time as each parameter varies."""
    return pd.DataFrame(
        {"parameter": parameter, "value": value, **varied.summary()}
        for parameter in model.terms.values
        for value, varied in family(model, parameter).items()
    )


def tornado(model: PremiumModel) -> pd.DataFrame:
    """The mean premium with a shape moved by 0.1 or another parameter by 20%, widest swing first."""
    rows = []
    for parameter in model.terms.values:
        values = values_around(model, parameter, np.array([-0.5, 0.5]))[[0, -1]]
        low, high = (model.changed(**{parameter: float(value)}).average for value in values)
        rows.append({"parameter": parameter, "from": values[0], "to": values[1], "low": low, "high": high})
    table = pd.DataFrame(rows)
    return table.iloc[np.argsort((table["low"] - table["high"]).to_numpy(), kind="stable")]


def family(model: PremiumModel, parameter: str, count: int = 9) -> dict[float, PremiumModel]:
    values = values_around(model, parameter, np.linspace(-1, 1, count))
    return {float(value): model.changed(**{parameter: float(value)}) for value in values}


def values_around(model: PremiumModel, parameter: str, steps: Floats) -> Floats:
    """A step of 1 adds 0.2 to a shape, and 40% to anything else."""
    value = model.terms.values[parameter]
    if parameter.endswith("shape"):
        # Rounded so that 0.8 + 0.2 is a shape of 1, with an infinite premium rather than a huge one.
        return np.round(value + _SHAPE_SPAN * steps, 12)
    return np.unique(value * (1 + _RELATIVE_SPAN * steps))


def check_properties(losses: ArrayLike, model: PremiumModel, seed: int = 0) -> pd.DataFrame:
    """One row a case: the `premium`, the `bound` that the property sets, and whether it `holds`.

    Risks are built from the claims, and priced with the loadings and the long-run variance held fixed. The
    tail term is each risk's own, over as many of its largest values as exceed the threshold in the claims.
    A failure is a counterexample. A pass covers only the cases tried.
    """
    x = np.minimum(as_claims(losses), check_limit(model.limit))
    price = _pricer(x, model)
    u = model.threshold
    c = float(x.mean())
    shuffled = np.random.default_rng(seed).permutation(x)
    floor = float(np.median(x[x > u]))
    larger = {
        "Every claim 10% larger": 1.1 * x,
        "Every claim raised to at least the threshold": np.maximum(x, u),
        "Every claim raised to at least the median exceedance": np.maximum(x, floor),
    }
    pairs = {
        "The claims and an independent copy": (x, shuffled),
        "The claims and themselves": (x, x),
        "The parts below and above the threshold": (np.minimum(x, u), np.maximum(x - u, 0)),
        "Three times the claims, twice over": (3 * x, 3 * x),
    }
    rows = [
        ("Positivity", "The claims", price(x), "at least", 0.0),
        ("Positivity", "No claims at all", price(0 * x), "at least", 0.0),
        *(("Monotonicity", case, price(y), "at least", price(x)) for case, y in larger.items()),
        ("Translation", "The mean claim added to every claim", price(x + c), "equal to", price(x) + c),
        *(("Subadditivity", k, price(a + b), "at most", price(a) + price(b)) for k, (a, b) in pairs.items()),
    ]
    table = pd.DataFrame(rows, columns=["property", "case", "premium", "relation", "bound"])
    gap = table["premium"] - table["bound"]
    slack = _ROUNDING * (price(x) + c)
    too_low = (gap < -slack) & (table["relation"] != "at most")
    too_high = (gap > slack) & (table["relation"] != "at least")
    return table.assign(holds=~(too_low | too_high))


def _pricer(claims: Floats, model: PremiumModel) -> Callable[[Floats], float]:
    """The mean premium over time of a risk that is given claim for claim."""
    count = int(np.count_nonzero(claims > model.threshold))
    long_run = float(claims.var())
    if count == 0 or long_run == 0:
        raise InputError("No claims vary above the threshold. Lower it, or raise the policy limit.")
    count = min(count, claims.size - 1)
    base, on_tail, on_variance, on_stress = model.terms.loadings
    fixed = base + on_stress * model.conditions.share_stressed
    per_variance = on_variance * model.conditions.mean_variance / long_run

    def price(risk: Floats) -> float:
        largest = np.partition(risk, -count - 1)[-count - 1 :]
        tail = largest[1:].mean() - (largest[0] if model.tail_term == "excess" else 0.0)
        return float(fixed + on_tail * tail + per_variance * risk.var())

    return price
