import io
import json
import math
import tomllib
from dataclasses import fields, is_dataclass
from typing import get_args, get_type_hints
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.checks import Floats
from tailscope_dashboard.cli import main
from tailscope_dashboard.exports import codec, saved_file
from tailscope_dashboard.exports.saved_file import FORMAT_VERSION, open_analysis, save_analysis
from tailscope_dashboard.model.sections import all_topics
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.runtime import uploads
from tailscope_dashboard.topics.market.backtest.choices import RUN as BACKTEST_RUN
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of
from tailscope_dashboard.topics.tail.fits import POSTERIOR_RUN, PosteriorChoices
from tailscope_dashboard.visitors.cookie import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS
from tests.dashboard.pages import APP, checked, example, open_page, text_of, uploaded, widget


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


def manifest_of(content):
    return json.loads(ZipFile(io.BytesIO(content)).read("analysis.json"))


def test_codec_keeps_infinities_arrays_labels_and_codes():
    dates = pd.DatetimeIndex(["2020-01-01", "2020-01-01"], name="date")
    table = pd.DataFrame(
        [[1.5, np.nan], [np.inf, 2]], dates, pd.MultiIndex.from_product([["gpd"], [0.95, 0.99]])
    )
    value = (
        (-math.inf, np.float64(0.1)),
        np.eye(2),
        table,
        pd.Series([1, 2], name="=x"),
        ts.Caution("trend", "Up."),
    )
    kinds = tuple[tuple[float, ...], Floats, pd.DataFrame, pd.Series, ts.Caution]
    with ZipFile(io.BytesIO(), "w") as archive:
        text = json.dumps(codec.writer(archive)(value), allow_nan=False)
        bounds, array, frame, series, caution = codec.reader(archive)(json.loads(text), kinds)
    assert (bounds, caution, caution.code) == (value[0], "Up.", "trend")
    np.testing.assert_array_equal(array, np.eye(2))
    pd.testing.assert_frame_equal(frame, table)
    pd.testing.assert_series_equal(series, value[3])


NOT_SAVED = {"chronology"}  # the whole series again, which the saved data give


def classes_within(kind):
    if not is_dataclass(kind):
        return {inner for argument in get_args(kind) for inner in classes_within(argument)}
    types = get_type_hints(kind)
    nested = [types[field.name] for field in fields(kind) if field.name not in NOT_SAVED]
    nested = [each for each in nested if kind not in get_args(each)]
    return {kind}.union(*map(classes_within, nested))


def test_a_record_lists_every_field_of_whatever_is_saved():
    saved_types = [Source, *(run.result_type for topic in all_topics() for run in topic.runs)]
    for kind in set().union(*map(classes_within, saved_types)):
        wanted = {field.name for field in fields(kind) if field.init} - NOT_SAVED
        assert set(codec.records()[kind].fields.split()) == wanted, kind


def test_choices_come_back(saved):
    assert open_analysis(saved).chosen(TailChoices) == TailChoices(
        rule="manual", threshold=10.0, stretch=(20, 140)
    )


def test_the_saved_threshold_wins_over_a_rule_that_has_changed():
    assert tail_of(open_analysis(edited(save_analysis(example("danish")), threshold=7.5))).threshold == 7.5


def test_a_suggestion_that_has_changed_since_saving_is_named():
    analysis = example("danish")
    tail_of(analysis).set_quantile(0.95)
    content = save_analysis(analysis)
    assert open_analysis(content).notices == []
    (notice,) = open_analysis(edited(content, threshold=7.5)).notices
    assert "of 7.50" in notice and "95% quantile suggestion, which is now 9.97" in notice


@pytest.mark.parametrize(
    ("stale", "release", "is_marked"), [(40, "0.2.0", True), (40, "0.3.0", False), (0, "0.2.0", False)]
)
def test_a_backtest_from_before_stale_rows_were_left_out_is_marked_until_run_again(stale, release, is_marked):
    returns = np.insert(np.random.default_rng(0).normal(0, 0.01, 700), 300, np.zeros(stale))
    dates = pd.bdate_range("2020-01-01", periods=returns.size)
    analysis = uploaded(pd.DataFrame({"date": dates, "close": 100 * np.exp(returns.cumsum())}))
    BACKTEST_RUN.restore(analysis, BACKTEST_RUN.plan(analysis)())
    opened = open_analysis(edited(save_analysis(analysis), saved_by=release))
    saved_again = open_analysis(edited(save_analysis(opened), saved_by="0.3.0"))
    app = open_page("backtest", saved_again)
    assert text_of(app).count("saved by an earlier Tailscope") == is_marked
    if is_marked:
        again = text_of(checked(widget(app, "button", "Run the backtest again").click().run()))
        assert "earlier Tailscope" not in again and "breaches" in again


