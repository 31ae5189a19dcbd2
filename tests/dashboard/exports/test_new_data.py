"""Tomorrow's run, from the command line and on the page."""

import html
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailscope as ts
from tailscope.cautions import Caution
from tailscope.portfolio.holdings import Holdings
from tailscope.record.changes import update_warnings
from tailscope_dashboard.cli import main
from tailscope_dashboard.exports.changes import compare
from tailscope_dashboard.exports.rerun import read_again, run_again, run_saved_again
from tailscope_dashboard.exports.saved_file import open_analysis, save_analysis
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Section
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.claims.choices import ClaimChoices, YearRow
from tailscope_dashboard.topics.tail.choices import Tail, tail_of
from tailscope_dashboard.topics.tail.fit.topic import FIT
from tailscope_dashboard.topics.tail.fits import POSTERIOR_RUN, PosteriorChoices
from tailscope_dashboard.ui.visitor import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS
from tests.dashboard.pages import checked, open_page, text_of, uploaded, widget

THRESHOLD = 3.0


def csv(frame):
    return frame.to_csv(index=False).encode()


@pytest.fixture(scope="module")
def claims():
    """Twelve years. The saved run saw the first 400 claims."""
    rng = np.random.default_rng(0)
    days = np.sort(rng.integers(0, 12 * 365, 600))
    dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")
    return pd.DataFrame({"date": dates, "loss": (1 + 2 * rng.pareto(3, 600)).round(4)})


@pytest.fixture(scope="module")
def saved(claims):
    analysis = uploaded(claims[:400])
    tail_of(analysis).set_threshold(THRESHOLD)
    analysis.choose(PosteriorChoices, chains=2, draws=200, warmup=200, seed=7)
    POSTERIOR_RUN.start(analysis)
    analysis.jobs[POSTERIOR_RUN.name].finished.wait()
    return save_analysis(analysis)


@pytest.fixture
def report(saved, tmp_path):
    def run(output, data=None):
        (tmp_path / "saved.tailscope").write_bytes(saved)
        arguments = ["report", str(tmp_path / "saved.tailscope"), "-o", str(tmp_path / output)]
        if data is not None:
            (tmp_path / "new.csv").write_bytes(csv(data))
            arguments += ["--data", str(tmp_path / "new.csv")]
        main(arguments)
        return tmp_path / output

    return run


def test_json_has_the_new_figures_in_full_and_the_old_beside_them(claims, report, capsys):
    results = json.loads(report("out.json", claims).read_text("utf-8"), parse_constant=pytest.fail)
    before, after = (ts.fit_gpd(losses, THRESHOLD) for losses in (claims["loss"][:400], claims["loss"]))
    figure = next(each for each in results["topics"]["fit"]["figures"] if each["label"] == "99% VaR")
    interval = ts.risk_intervals(after).value_at_risk(0.99)
    assert [figure["value"], figure["low"], figure["high"]] == pytest.approx(
        [interval.value, interval.low, interval.high], rel=1e-9
    )
    changes = results["changes"]
    change = next(each for each in changes["figures"] if (each["topic"], each["label"]) == ("fit", "99% VaR"))
    assert [change["before"], change["after"]] == pytest.approx([before.value_at_risk(0.99), interval.value])
    assert (changes["before"]["rows"], changes["after"]["rows"], changes["warnings"]) == (400, 600, [])
    assert changes["after"]["last"] == str(claims["date"].iloc[-1].date())
    assert "200 more rows" in capsys.readouterr().out


def test_the_report_and_the_workbook_say_what_changed(claims, report):
    assert "new.csv has 200 more rows" in html.unescape(report("out.html", claims).read_text("utf-8"))
    book = openpyxl.load_workbook(report("out.XLSX", claims))
    sheet = next(sheet for sheet in book if "before and after" in sheet.title)
    row = next(row for row in sheet.values if row[1] == "99% VaR")
    assert row[4] == pytest.approx(ts.fit_gpd(claims["loss"], THRESHOLD).value_at_risk(0.99))


def test_without_new_data_nothing_is_compared(report):
    results = json.loads(report("out.json").read_text("utf-8"))
    assert (results["data"]["rows"], results["changes"]) == (400, None)


@pytest.mark.parametrize(
    ("output", "change", "status", "message"),
    [
        ("out.json", lambda rows: rows.rename(columns={"loss": "paid"}), None, "no column 'loss'"),
        ("out.json", lambda rows: rows[:0], None, "cannot be read as upload.csv was"),
        ("nowhere/out.json", lambda rows: rows, None, "cannot write"),
        ("out.pdf", lambda rows: rows, 2, "End --output in"),
        ("new.csv", lambda rows: rows, 2, "overwrite the new data"),
        ("out.json", lambda rows: rows.assign(loss=rows["loss"] / 1000), 3, "on the new data"),
    ],
)
def test_a_failure_has_its_status_and_its_cause(
    claims, report, tmp_path, capsys, output, change, status, message
):
    with pytest.raises(SystemExit) as stop:
        report(output, change(claims))
    assert message in (capsys.readouterr().err if status else stop.value.code)
    assert status is None or stop.value.code == status
    assert (tmp_path / "out.json").exists() == (status == 3)


