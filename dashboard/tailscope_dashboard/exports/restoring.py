"""A saved manifest as an analysis again. Whatever cannot be read is left out and named."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any, get_type_hints

import tailscope as ts
from tailscope_dashboard.exports.format_1 import reread
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.numerals import listed
from tailscope_dashboard.model.sections import all_topics, choice_kinds
from tailscope_dashboard.model.source import Source

Read = Callable[[Any, Any], Any]


@dataclass
class _LeftOut:
    unknown: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    reset_sections: set[str] = field(default_factory=set)  # where a setting went back to its default

    def notices(self) -> list[str]:
        notices = []
        if self.unknown:
            notices.append(
                f"The saved file holds {listed(self.unknown)}, which this Tailscope does not know and left "
                "out. The rest opened. A newer Tailscope may open it whole."
            )
        if self.unreadable:
            notices.append(
                f"From the saved file, {listed(self.unreadable)} could not be read and was left out. "
                "The rest opened. Set or run it again on its page."
            )
        return notices


def restore(manifest: dict[str, Any], read: Read) -> Analysis:
    left_out = _LeftOut()
    source = _with_known_options(read(manifest["source"], Source), left_out)
    analysis, corrections = reread(source) if manifest["version"] == 1 else (Analysis.of(source), [])
    analysis.choices = _choices(manifest["choices"], read, left_out)

    seen = set(manifest["topics_seen"])
    known = {topic.name for topic in all_topics()}
    analysis.topics_seen = seen & known
    left_out.unknown += [f"the topic {name}" for name in sorted(seen - known)]
    for pin in (pin for topic in all_topics() for pin in topic.pins if manifest.get(pin.name) is not None):
        pin.restore(analysis, manifest[pin.name])
    _restore_runs(analysis, manifest, read, left_out)

    analysis.notices += [*corrections, *left_out.notices()]
    analysis.notices += [
        f"The run {name} was too large to save. Run it again on its page: its settings and seed are kept."
        for name in manifest.get("runs_too_large", [])
    ]
    return analysis


def restore_choices(manifest: dict[str, Any], read: Read) -> dict[str, Choices]:
    return _choices(manifest["choices"], read, _LeftOut())


def _with_known_options(source: Source, left_out: _LeftOut) -> Source:
    known = inspect.signature(ts.read_series).parameters
    left_out.unknown += [f"the reading option {name}" for name in source.options if name not in known]
    return replace(source, options={name: value for name, value in source.options.items() if name in known})


def _choices(forms: dict[str, Any], read: Read, left_out: _LeftOut) -> dict[str, Choices]:
    kinds = {kind.section: kind for kind in choice_kinds()}
    choices = {}
    for section, form in forms.items():
        if section in kinds:
            choices[section] = kinds[section](**_settings(kinds[section], form, read, left_out))
        else:
            left_out.unknown.append(f"the settings {section}")
    return choices


def _settings(kind: type[Choices], form: dict[str, Any], read: Read, left_out: _LeftOut) -> dict[str, Any]:
    types = get_type_hints(kind)
    known = {each.name for each in fields(kind)}
    settings = {}
    for name, value in form.items():
        title = f"the setting {kind.section}.{name}"
        if name not in known:
            left_out.unknown.append(title)
            continue
        try:
            settings[name] = read(value, types[name])
        except Exception:  # each type fails in its own way
            left_out.unreadable.append(title)
            left_out.reset_sections.add(kind.section)
    return settings


def _restore_runs(analysis: Analysis, manifest: dict[str, Any], read: Read, left_out: _LeftOut) -> None:
    forms, release = manifest["runs"], manifest.get("saved_by", "")
    known = {run.name for topic in all_topics() for run in topic.runs}
    left_out.unknown += [f"the run {name}" for name in forms if name not in known]
    for topic in all_topics():
        # A result must not appear beside settings that it was not computed from.
        inputs = {
            kind.section for each in all_topics() if each is topic or each.always for kind in each.choices
        }
        for run in (run for run in topic.runs if run.name in forms):
            if inputs.isdisjoint(left_out.reset_sections):
                with suppress(Exception):  # damage can surface in the zip, NumPy and Parquet readers
                    result = read(forms[run.name], run.result_type)
                    run.restore(analysis, run.reopened(result, analysis, release))
            if run.name not in analysis.jobs:
                left_out.unreadable.append(f"the run {run.name}")
