"""What the user adds to the report, and which parts it holds."""

from dataclasses import dataclass
from typing import Any, ClassVar

from tailscope_dashboard.model.analysis import Choices


@dataclass(frozen=True)
class ReportChoices(Choices):
    section: ClassVar[str] = "report"
    before_format_2: ClassVar[dict[str, Any]] = {"every_page_seen": True}

    title: str = ""
    author: str = ""
    notes: str = ""
    appendix: bool = True
    added: tuple[str, ...] = ()  # topics, beside those that are in by default
    removed: tuple[str, ...] = ()
    every_page_seen: bool = False  # else only the topics that were worked on are in by default
