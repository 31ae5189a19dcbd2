import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.studies.designs import grouped_sample, regression_sample
from tailscope_dashboard.exports.saved_file import open_analysis, save_analysis
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import number
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.claims.choices import ClaimChoices, claims_of, claims_script
from tailscope_dashboard.topics.drivers import choices as drivers
from tailscope_dashboard.topics.drivers.choices import DRIVERS_RUN, DriverChoices
from tailscope_dashboard.topics.drivers.topic import DRIVERS
from tailscope_dashboard.topics.groups import choices as groups
from tailscope_dashboard.topics.groups.choices import GROUPS_RUN, POOLING_RUN, GroupChoices
from tailscope_dashboard.topics.groups.topic import GROUPS
from tailscope_dashboard.topics.tail.choices import TailChoices
from tailscope_dashboard.topics.tail.fit.topic import POSTERIOR
from tailscope_dashboard.topics.tail.fits import POSTERIOR_RUN, PosteriorChoices
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

HOSTILE = "=<b>*x*</b> [a](b) %{y}"
SHORT = {"chains": 2, "draws": 100, "warmup": 100}


def finished(run, analysis):
    run.start(analysis)
    job = analysis.jobs[run.name]
    job.finished.wait()
    assert job.error is None
    return job.result


def run_script(analysis, script):
    """The names that these lines of the exported script set."""
    names = {"ts": ts, "np": np, "series": analysis.series}
    exec("\n".join([*claims_script(analysis), *script(analysis)]), names)
    return names


def brief(analysis):
    for kind in GroupChoices, DriverChoices, PosteriorChoices:
        analysis.choose(kind, **SHORT)
    return analysis


def awkward_claims():
    """Dated claims with hostile names, missing labels, numeric codes and a constant column."""
    rng, size = np.random.default_rng(0), 900
    frame = pd.DataFrame(
        {
            "date": pd.date_range("2019-01-01", periods=size),
            "cost": 1e9 * (1 + rng.pareto(2, size)),
            HOSTILE: rng.choice([HOSTILE, "plain", None], size, p=[0.5, 0.45, 0.05]),
            "code": rng.choice([10, 20, 30], size),
            "flat": 1,
        }
    )
    return brief(uploaded(frame, column="cost", kind="values", tail="upper"))


def simulated(sample):
    options = {"column": "loss", "kind": "values", "tail": "upper"}
    return Analysis.of(
        Source("lab.csv", sample.table.to_csv(index=False).encode(), options, true_values=sample.true_values)
    )


def test_the_groups_page_samples_its_example_and_each_tab_draws():
    analysis = example("workers_comp")
    app = open_page("groups", analysis)
    posterior = GROUPS_RUN.result(analysis)
    assert len(posterior.groups) == 16
    assert f"{number(posterior.table()['var'].max())} USD" in text_of(app)
    for tab, words in {
        "By group": "(a new group)",
        "Checks": "KY · lower_back",
        "Pooling": "WAIC",
        "Sampler": "can be trusted",
    }.items():
        app.session_state["tabs.groups"] = tab
        assert words in text_of(checked(app.run()))


def test_settings_reach_the_sampler_and_poor_draws_are_flagged_beside_the_answer():
    analysis = brief(example("workers_comp"))
    analysis.choose(GroupChoices, prior="edited", prior_changes={"shape_spread": 0.01})
    app = open_page("groups", analysis)
    assert GROUPS_RUN.result(analysis).draws["shape_spread"].max() < 0.06
    assert "Sampling In doubt" in text_of(app)
    assert "Run more draws" in text_of(app)
    checked(widget(app, "selectbox", "And by").select(groups.NOTHING).run())
    assert GROUPS_RUN.result(analysis).groups == ("KY", "MI")


def test_a_long_run_waits_for_its_button_and_shows_no_stale_result():
    analysis = brief(example("workers_comp"))
    app = open_page("groups", analysis)
    analysis.choose(GroupChoices, draws=100_000)
    assert "The settings have changed" in text_of(checked(app.run()))
    assert not app.metric