def test_a_newer_format_is_named(saved):
    with pytest.raises(ts.InputError, match=f"newer Tailscope, in format {FORMAT_VERSION + 1}"):
        open_analysis(edited(saved, version=FORMAT_VERSION + 1))


@pytest.mark.parametrize(
    "changes",
    [{"format": "other"}, {"version": "x"}, {"source": None}],
)
def test_wrong_contents_are_called_damaged(saved, changes):
    with pytest.raises(ts.InputError, match="damaged"):
        open_analysis(edited(saved, **changes))


@pytest.fixture(scope="module")
def sampled():
    analysis = example("danish")
    tail_of(analysis).set_threshold(10)
    analysis.choose(PosteriorChoices, chains=2, draws=100, warmup=100)
    POSTERIOR_RUN.start(analysis)
    analysis.jobs["posterior"].finished.wait()
    return analysis


def test_what_is_unknown_is_left_out_and_named_and_the_rest_opens(sampled):
    content = save_analysis(sampled)
    manifest = manifest_of(content)
    manifest["source"]["options"]["dialect"] = "new"
    manifest["choices"]["tail"]["colour"] = "red"
    manifest["choices"]["copulas"] = {"family": "t"}
    manifest["runs"]["posterior"]["energy"] = 1.5
    manifest["runs"]["vine"] = {}
    manifest["topics_seen"].append("climate")
    opened = open_analysis(edited(content, **manifest))
    assert POSTERIOR_RUN.result(opened).value_at_risk(0.99) == POSTERIOR_RUN.result(sampled).value_at_risk(
        0.99
    )
    shown = text_of(open_page("threshold", opened))
    assert [
        name for name in ("dialect", "tail.colour", "copulas", "vine", "climate") if name not in shown
    ] == []


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("runs", {"draws": {"shape": "parts/gone.npy"}}),
        ("runs", {"record_version": 99}),
        ("choices", {"seed": "x"}),
    ],
)
def test_a_run_that_cannot_be_trusted_is_left_out_and_named(sampled, part, change):
    content = save_analysis(sampled)
    manifest = manifest_of(content)
    manifest[part]["posterior"] |= change
    opened = open_analysis(edited(content, **manifest))
    assert (POSTERIOR_RUN.result(opened), tail_of(opened).threshold) == (None, 10)
    assert "the run posterior" in " ".join(opened.notices)


def test_a_run_too_large_to_open_again_is_not_saved_and_both_ends_say_so(sampled, monkeypatch):
    monkeypatch.setattr(saved_file, "_MOST_RUN_BYTES", 1000)
    opened = open_analysis(save_analysis(sampled))
    assert opened.chosen(PosteriorChoices).draws == 100
    assert "posterior was too large to save" in " ".join(opened.notices)
    assert "too many for the saved file" in text_of(open_page("save", sampled))


def test_the_largest_saved_file_fits_through_the_upload_control():
    settings = tomllib.loads((APP.parent / ".streamlit" / "config.toml").read_text())
    largest = 3 * uploads.MOST_DATA_MEGABYTES * 2**20 + saved_file._MOST_RUN_BYTES
    assert largest < uploads.MOST_SAVED_MEGABYTES * 1e6 <= settings["server"]["maxUploadSize"] * 1e6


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
    assert "A loss above 27.3 million DKK" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_the_command_explains_a_bad_file(tmp_path):
    (tmp_path / "a.tailscope").write_text("loss\n1\n")
    with pytest.raises(SystemExit, match="not a saved Tailscope analysis"):
        main(["report", str(tmp_path / "a.tailscope"), "-o", str(tmp_path / "out.html")])
    assert not (tmp_path / "out.html").exists()