def test_an_end_date_and_a_period_do_not_bind_new_rows(claims):
    options = {"start": "2011-01-01", "end": "2015-12-31", "period": ["2011-01-01", "2015-12-31"]}
    analysis, notes = read_again(uploaded(claims[:400], **options), "new.csv", csv(claims))
    assert analysis.series.losses.tolist() == claims["loss"][claims["date"] >= "2011"].tolist()
    assert analysis.series.period[0] == pd.Timestamp("2011-01-01")
    assert analysis.series.observations_per_year == pytest.approx(analysis.series.losses.size / 11, rel=0.01)
    assert "2015-12-31, was lifted" in " ".join(notes)


def test_a_typed_period_that_still_holds_the_rows_is_kept(claims):
    analysis, _ = read_again(uploaded(claims[:400], period=["2008", "2022"]), "new.csv", csv(claims))
    assert analysis.series.observations_per_year == pytest.approx(600 / 15)


def test_the_years_that_a_rolling_file_drops_are_not_counted_as_quiet(claims):
    latest = claims[claims["date"] >= "2016"]
    analysis, _ = read_again(uploaded(claims[:400], period=["2010", "2021"]), "new.csv", csv(latest))
    assert analysis.series.observations_per_year == pytest.approx(len(latest) / 6, rel=0.02)


def test_an_exposure_table_that_the_claims_outgrow_is_a_failure(claims):
    analysis = uploaded(claims[:400])
    analysis.choose(ClaimChoices, years=tuple(YearRow(year, exposure=100.0) for year in range(2010, 2019)))
    (failure,) = run_again(analysis, "new.csv", csv(claims)).changes.failures
    assert "2019" in failure


def test_a_typed_period_of_undated_rows_gives_its_rate(claims):
    undated = claims[["loss"]]
    analysis, _ = read_again(uploaded(undated[:400], period=["2010", "2017"]), "new.csv", csv(undated))
    assert analysis.series.observations_per_year == pytest.approx(400 / 8)


def test_a_rule_chooses_the_threshold_afresh_even_where_opening_fixed_it(claims, monkeypatch):
    analysis = uploaded(claims[:400])
    tail_of(analysis).set_quantile(0.8)
    with monkeypatch.context() as other_release:
        other_release.setattr(Tail, "suggestion", lambda *_: 2.5)
        content = save_analysis(analysis)
    assert tail_of(open_analysis(content)).threshold == 2.5
    rerun = run_saved_again(content, "new.csv", csv(claims))
    assert tail_of(rerun.analysis).n_exceedances == 120


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda rows: rows[:400], "nothing_new"),
        (lambda rows: rows[400:], "shorter_record"),
        (lambda rows: rows.assign(loss=rows["loss"].mask(rows.index == 7, 9.0)), "revised_history"),
        (lambda rows: rows.assign(loss=1000 * rows["loss"]), "revised_history"),
    ],
)
def test_a_file_that_is_no_plain_update_is_pointed_out(claims, change, code):
    old, new = (rows.set_index("date")["loss"] for rows in (claims[:400], change(claims)))
    assert [warning.code for warning in update_warnings(old, new)] == [code]


def test_warnings_come_and_go_by_code(claims):
    def sections(*warnings):
        return [(FIT, Section(Finding("", warnings=[Caution(*each) for each in warnings])))]

    analysis = uploaded(claims)
    before = sections(("poor_fit", "p is 0.01"), ("trend", "It rises."))
    after = sections(("poor_fit", "p is 0.02"), ("clustered", "In bunches."))
    changes = compare(analysis, before, analysis, after, [], [])
    assert [each.warning.code for each in changes.came + changes.went] == ["clustered", "trend"]


def test_a_portfolio_keeps_its_quantities_and_needs_all_its_assets():
    levels = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, (500, 2)).cumsum(axis=0))
    prices = pd.DataFrame(levels, pd.bdate_range("2020-01-01", periods=500, name="date"), ["A", "B"])
    holdings = Holdings({"A": 10, "B": 30}, "quantities")
    saved = Analysis.of(Source("old.csv", prices[:450].to_csv().encode(), holdings=holdings))
    analysis, _ = read_again(saved, "new.csv", prices[["B", "A"]].to_csv().encode())
    amounts = prices.iloc[-1] * [10, 30]
    assert analysis.source.book_value == pytest.approx(amounts.sum())
    np.testing.assert_allclose(analysis.series.losses, ts.portfolio_losses(prices, amounts), atol=1e-15)
    assert compare(saved, [], analysis, [], [], []).warnings == ()
    with pytest.raises(ts.InputError, match="no prices for B"):
        read_again(saved, "new.csv", prices[["A"]].to_csv().encode())


def test_the_page_runs_new_data_and_goes_on_with_their_long_runs(claims, saved):
    analysis = open_analysis(saved)
    app = open_page("save", analysis)
    upload = widget(app, "file_uploader", "Run the same analysis")
    checked(upload.set_value(("new.csv", csv(claims), "text/csv")).run())
    here = VISITORS.workspace(app.session_state[COOKIE])
    assert "new.csv has 200 more rows" in text_of(app)
    assert here.chosen is analysis
    checked(widget(app, "button", "Continue with the new data").click().run())
    assert here.chosen.series.losses.size == 600
    expected = ts.sample_gpd(claims["loss"], THRESHOLD, seed=7, chains=2, draws=200, warmup=200)
    np.testing.assert_allclose(POSTERIOR_RUN.result(here.chosen).draws["shape"], expected.draws["shape"])