def test_groups_travel_with_crossed_labels_and_their_own_thresholds():
    analysis = awkward_claims()
    own = {"10 · (missing)": 1e15, "30 · plain": 1.2e9, "no longer a group": 0.0}
    analysis.choose(
        GroupChoices, by="column:code", crossed=f"column:{HOSTILE}", own_thresholds=own, sampler="gibbs"
    )
    posterior, comparison = finished(GROUPS_RUN, analysis), finished(POOLING_RUN, analysis)
    assert posterior.group("30 · plain").threshold == 1.2e9
    assert posterior.group("10 · (missing)").rate == 0
    printed = assert_topic_travels(analysis, GROUPS)
    assert posterior.table(0.99).to_csv() in printed
    assert comparison.table.to_csv() in printed
    assert not any(
        "<b>*x*" in chart.figure.to_json().replace("\\u003c", "<").replace("\\u003e", ">")
        for chart in GROUPS.section(analysis).charts
    )
    assert HOSTILE in text_of(open_page("groups", analysis, "By group"))


def test_calendar_groups_are_the_same_in_the_script():
    analysis = awkward_claims()
    analysis.choose(GroupChoices, by="quarter", crossed="column:gone", rule="common")
    posterior = finished(GROUPS_RUN, analysis)
    assert posterior.groups[:2] == ("2019Q1", "2019Q2")
    names = run_script(analysis, groups.groups_script)
    np.testing.assert_array_equal(names["by_group"].draws["scale"], posterior.draws["scale"])


def test_the_drivers_page_names_the_heavier_side_and_follows_its_sliders():
    analysis = simulated(regression_sample(np.random.default_rng(0), "A", 5000))
    analysis.choose(TailChoices, rule="quantile", quantile=0.9)
    app = open_page("drivers", analysis, "What if")
    assert re.search(r"heavier with higher x9.*lighter with higher x3", text_of(app))
    checked(widget(app, "slider", "x3").set_value(1.0).run())
    expected = np.median(DRIVERS_RUN.result(analysis).tail_index({"x3": 1.0}))
    assert widget(app, "metric", "Tail index").value == f"{expected:.3f}"
    assert all('"name":"True"' in chart.figure.to_json() for chart in DRIVERS.section(analysis).charts[:2])
    assert "Choose at least one" in text_of(
        checked(widget(app, "multiselect", "Covariates").set_value([]).run())
    )


def test_drivers_travel_with_categories_time_and_missing_values():
    analysis = awkward_claims()
    columns = HOSTILE, "code", "flat", drivers.TIME, "gone"
    analysis.choose(
        DriverChoices, columns=columns, categories=("code",), prior="ridge", rule="quantile", quantile=0.7
    )
    analysis.choose(DriverChoices, numbers={drivers.TIME: 1900.0}, levels={"code": "30"}, along=HOSTILE)
    regression = finished(DRIVERS_RUN, analysis)
    assert [each.name for each in regression.covariates] == [HOSTILE, "code", drivers.TIME]
    assert regression.table().to_csv() in assert_topic_travels(analysis, DRIVERS)
    assert "left out because a covariate is missing" in text_of(open_page("drivers", analysis, "What if"))


def test_the_bayesian_fit_stands_beside_the_classical_ones_and_travels():
    analysis = example("river")
    analysis.choose(TailChoices, rule="manual", threshold=100.0, decluster=True, run_length=5)
    text = text_of(open_page("fit", analysis, "Bayesian"))
    posterior = POSTERIOR_RUN.result(analysis)
    assert f"100-year level {number(posterior.return_level(100).value)}" in text
    assert re.search(r"EPM.*\n.*Bayesian", text)
    printed = assert_topic_travels(analysis, POSTERIOR)
    assert f"Posterior VaR {posterior.value_at_risk(0.99)}" in printed
    assert str(posterior.return_level(100)) in printed


def test_simulated_groups_show_their_true_shapes():
    analysis = brief(simulated(grouped_sample(np.random.default_rng(0), "twenty_groups", 25)))
    analysis.choose(TailChoices, rule="manual", threshold=0.0)
    assert finished(GROUPS_RUN, analysis).n_exceedances.tolist() == [25] * 20
    assert all('"name":"True"' in chart.figure.to_json() for chart in GROUPS.section(analysis).charts[:2])


def codes(topic, analysis):
    return [warning.code for warning in topic.section(analysis).finding.warnings]


