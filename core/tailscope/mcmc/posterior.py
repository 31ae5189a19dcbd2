"""What every sampled model returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.mcmc import diagnostics


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws as (chain, draw) or (chain, draw, label). Diagnostics are worked out when first asked for."""

    draws: dict[str, Floats] = field(repr=False)
    diverging: NDArray[np.bool_] = field(repr=False)  # (chain, draw)
    sampler: str
    warmup: int
    seed: int

    @property
    def divergences(self) -> int:
        return int(self.diverging.sum())

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """Mean, SD, 95% HDI, MCSE, bulk and tail ESS and R-hat, with a row for each parameter."""
        return diagnostics.summarise(self.parameters())

    @property
    def is_diagnosed(self) -> bool:
        """Whether `diagnostics` and `warnings` can be read without a wait."""
        return "diagnostics" in vars(self)

    @cached_property
    def sampler_warnings(self) -> tuple[Caution, ...]:
        return diagnostics.convergence_warnings(
            self.diagnostics, float(self.diverging.mean()), len(self.diverging)
        )

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """Doubts about the sampling, then about the model."""
        return self.sampler_warnings + self._model_warnings()

    def parameters(self) -> dict[str, Floats]:
        """Each single number's draws as (chain, draw), under names such as "shape[north]"."""
        single = {name: draws for name, draws in self.draws.items() if draws.ndim == 2}
        for name, draws in self.draws.items():
            if draws.ndim == 3:
                single |= {f"{name}[{label}]": draws[..., i] for i, label in enumerate(self._axis()[1])}
        return single

    def to_frame(self) -> pd.DataFrame:
        """A row for each draw."""
        chain, draw = np.indices(self.diverging.shape)
        columns: dict[str, Any] = {
            "chain": chain,
            "draw": draw,
            "diverging": self.diverging,
            **self.parameters(),
        }
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def to_arviz(self) -> Any:
        """The draws and divergences as ArviZ holds them. Needs the arviz package."""
        import arviz

        axis, labels = self._axis()
        dims = {name: [axis] for name, draws in self.draws.items() if draws.ndim == 3}
        coords = {axis: list(map(str, labels))} if dims else {}
        groups: dict[str, Any] = {"posterior": self.draws, "sample_stats": {"diverging": self.diverging}}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, coords=coords, dims=dims)
        return arviz.from_dict(groups, coords=coords, dims=dims)

    def _axis(self) -> tuple[str, Sequence[Any]]:
        """The name and the labels of the draws' third axis."""
        return "", ()

    def _model_warnings(self) -> tuple[Caution, ...]:
        return ()
