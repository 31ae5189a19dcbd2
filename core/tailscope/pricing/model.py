"""Next year's claims as estimated from a record: all that a price needs apart from the layer's terms."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from tailscope.cautions import Caution, without
from tailscope.checks import check_number
from tailscope.errors import InputError
from tailscope.pricing.claims import ClaimDistribution
from tailscope.pricing.counts import Counts
from tailscope.pricing.experience import Experience
from tailscope.pricing.experience_checks import record_warnings
from tailscope.pricing.uncertainty import ParameterDraws
from tailscope.tails.gpd_fit import GpdFit


@dataclass(frozen=True, eq=False)
class ClaimsModel:
    claim: ClaimDistribution = field(repr=False)
    counts: Counts
    experience: Experience = field(repr=False)
    draws: ParameterDraws | None = field(repr=False)
    fit: GpdFit | None = field(repr=False)  # unless the tail was given
    reporting_threshold: float = 0.0

    def with_tail(self, shape: float, scale: float) -> "ClaimsModel":
        """A what-if. It is no estimate, so it has no range."""
        return replace(self, claim=replace(self.claim, shape=shape, scale=scale), draws=None, fit=None)

    def is_like(self, other: "ClaimsModel") -> bool:
        def features(model: ClaimsModel) -> tuple[object, ...]:
            claim = model.claim
            return claim.threshold, claim.shape, claim.scale, claim.rate, claim.limit, model.counts

        return features(self) == features(other)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        of_fit = tail_warnings(self.fit.warnings) if self.fit else ()
        return (*of_fit, *record_warnings(self.experience, self.claim, self.counts))


def check_complete(amount: float, name: str, reporting_threshold: float) -> None:
    if reporting_threshold and check_number(amount, name) < reporting_threshold * (1 - 1e-12):
        raise InputError(
            f"The {name} lies below {reporting_threshold:,.7g}, the highest reporting threshold at today's "
            f"prices. Below that, some years lack claims. Raise the {name}."
        )


def tail_warnings(warnings: tuple[Caution, ...]) -> tuple[Caution, ...]:
    """Those that bear on a price. It judges its mean and the years for itself."""
    return without(warnings, "infinite_mean", "clustered", "trend", "sorted")
