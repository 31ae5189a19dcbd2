"""Saving an analysis to one file, and opening it. docs/saved-files.md describes the format."""

import io
import json
from contextlib import suppress
from importlib.metadata import version
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from tailscope.errors import InputError
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.source import Source
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.exports import codec
from tailscope_dashboard.exports.migrations import upgraded
from tailscope_dashboard.findings.topics import TOPICS

EXTENSION = "tailscope"
FORMAT = "tailscope-analysis"
FORMAT_VERSION = 2
_MANIFEST = "analysis.json"
_MOST_UNPACKED_BYTES = 2_000_000_000
_DAMAGED = "This file is damaged, or is not a saved Tailscope analysis. Use another copy, or save it again."


def save_analysis(analysis: Analysis) -> bytes:
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        write, runs, threshold = codec.writer(archive), {}, None
        for run in (run for topic in TOPICS for run in topic.runs if run.name in analysis.jobs):
            with suppress(InputError):  # the settings no longer allow this run
                if (result := run.result(analysis)) is not None:
                    runs[run.name] = write(result)
        with suppress(InputError):
            threshold = tail_of(analysis).threshold
        manifest = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "saved_by": version("tailscope"),
            "source": write(analysis.source.pinned(analysis.series)),
            "threshold": threshold,
            "choices": {section: write(choices) for section, choices in analysis.choices.items()},
            "topics_seen": sorted(analysis.topics_seen),
            "runs": runs,
        }
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1, allow_nan=False))
    return buffer.getvalue()


def is_saved_analysis(name: str, content: bytes) -> bool:
    with suppress(Exception), ZipFile(io.BytesIO(content)) as archive:  # zipfile fails in many ways
        return _MANIFEST in archive.namelist()
    return name.endswith(f".{EXTENSION}")


def open_analysis(content: bytes) -> Analysis:
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError("This file unpacks to more than 2 GB, more than a saved analysis may hold.")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != FORMAT or manifest["version"] < 1:
                raise InputError(_DAMAGED)
            if manifest["version"] > FORMAT_VERSION:
                raise InputError(
                    f"This file was saved by a newer Tailscope, in format {manifest['version']:d}; "
                    f"this one reads up to format {FORMAT_VERSION}. Upgrade Tailscope to open it."
                )
            return _restore(upgraded(manifest), archive)
    except InputError:
        raise
    except Exception as error:  # damage can surface in any of the zip, JSON, NumPy and Parquet readers
        raise InputError(_DAMAGED) from error


def _restore(manifest: dict[str, Any], archive: ZipFile) -> Analysis:
    read = codec.reader(archive)
    analysis = Analysis.of(read(manifest["source"], Source))
    kinds = {kind.section: kind for topic in TOPICS for kind in topic.choices}
    analysis.choices = {section: read(form, kinds[section]) for section, form in manifest["choices"].items()}
    analysis.topics_seen = set(manifest["topics_seen"])
    # A rule may suggest another threshold in another release; the saved results rest on this one.
    if manifest["threshold"] is not None and tail_of(analysis).threshold != manifest["threshold"]:
        tail_of(analysis).set_threshold(manifest["threshold"])
    for run in (run for topic in TOPICS for run in topic.runs if run.name in manifest["runs"]):
        run.restore(analysis, read(manifest["runs"][run.name], run.result_type))
    return analysis
