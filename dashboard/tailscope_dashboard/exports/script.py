"""A Python script that reproduces the analysis through the public calls."""

import io
import re
from contextlib import suppress
from zipfile import ZIP_DEFLATED, ZipFile

from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.sections import all_topics, sections

SCRIPT_NAME = "analysis.py"
_HEADER = '''"""Reproduces a Tailscope analysis. Run it in the folder that holds its data files.

Figures are in the data's own units, so a return of 3.1% prints as 0.031.
"""
'''
_IMPORTS = {"np": "import numpy as np", "pd": "import pandas as pd", "ts": "import tailscope as ts"}


def script_text(analysis: Analysis) -> str:
    lines = list(analysis.source.pinned(analysis.series).script())
    for topic in all_topics():
        with suppress(InputError):
            lines += topic.preamble(analysis)
    for topic, section in sections(analysis):
        if section.script:
            lines += ["", f"# {topic.title}", *section.script]
    body = "\n".join(lines)
    imports = [line for name, line in _IMPORTS.items() if re.search(rf"\b{name}\.", body)]
    return "\n".join([_HEADER, *imports, "", body, ""])


def script_with_data(analysis: Analysis) -> bytes:
    """A zip of the script and the files that it reads."""
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in {**analysis.source.files(), SCRIPT_NAME: script_text(analysis).encode()}.items():
            archive.writestr(name, content)
    return buffer.getvalue()
