"""One specification of a model, from which come both the next forecast and its backtest."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope.backtest.evaluation import check_var_level
from tailscope.backtest.fitted import Model, Settings, Window
from tailscope.backtest.models import MODELS
from tailscope.backtest.process_models import BUILT_IN, LOG_ROLLING
from tailscope.checks import Floats, check_choice, check_count
from tailscope.errors import InputError
from tailscope.garch.fit import INNOVATIONS
from tailscope.point_process.covariates import PARAMETERS, Terms, named, used_columns
from tailscope.timeseries.residual_tail import check_tail_share

ChosenTerms = Mapping[str, Sequence[Hashable]]


@dataclass(frozen=True, eq=False)
class Specification:
    model: Model
    window: int
    growing: bool
    settings: Settings
    covariates: dict[str, Floats]

    def window_before(self, losses: Floats, end: int) -> Window:
        """All that a fit may see for the loss at position `end`."""
        start = 0 if self.growing else max(end - self.window, 0)
        return Window(losses[start:end], {name: column[start:] for name, column in self.covariates.items()})


def specify(
    model: str,
    levels: Sequence[float] | float,
    window: int,
    *,
    growing: bool,
    tail_share: float,
    innovations: str,
    autoregressive: bool,
    asymmetric: bool,
    covariates: pd.DataFrame,
    terms: ChosenTerms | None,
) -> Specification:
    check_choice(model, "model", MODELS)
    check_choice(innovations, "innovations", INNOVATIONS)
    chosen = MODELS[model]
    window = check_count(window, f"The window of the {chosen.title} model", chosen.least_window)
    checked_terms = _checked_terms(model, list(covariates), terms)
    settings = Settings(
        levels=_checked_levels(levels),
        tail_share=check_tail_share(tail_share),
        student=innovations == "t",
        autoregressive=bool(autoregressive),
        asymmetric=bool(asymmetric),
        terms=checked_terms,
    )
    table = used_columns(covariates, checked_terms)
    return Specification(chosen, window, growing, settings, {name: table[name].to_numpy() for name in table})


def _checked_levels(levels: Sequence[float] | float) -> Floats:
    listed = np.ravel(np.asarray(levels, dtype=object)).tolist()
    if not listed:
        raise InputError("There are no levels. Give at least one, such as 0.99.")
    return np.array(list(dict.fromkeys(map(check_var_level, listed))))


def _checked_terms(model: str, columns: list[str], terms: ChosenTerms | None) -> Terms:
    if reserved := [name for name in columns if name in BUILT_IN]:
        raise InputError(f"The covariate {reserved[0]!r} is worked out in each window. Rename your column.")
    if terms is None:
        usual = columns or ([LOG_ROLLING] if model == "point_process_linear" else [])
        terms = {"location": usual, "log_scale": usual}
    if not isinstance(terms, Mapping):
        raise InputError('The terms are no mapping. Pass one such as {"location": ["rate"]}.')
    for parameter in terms:
        check_choice(parameter, "parameter", PARAMETERS)
    return {name: named([*columns, *BUILT_IN], terms.get(name, ())) for name in PARAMETERS}
