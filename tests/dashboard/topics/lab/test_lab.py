import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.studies.planning import plan_study
from tailscope.studies.results import StudyResult, summarise
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.truth import true_values
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.runtime.jobs import Job
from tailscope_dashboard.topics.lab import choices as lab
from tailscope_dashboard.topics.lab.choices import STUDY_RUN, LabChoices
from tailscope_dashboard.topics.lab.figures import quantity_names, shown_figure
from tailscope_dashboard.topics.lab.findings import study_finding
from tailscope_dashboard.topics.lab.topic import LAB
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of
from tailscope_dashboard.topics.tail.fit.findings import fit_finding
from tailscope_dashboard.topics.tail.fit.plots import check_charts, return_level_chart
from tailscope_dashboard.topics.tail.threshold.panels import panels
from tailscope_dashboard.ui.visitor import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, widget

SMALL = {
    "estimators": {"sizes": (100, 200)},
    "hill": {},
    "selectors": {"sizes": (300,)},
    "pooling": {"distribution": "three_groups"},
    "regression": {"sizes": (1000,)},
    "like_mine": {},
}


def set_up(study, data="danish", **more):
    analysis = example(data)
    analysis.choose(LabChoices, **{"study": study, "repeats": 3, **SMALL[study], **more})
    return analysis


def finished(analysis):
    STUDY_RUN.restore(analysis, STUDY_RUN.plan(analysis)())
    return analysis


@pytest.mark.parametrize("study", SMALL)
def test_each_study_shows_each_of_its_figures(study):
    analysis = set_up(study)
    assert "RMSE" in text_of(open_page("lab", analysis))
    result = STUDY_RUN.result(analysis)
    for quantity, name in quantity_names(result).items():
        analysis.choose(LabChoices, quantity=quantity)
        assert name in LAB.section(analysis).finding.sentence


@pytest.mark.parametrize("study", ["estimators", "like_mine"])
def test_a_study_travels_and_its_script_prints_its_figures(study):
    analysis = finished(set_up(study))
    assert str(STUDY_RUN.result(analysis).summary["rmse"].iloc[0]) in assert_topic_travels(analysis, LAB)


@pytest.mark.parametrize("name", EXAMPLES)
def test_data_like_mine_starts_from_the_fit_of_each_example(name):
    analysis = finished(set_up("like_mine", name, methods=("mle",)))
    tail = tail_of(analysis)
    var = analysis.units.of_value.amount(tail.fit().value_at_risk(tail.level))
    assert f"VaR of {var} were the truth" in LAB.section(analysis).finding.sentence


def test_a_winner_is_named_only_beyond_the_monte_carlo_error():
    plan, errors = plan_study("hill", sizes=50, repeats=200), np.linspace(-1, 1.2, 200)

    def sentence(rival_errors):
        cell = {"quantity": "shape", "size": 50, "repeat": range(200), "truth": 0.0, "low": -1, "high": 1}
        parts = [
            pd.DataFrame({**cell, "method": m, "value": v})
            for m, v in (("hill", errors), ("gev", rival_errors))
        ]
        estimates = pd.concat(parts, ignore_index=True)
        result = StudyResult(plan, estimates, summarise(estimates), ())
        return study_finding(shown_figure(example("danish"), result)).sentence

    # The same 5% gap is certain when it holds in every repeat, and mere noise when it does not.
    assert "smallest for Hill; for GEV it is 1.05 times" in sentence(1.05 * errors)
    assert "cannot tell Hill and GEV apart" in sentence(1.05 * np.roll(errors, 100))


def test_a_result_leaves_with_its_settings():
    app = open_page("lab", set_up("hill"))
    checked(widget(app, "number_input", "Seed").set_value(1).run())
    assert "The settings have changed" in text_of(app) and not app.metric
    checked(widget(app, "button", "Run the study").click().run())
    assert "seed 1" in text_of(app)


