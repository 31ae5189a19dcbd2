"""Saving an analysis to one file, and opening it. docs/saved-files.md describes the format."""

import io
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any, TypeVar
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from tailscope.errors import InputError
from tailscope_dashboard.exports import codec
from tailscope_dashboard.exports.format_1 import upgraded
from tailscope_dashboard.exports.restoring import Read, restore, restore_choices
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.sections import all_topics, choice_kinds
from tailscope_dashboard.runtime.uploads import MOST_SAVED_MEGABYTES, SAVED_EXTENSION

FORMAT = "tailscope-analysis"
FORMAT_VERSION = 2
_MANIFEST = "analysis.json"
_MOST_UNPACKED_BYTES = 2_000_000_000
_MOST_RUN_BYTES = 300_000_000  # with three data files of the largest size, still under the limit on uploads
_DAMAGED = "This file is damaged, or is not a saved Tailscope analysis. Use another copy, or save it again."

R = TypeVar("R")


def save_analysis(analysis: Analysis, *, compressed: bool = True) -> bytes:
    # A page may change the analysis meanwhile, and a result must be saved with its own settings.
    analysis = replace(analysis, choices=dict(analysis.choices), jobs=dict(analysis.jobs))
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED if compressed else ZIP_STORED, compresslevel=1) as archive:
        archive.writestr(_MANIFEST, json.dumps(_manifest(analysis, archive), indent=1, allow_nan=False))
        unpacked = _unpacked_bytes(archive)
    if buffer.tell() > MOST_SAVED_MEGABYTES * 1e6 or unpacked > _MOST_UNPACKED_BYTES:
        raise InputError("This analysis is too large to open again. Remove a second file, and save it then.")
    return buffer.getvalue()


def _manifest(analysis: Analysis, archive: ZipFile) -> dict[str, Any]:
    write = codec.writer(archive)
    too_large = runs_too_large(analysis)
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "saved_by": version("tailscope"),
        "source": write(analysis.source.pinned(analysis.series)),
        **{pin.name: pin.value(analysis) for topic in all_topics() for pin in topic.pins},
        # Every topic is written, so that a later change of a default cannot change this analysis.
        "choices": {kind.section: write(analysis.chosen(kind)) for kind in choice_kinds()},
        "topics_seen": sorted(analysis.topics_seen),
        "runs": {name: write(result) for name, result in _results(analysis).items() if name not in too_large},
        "runs_too_large": too_large,
    }


def _results(analysis: Analysis) -> dict[str, Any]:
    """By name, each long run's result that belongs to the present settings."""
    results = {}
    for run in (run for topic in all_topics() for run in topic.runs if run.name in analysis.jobs):
        with suppress(InputError):  # the settings no longer allow this run
            if (result := run.result(analysis)) is not None:
                results[run.name] = result
    return results


def runs_too_large(analysis: Analysis) -> list[str]:
    """The long runs that a saved file leaves out. Their settings and seeds make them again."""
    sizes = {name: analysis.jobs[name].size for name in _results(analysis)}
    left_out = []
    while sum(sizes.values()) > _MOST_RUN_BYTES:
        left_out.append(max(sizes, key=sizes.__getitem__))
        del sizes[left_out[-1]]
    return left_out


def is_saved_analysis(name: str, content: bytes) -> bool:
    with suppress(Exception), ZipFile(io.BytesIO(content)) as archive:  # zipfile fails in many ways
        return _MANIFEST in archive.namelist()
    return name.endswith(SAVED_EXTENSION)


def open_analysis(content: bytes) -> Analysis:
    """What cannot be read is left out, and named in the analysis's `notices`."""
    return _opened(content, restore)


def open_choices(content: bytes) -> dict[str, Choices]:
    """As they were saved. In an opened analysis, a `Pin` may have put a saved value in a rule's place."""
    return _opened(content, restore_choices)


def _opened(content: bytes, restored: Callable[[dict[str, Any], Read], R]) -> R:
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            if _unpacked_bytes(archive) > _MOST_UNPACKED_BYTES:
                raise InputError("This file unpacks to more than 2 GB, more than a saved analysis may hold.")
            manifest = json.loads(archive.read(_MANIFEST))
            _check_format(manifest)
            return restored(upgraded(manifest), codec.reader(archive))
    except InputError:
        raise
    except Exception as error:  # damage can surface in any of the zip, JSON, NumPy and Parquet readers
        raise InputError(_DAMAGED) from error


def _unpacked_bytes(archive: ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _check_format(manifest: dict[str, Any]) -> None:
    if manifest["format"] != FORMAT or manifest["version"] < 1:
        raise InputError(_DAMAGED)
    if manifest["version"] > FORMAT_VERSION:
        raise InputError(
            f"This file was saved by a newer Tailscope, in format {manifest['version']:d}; "
            f"this one reads up to format {FORMAT_VERSION}. Upgrade Tailscope to open it."
        )
