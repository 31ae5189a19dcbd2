from dataclasses import dataclass
from typing import ClassVar

from tailscope_dashboard.model.analysis import Choices
from tailscope_dashboard.model.findings import Finding, Metric, Section
from tailscope_dashboard.model.topic import Topic


@dataclass(frozen=True)
class ToyChoices(Choices):
    section: ClassVar[str] = "toy"

    rank: int = 1


def section(analysis):
    rank = analysis.chosen(ToyChoices).rank
    loss = analysis.units.figure(analysis.series.losses.nlargest(rank).iloc[-1])
    return Section(
        Finding(f"Loss number {rank} by size is {loss}.", [Metric("Ranked loss", loss)]),
        script=[f'print("Ranked loss", round(series.losses.nlargest({rank!r}).iloc[-1], 3))'],
    )


TOY = Topic("toy", "Toy", section, [ToyChoices])
