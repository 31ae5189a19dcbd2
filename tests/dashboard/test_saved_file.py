import io
import json
import math
from dataclasses import dataclass
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.checks import Floats
from tailscope_dashboard.analysis.premium import PremiumChoices
from tailscope_dashboard.analysis.tail import TailChoices, tail_of
from tailscope_dashboard.analysis.workspace import VISITORS
from tailscope_dashboard.cli import main
from tailscope_dashboard.components.visitor import COOKIE
from tailscope_dashboard.exports import codec
from tailscope_dashboard.exports.saved_file import FORMAT_VERSION, open_analysis, save_analysis
from tailscope_dashboard.findings.topics import TOPICS, sections
from tests.dashboard.pages import checked, example, open_page, text_of
from tests.reference import DATA


@pytest.fixture(scope="module")
def saved():
    analysis = example("danish")
    tail_of(analysis).set_threshold(10, stretch=(20, 140))
    return save_analysis(analysis)


def edited(content, **changes):
    buffer = io.BytesIO()
    with ZipFile(io.BytesIO(content)) as old, ZipFile(buffer, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, json.dumps(json.loads(part) | changes) if name == "analysis.json" else part)
    return buffer.getvalue()


@dataclass(frozen=True)
class Everything:
    bounds: tuple[float, ...]
    draws: dict[str, Floats]
    table: pd.DataFrame
    series: pd.Series | None


def test_codec_keeps_infinities_arrays_and_labels():
    dates = pd.DatetimeIndex(["2020-01-01", "2020-01-01"], name="date")
    table = pd.DataFrame(
        [[1.5, np.nan], [np.inf, 2]], dates, pd.MultiIndex.from_product([["gpd"], [0.95, 0.99]])
    )
    value = Everything(
        (-math.inf, np.float64(0.1)), {"shape": np.eye(2)}, table, pd.Series([1, 2], name="=x")
    )
    with ZipFile(io.BytesIO(), "w") as archive:
        text = json.dumps(codec.writer(archive)(value), allow_nan=False)
        back = codec.reader(archive)(json.loads(text), Everything)
    assert back.bounds == value.bounds
    np.testing.assert_array_equal(back.draws["shape"], np.eye(2))
    pd.testing.assert_frame_equal(back.table, table)
    pd.testing.assert_series_equal(back.series, value.series)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_each_released_format_opens_whole(version):
    path = DATA / "saved" / f"version_{version}.tailscope"
    analysis, manifest = open_analysis(path.read_bytes()), json.loads(ZipFile(path).read("analysis.json"))
    runs = {run.name for topic in TOPICS for run in topic.runs if run.result(analysis) is not None}
    assert runs == set(manifest["runs"])
    assert [scenario.name for scenario in analysis.chosen(PremiumChoices).scenarios] == ["Heavier"]
    shown = {t.name: {m.label: m.value for m in section.finding.metrics} for t, section in sections(analysis)}
    assert shown == json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))


def test_choices_come_back(saved):
    assert open_analysis(saved).chosen(TailChoices) == TailChoices("manual", 10.0, stretch=(20, 140))


def test_the_saved_threshold_wins_over_a_rule_that_has_changed():
    assert tail_of(open_analysis(edited(save_analysis(example("danish")), threshold=7.5))).threshold == 7.5


def test_a_newer_format_is_named(saved):
    with pytest.raises(ts.InputError, match="newer Tailscope, in format 2"):
        open_analysis(edited(saved, version=2))


@pytest.mark.parametrize(
    "changes",
    [{"format": "other"}, {"version": "x"}, {"source": None}, {"choices": {"tail": {"threshold": "ten"}}}],
)
def test_wrong_contents_are_called_damaged(saved, changes):
    with pytest.raises(ts.InputError, match="damaged"):
        open_analysis(edited(saved, **changes))


def test_damage_anywhere_is_refused_or_harmless(saved):
    rng, refused = np.random.default_rng(0), 0
    for trial in range(200):
        position = int(rng.integers(len(saved)))
        flipped = saved[:position] + bytes([saved[position] ^ 0xFF]) + saved[position + 1 :]
        try:
            opened = open_analysis(flipped if trial % 2 else saved[:position])
        except ts.InputError:
            refused += 1
        else:
            assert tail_of(opened).fit().shape == pytest.approx(0.496986, abs=1e-6)
    assert refused > 150


def test_a_damaged_file_leaves_the_analysis_alone(saved):
    analysis = example("river")
    app = open_page("save", analysis)
    checked(app.file_uploader[0].set_value(("broken.tailscope", saved[:-200], "application/zip")).run())
    assert "damaged" in text_of(app)
    assert VISITORS.workspace(app.session_state[COOKIE]).chosen is analysis


def test_the_command_writes_a_report(saved, tmp_path):
    (tmp_path / "a.tailscope").write_bytes(saved)
    main(["report", str(tmp_path / "a.tailscope"), "-o", str(tmp_path / "out.html")])
    assert "A loss above 27.29 million DKK" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_the_command_explains_a_bad_file(tmp_path):
    (tmp_path / "a.tailscope").write_text("loss\n1\n")
    with pytest.raises(SystemExit, match="not a saved Tailscope analysis"):
        main(["report", str(tmp_path / "a.tailscope"), "-o", str(tmp_path / "out.html")])
    assert not (tmp_path / "out.html").exists()