def test_a_study_shows_its_first_repeats_and_ends_as_the_library_call_does():
    class Watched(Job):
        def report(self, done):
            interims.append(self.interim)

    interims = []
    call = STUDY_RUN.plan(set_up("estimators", repeats=12))
    final = STUDY_RUN.conduct(call, Watched(""))
    pd.testing.assert_frame_equal(final.estimates, call().estimates, check_exact=True)
    first = next(filter(None, interims))
    assert 2 <= first.plan.repeats < 12
    pd.testing.assert_frame_equal(first.summary, call(repeats=first.plan.repeats).summary, check_exact=True)


def test_a_stopped_study_keeps_its_first_repeats_on_the_page_but_out_of_the_report():
    analysis = set_up("hill", repeats=50)
    job = analysis.jobs[STUDY_RUN.name] = Job(digest(STUDY_RUN.plan(analysis)))
    job.interim = STUDY_RUN.plan(analysis)(repeats=4)
    job.stop()
    text = text_of(open_page("lab", analysis))
    assert "From the first 4 of 50 repeats" in text and "Stopped" in text
    assert LAB.section(analysis) is None


def test_a_study_too_large_is_refused_and_never_starts():
    analysis = set_up("estimators", repeats=10**6)
    assert "This study would take about" in text_of(open_page("lab", analysis))
    assert not analysis.jobs


def test_opening_samples_keeps_the_study_and_the_way_back():
    analysis = finished(set_up("hill", sent_size=100, sent_repeat=2))
    app = open_page("lab", analysis, "Open a sample")
    here = VISITORS.workspace(app.session_state[COOKIE])
    for _ in range(2):
        app.session_state["tabs.lab"] = "Open a sample"
        checked(widget(app, "button", "Open it on").click().run())
        assert "Simulated: Pareto (shape 1), sample 2" in text_of(app)
        app.session_state["tabs.lab"] = "Open a sample"
        app.switch_page(PAGES["lab"].script).run()
    assert here.previous is analysis
    recorded = STUDY_RUN.result(here.chosen).estimates.query(
        "size == 100 and repeat == 1 and method == 'gev'"
    )
    assert ts.fit_gev(here.chosen.series.losses).shape == pytest.approx(recorded["value"].item(), rel=1e-5)


@pytest.mark.parametrize("study", SMALL)
def test_each_studys_sample_is_read_back_whole(study):
    analysis = set_up(study)
    opened, sample = lab.sample_analysis(analysis), lab.chosen_sample(analysis)
    assert opened.series.losses.to_numpy() == pytest.approx(sample.losses, rel=1e-12)
    assert list(opened.series.covariates) == list(sample.table)[1:]
    assert true_values(opened) == sample.true_values
    assert fit_finding(opened).metrics


def true_line(figure):
    return next(trace for trace in figure.data if trace.name in ("True", "True value"))


def test_true_values_are_drawn_on_the_threshold_and_fit_plots():
    opened, known = lab.sample_analysis(set_up("estimators", sizes=(2000,))), stats.genpareto(0.3)
    opened.choose(TailChoices, level=0.999, observations_per_year=10.0)
    lines = {
        panel.name: true_line(panel.figure) for panel in panels(tail_of(opened)) if panel.name != "series"
    }
    assert lines["mean_excess"].y == pytest.approx((1 + 0.3 * lines["mean_excess"].x) / 0.7, rel=1e-3)
    for name, value in {"hill": 0.3, "shape": 0.3, "scale": 1, "risk": known.ppf(0.999)}.items():
        assert lines[name].y == pytest.approx(value)
    levels, chances = true_line(return_level_chart(opened).figure), true_line(check_charts(opened)[-1].figure)
    assert levels.y == pytest.approx(known.isf(1 / (10 * np.asarray(levels.x))))
    assert chances.y == pytest.approx(known.sf(chances.x))
    assert "The true shape is 0.300" in fit_finding(opened).method


def test_true_values_leave_when_the_other_tail_is_chosen():
    opened = lab.sample_analysis(set_up("estimators"))
    assert true_values(Analysis.of(opened.source.with_options(tail="lower"))) == {}
