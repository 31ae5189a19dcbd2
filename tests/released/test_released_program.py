import json
import re
from pathlib import Path
from statistics import NormalDist

import pytest

from tests.released import program

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "figures.json").read_text(encoding="utf-8"))


def flattened(value, path=""):
    if not isinstance(value, dict | list):
        if "p_value" in path and 0 < value < 0.05:  # a small one magnifies the rounding of its statistic
            value = NormalDist().inv_cdf(value / 2)
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, each in items for place, leaf in flattened(each, f"{path}/{key}").items()}


@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_a_released_program_gives_its_released_figures(part):
    figures = flattened(program.as_plain(part()))
    expected = {
        place: pytest.approx(value, rel=program.PARTS[part], abs=1e-9, nan_ok=True)
        if isinstance(value, float)
        else value
        for place, value in flattened(RELEASED[part.__name__]).items()
    }
    assert {
        place: (value, expected.get(place))
        for place, value in figures.items()
        if value != expected.get(place)
    } == {}
    assert figures.keys() == expected.keys()


def test_the_program_uses_every_name_in_the_released_manual():
    manual = re.sub(r"```.*?```", "", (HERE / "python_0_1.txt").read_text(encoding="utf-8"), flags=re.DOTALL)
    code = re.sub(r'"[^"]*"', "", " ".join(re.findall(r"`([^`]+)`", manual)))
    promised = set(re.findall(r"\b[a-z]\w+", code)) - {
        "tailscope_dashboard",
        "arviz",
        "math",
        "inf",
        "options",
    }
    used = re.findall(r"\w+", (HERE / "program.py").read_text(encoding="utf-8") + json.dumps(RELEASED))
    assert promised - set(used) == set()
