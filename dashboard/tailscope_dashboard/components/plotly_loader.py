"""The script of a component that draws with the server's own copy of Plotly."""

from pathlib import Path


def plotly_script(name: str) -> str:
    files = (Path(__file__).with_name(each) for each in ("plotly_loader.js", name))
    return "\n".join(file.read_text(encoding="utf-8") for file in files)
