import re
from pathlib import Path

import pytest

import tailscope as ts

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```python" in text])
def test_examples_run_and_print_what_they_claim(page, monkeypatch, capsys):
    """A comment after a print call states its output."""
    monkeypatch.chdir(ROOT)
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL))
    exec(compile(code, page, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    for claimed in re.findall(r"^print\(.*\)  # ([-\d][-\d. ]*)$", code, re.MULTILINE):
        assert claimed in printed


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", PAGES[page])
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


@pytest.mark.parametrize("name", ts.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(ts, name).__doc__
    assert f"`{name}" in PAGES[str(Path("docs/python.md"))]
