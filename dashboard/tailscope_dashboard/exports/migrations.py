"""Older manifests, brought up to the present format with their meaning kept."""

import json
from pathlib import Path
from typing import Any

from tailscope_dashboard.findings.topics import CHOICE_KINDS


def upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    return _from_format_1(manifest) if manifest["version"] == 1 else manifest


def _from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 1 left out each topic that stood at its defaults, so those defaults are written down."""
    defaults = json.loads(Path(__file__).with_name("format_1_defaults.json").read_text(encoding="utf-8"))
    choices = dict(manifest["choices"])
    for kind in CHOICE_KINDS:
        section = kind.section
        choices[section] = {**kind.before_format_2, **defaults.get(section, {}), **choices.get(section, {})}
    return {**manifest, "choices": choices}
