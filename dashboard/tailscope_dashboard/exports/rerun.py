"""Tomorrow's run: an analysis's choices, applied to new data."""

from dataclasses import dataclass, replace
from typing import Any

from tailscope.data.periods import typed_period
from tailscope.data.series import LossSeries
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress, stage
from tailscope_dashboard.exports.changes import Changes, changes_section, compare
from tailscope_dashboard.exports.json_export import results_json
from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.exports.saved_file import is_saved_analysis, open_analysis, open_choices
from tailscope_dashboard.exports.workbook import workbook_bytes
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.sections import all_topics, sections, topics_reported
from tailscope_dashboard.model.topic import Topic
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.runtime.jobs import Job


@dataclass(frozen=True, eq=False)
class Rerun:
    analysis: Analysis
    changes: Changes


def run_again(
    saved: Analysis,
    name: str,
    content: bytes,
    choices: dict[str, Choices] | None = None,
    progress: Progress = no_progress,
) -> Rerun:
    """`choices` stand in for the saved analysis's own, where opening it fixed an automatic one."""
    if is_saved_analysis(name, content):
        raise InputError(f"{name} is a saved analysis. Give a data file like the one that was analysed.")
    try:
        analysis, notes = read_again(saved, name, content)
    except InputError as error:
        raise InputError(
            f"{name} cannot be read as {saved.source.name} was. {getattr(error, 'question', error)} To read "
            "it another way, open it on the Data page and save that analysis."
        ) from None
    analysis.choices = dict(saved.choices if choices is None else choices)
    analysis.topics_seen = set(saved.topics_seen)

    runs = [(topic, run) for topic in all_topics() for run in topic.runs if _result(run, saved) is not None]
    steps = len(runs) + 2
    failures = [text for topic in all_topics() for text in topic.rerun_failures(saved, analysis)]
    for step, (topic, run) in enumerate(runs):
        progress(step / steps)
        failures += _repeat(topic, run, saved, analysis, stage(progress, step / steps, (step + 1) / steps))
    before = sections(saved)
    progress((steps - 1) / steps)
    after = sections(analysis)
    progress(1.0)
    return Rerun(analysis, compare(saved, before, analysis, after, notes, failures))


def run_saved_again(saved_file: bytes, name: str, content: bytes) -> Rerun:
    saved = open_analysis(saved_file)
    # Opening fixes a rule's value if this release would suggest another. New data go by the rule.
    rerun = run_again(saved, name, content, open_choices(saved_file))
    rerun.analysis.notices = saved.notices
    return rerun


def output_bytes(analysis: Analysis, changes: Changes | None, ending: str) -> bytes:
    """The workbook for ".xlsx", the results for ".json", and otherwise the report."""
    if ending == ".json":
        return results_json(analysis, changes).encode()
    if ending == ".xlsx":
        return workbook_bytes(analysis, changes_section(changes) if changes else None)
    reported = changes_section(changes.among(topics_reported(analysis))) if changes else None
    return report_html(analysis, reported).encode()


def _result(run: LongRun[Any], analysis: Analysis) -> Any:
    try:
        return run.result(analysis)
    except InputError:
        return None


def _repeat(
    topic: Topic, run: LongRun[Any], saved: Analysis, analysis: Analysis, progress: Progress
) -> list[str]:
    """Do one long run, and say why if it fails. One that does not rest on the data is kept."""
    try:
        if digest(run.plan(analysis)) == digest(run.plan(saved)):
            run.restore(analysis, run.result(saved))
        else:
            run.start(analysis)
            _wait_for(analysis.jobs[run.name], progress)
    except InputError as error:
        return [f"{topic.title} could not be run on the new data. {error}"]
    return []


def _wait_for(job: Job, progress: Progress) -> None:
    try:
        while not job.finished.wait(0.1):
            progress(job.progress)
    finally:
        job.stop()  # if `progress` raised
    if job.error:
        raise InputError(job.error)


def read_again(saved: Analysis, name: str, content: bytes) -> tuple[Analysis, list[str]]:
    """The new data, and sentences on how the saved options were applied to them.

    The columns, the kind and the tail stay as they were, so that nothing is guessed another way in silence.
    """
    old = saved.source.pinned(saved.series)
    source = replace(old, name=name, content=content, example=None, true_values={})
    source = source.with_options(end=None, period=None)
    notes = []
    if "end" in old.options:
        notes.append(f"The saved end date, {old.options['end']}, was lifted, so that the new rows count.")
    if "sheet" in source.options and len(source.with_options(sheet=None).outline().sheets) <= 1:
        source = source.with_options(sheet=None)  # a lone sheet is often named after its day
    try:
        analysis = Analysis.of(source)
    except InputError:
        if not (saved.example and source.second_files):
            raise
        source = source.with_second_file("covariates", None)  # the example's may not reach the new dates
        analysis = Analysis.of(source)
        notes.append("The example's second file does not cover the new data, and was left out.")
    if "period" in old.options:
        options, period_notes = _period_options(old.options["period"], saved.series, analysis.series)
        analysis = Analysis.of(source.with_options(**options))
        notes += period_notes
    notes += [f"{file.name} is the saved copy." for file in source.second_files.values()]
    return analysis, notes


def _period_options(period: list[Any], old: LossSeries, new: LossSeries) -> tuple[dict[str, Any], list[str]]:
    """A period both picks the rows and says how much time they cover. `new` was read without it."""
    if not (old.has_dates and new.has_dates):
        note = "The typed period was that of the saved rows, so their yearly rate is taken for the new ones."
        return {"observations_per_year": old.observations_per_year}, [note]
    first, last = period
    _, last_day = typed_period(period)
    notes = []
    if first and new.values.index[0] > old.values.index[0]:  # the dropped time must not count as quiet
        notes.append(f"The new file starts later, so the saved period's start, {first}, was lifted.")
        first = None
    if last_day and new.values.index[-1].normalize() > last_day:
        notes.append(f"The saved period's end, {last}, was lifted, so that the new rows count.")
        last = None
    return {"period": [first, last] if first or last else None}, notes
