"""Priors of the GPD models. Scales are in units of the median excess, so no prior depends on units."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from tailscope.checks import Floats, check_choice, check_number, check_positive
from tailscope.errors import InputError


@dataclass(frozen=True)
class Prior:
    """Normal priors for the mean shape and mean log scale, and priors for the spreads between groups.

    A spread is half-normal with the given scale. With `inverse_gamma` above zero, its square is
    inverse-gamma with that shape and the given scale. One series has no spreads.
    """

    shape_mean: float = 0.0
    shape_sd: float = 0.5
    log_scale_mean: float = 0.0
    log_scale_sd: float = 2.0
    shape_spread: float = 0.25
    log_scale_spread: float = 1.0
    inverse_gamma: float = 0.0

    def table(self) -> Floats:
        """A row for the shape and one for the log scale, as the samplers take them."""
        shape = self.shape_mean, self.shape_sd, self.shape_spread, self.inverse_gamma
        log_scale = self.log_scale_mean, self.log_scale_sd, self.log_scale_spread, self.inverse_gamma
        return np.array([shape, log_scale])


_PAPER = Prior(shape_sd=10.0, log_scale_sd=10.0, shape_spread=2.0, log_scale_spread=2.0, inverse_gamma=2.0)
GROUP_PRIORS = {"default": Prior(), "paper": _PAPER}
# With no other groups to learn from, a narrower prior would talk a very heavy tail down.
SERIES_PRIORS = {"default": Prior(shape_sd=1.0), "paper": _PAPER}

PriorChoice = str | Mapping[str, float] | Prior


def chosen_prior(choice: PriorChoice, named: Mapping[str, Prior]) -> Prior:
    """A prior by name, or the default with the changes in a mapping."""
    changes = asdict(choice) if isinstance(choice, Prior) else choice
    if not isinstance(changes, Mapping):
        check_choice(changes, "prior", named)
        return named[changes]
    for name, value in changes.items():
        check_choice(name, "prior setting", asdict(Prior()))
        may_be_zero = name.endswith("_mean") or (name == "inverse_gamma" and value == 0)
        (check_number if may_be_zero else check_positive)(value, f"prior's {name}")
    prior = replace(named["default"], **{name: float(value) for name, value in changes.items()})
    if prior.shape_mean <= -1:
        raise InputError(
            f"Shapes lie above -1, so the prior's shape_mean must too, not {prior.shape_mean:g}."
        )
    return prior