def test_returns_get_wider_ranges_by_default_and_true_percentages():
    analysis = brief(example("sp500"))
    posterior = finished(GROUPS_RUN, analysis)
    assert posterior.clustering.is_allowed_for and "clustered" not in codes(GROUPS, analysis)
    section, worst = GROUPS.section(analysis), posterior.table()["var"].idxmax()
    row, tail = section.tables[0].frame.set_index("Group").loc[worst], posterior.group(worst)
    assert row["99% VaR (%)"] == pytest.approx(100 * (1 - np.exp(-tail.value_at_risk(0.99).value)))
    assert f"{number(row['99% VaR (%)'])}%" in section.finding.sentence
    beyond = np.array([tail.value_at_risk_draws(q) for q in 1 - 0.01 * (np.arange(2000) + 0.5) / 2000])
    assert row["99% ES (%)"] == pytest.approx(100 * np.median((1 - np.exp(-beyond)).mean(axis=0)), rel=0.003)
    assert GROUPS.section(open_analysis(save_analysis(analysis))).finding == section.finding

    analysis.choose(GroupChoices, **GroupChoices.before_format_2)
    older = replace(finished(GROUPS_RUN, analysis), clustering=None)
    GROUPS_RUN.restore(analysis, older)
    assert "clustered" in codes(GROUPS, analysis)


def test_groups_use_the_adjusted_capped_claims_and_drivers_say_that_they_cannot():
    analysis = brief(example("danish"))
    analysis.choose(ClaimChoices, inflation=0.1, capped_by="amount", cap=20.0)
    analysis.choose(GroupChoices, quantile=0.5)
    claims, posterior = claims_of(analysis), finished(GROUPS_RUN, analysis)
    assert posterior.thresholds.min() == claims.lowest_threshold
    assert posterior.censored.sum() == claims.censored.sum() > 0
    assert "below_reporting_threshold" in codes(GROUPS, analysis)
    assert run_script(analysis, groups.groups_script)["by_group"].table().equals(posterior.table())
    finished(DRIVERS_RUN, analysis)
    assert "censoring_ignored" in codes(DRIVERS, analysis)


def test_drivers_open_on_the_rain_behind_the_fuldas_floods():
    analysis = example("river")
    assert "heavier with higher precipitation (7-day mean)" in text_of(open_page("drivers"))
    regression = finished(DRIVERS_RUN, analysis)
    assert regression.clustering.is_allowed_for and codes(DRIVERS, analysis) == []
    assert run_script(analysis, drivers.drivers_script)["regression"].table().equals(regression.table())
    analysis.choose(DriverChoices, **DriverChoices.before_format_2)
    assert drivers.chosen_columns(analysis) == ("precipitation", "temperature", drivers.TIME)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_gets_an_answer_or_is_told_what_it_lacks(name):
    analysis = brief(example(name))
    by_group = text_of(open_page("groups", analysis))
    assert ("have no groups" if name == "rainfall" else "Shrinkage plot") in by_group
    assert "Effects in words" in text_of(open_page("drivers", analysis))


def test_the_pages_do_not_start_from_bookkeeping_columns():
    rng, size = np.random.default_rng(0), 1200
    dates, cost = pd.date_range("2010-01-01", periods=size, freq="3D"), 1000 * (1 + rng.pareto(2, size))
    columns = {
        "date": dates,
        "cost": cost,
        "quality": rng.choice(["A", "E"], size),
        "CASENUM": rng.permutation(size),
        "year": dates.year,
        "indexed": cost * rng.uniform(1, 1.05, size),
        "region": rng.choice(["north", "south"], size),
        "age": rng.uniform(18, 70, size),
    }
    analysis = uploaded(
        pd.DataFrame(columns), column="cost", date_column="date", group_column=False, record="events"
    )
    assert groups.groupings(analysis) == ("column:region",)
    assert drivers.chosen_columns(analysis) == ("region", "age", drivers.TIME)
    analysis.choose(GroupChoices, **GroupChoices.before_format_2)
    assert groups.groupings(analysis) == ("column:quality",)


def test_a_bare_column_is_told_what_it_lacks():
    analysis = uploaded(pd.DataFrame({"loss": np.random.default_rng(0).pareto(2, 300)}))
    assert "have no covariates" in text_of(open_page("drivers", analysis))
