import json
import re
from pathlib import Path
from statistics import NormalDist

import pytest

from tailscope_dashboard.catalogue import PAGES
from tests.released import program_0_1, program_0_2
from tests.released.corrections import CORRECTIONS

HERE = Path(__file__).parent
PROGRAMS = {"0_1": program_0_1, "0_2": program_0_2}
PARTS = [
    pytest.param(release, part, id=f"{release}-{part.__name__}")
    for release, program in PROGRAMS.items()
    for part in program.PARTS
]
NOT_PROMISED = {"tailscope_dashboard", "arviz", "math", "inf", "options", "help"}


def text_of(name):
    return (HERE / name).read_text(encoding="utf-8")


def flattened(value, path):
    if not isinstance(value, dict | list):
        if "p_value" in path and 0 < value < 0.05:  # a small one magnifies the rounding of its statistic
            value = NormalDist().inv_cdf(value / 2)
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, each in items for place, leaf in flattened(each, f"{path}/{key}").items()}


def right_figures(release, part_name):
    released = flattened(json.loads(text_of(f"figures_{release}.json"))[part_name], part_name)
    return released | {
        place: value
        for corrected in CORRECTIONS[release].values()
        for place, value in corrected.items()
        if place.startswith(f"{part_name}/")
    }


@pytest.mark.parametrize(("release", "part"), PARTS)
def test_a_released_program_gives_its_released_figures(release, part):
    figures = flattened(program_0_1.as_plain(part()), part.__name__)
    expected = {
        place: pytest.approx(value, rel=PROGRAMS[release].PARTS[part], abs=1e-9, nan_ok=True)
        if isinstance(value, float)
        else value
        for place, value in right_figures(release, part.__name__).items()
    }
    assert {
        place: (value, expected.get(place))
        for place, value in figures.items()
        if value != expected.get(place)
    } == {}
    assert figures.keys() == expected.keys()


@pytest.mark.parametrize("release", PROGRAMS)
def test_the_programs_up_to_a_release_use_every_name_in_its_manual(release):
    manual = re.sub(r"```.*?```", "", text_of(f"python_{release}.txt"), flags=re.DOTALL)
    code = re.sub(r'"[^"]*"', "", " ".join(re.findall(r"`([^`]+)`", manual)))
    promised = set(re.findall(r"\b[a-z]\w+", code)) - NOT_PROMISED
    so_far = list(PROGRAMS)[: list(PROGRAMS).index(release) + 1]
    written = [text_of(f"program_{each}.py") + text_of(f"figures_{each}.json") for each in so_far]
    assert promised - set(re.findall(r"\w+", " ".join(written))) == set()


def test_released_warning_codes_stay():
    """Another test holds the manual to the codes in use."""
    manual = (HERE.parents[1] / "docs" / "warnings.md").read_text(encoding="utf-8")
    assert [code for code in text_of("warning_codes_0_2.txt").split() if f"| `{code}` |" not in manual] == []


def test_released_page_addresses_stay():
    released = (
        "start data claims portfolio threshold fit groups drivers lab volatility point_process regimes "
        "backtest premium reinsurance summary save"
    )
    assert set(released.split()) <= set(PAGES)
