"""The manual lists each warning's code, and no other."""

import ast
import copy
import pickle
import re
from pathlib import Path

import tailscope as ts

ROOT = Path(__file__).parents[1]


def codes_in(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("Caution", "ts.Caution"):
            yield from (part.value for part in ast.walk(node.args[0]) if isinstance(part, ast.Constant))


def test_the_manual_lists_exactly_the_codes_in_use():
    sources = [*ROOT.glob("core/**/*.py"), *ROOT.glob("dashboard/**/*.py")]
    used = {code for path in sources for code in codes_in(path)} - {"code"}  # the saved file's key
    manual = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)) == sorted(used)


def test_the_dashboard_makes_no_statistical_judgement():
    """Its own cautions say only what has not been run, or could not be worked out or shown."""
    not_run = {"not_run", "not_adjusted", "not_backtested", "model_not_run", "saved_run", "outdated_run"}
    no_figure = {"no_result", "no_horizon", "no_states", "rerun_failed", "latest_only"}
    made = {code for path in ROOT.glob("dashboard/**/*.py") for code in codes_in(path)} - {"code"}
    assert made == not_run | no_figure


def test_a_warning_is_a_string_whose_code_survives_a_copy():
    warning = ts.Caution("trend", "It rises.")
    for each in (warning, copy.deepcopy(warning), pickle.loads(pickle.dumps(warning))):
        assert (isinstance(each, str), each, each.code) == (True, "It rises.", "trend")
