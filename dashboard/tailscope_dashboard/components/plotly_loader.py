"""The script of a component that draws with the server's own copy of Plotly."""

from pathlib import Path

_HERE = Path(__file__).parent


def plotly_script(name: str) -> str:
    files = _HERE / "plotly_loader.js", _HERE.parent / "charts" / "axis_words.js", _HERE / name
    return "\n".join(file.read_text(encoding="utf-8") for file in files)
