"""Each Lab preset as the page runs it: the time to its first result, with the charts, and to its end.

--before names a checkout of release 0.1.0, whose presets are then timed in the same run.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import tailscope as ts
from benchmarks.harness import report
from tailscope.studies.planning import STUDIES, estimated_seconds
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import example_source
from tailscope_dashboard.runtime.workers import KEPT, WORKERS
from tailscope_dashboard.topics.lab import choices as lab
from tailscope_dashboard.topics.lab.figures import shown_figure
from tailscope_dashboard.topics.lab.findings import study_charts, study_finding

EARLIER_PRESETS = """
import json, time, tailscope as ts
fit, times = ts.fit_gpd(ts.load_example("danish").losses, 10), {}
for name in "estimators", "hill", "selectors", "pooling", "regression", "like_mine":
    settings = {"fit": fit} if name == "like_mine" else {}
    ts.run_study(name, repeats=2, **settings)
    start = time.perf_counter()
    repeats = ts.run_study(name, **settings).plan.repeats
    times[name] = time.perf_counter() - start, repeats
print(json.dumps(times))
"""


def time_preset(name: str) -> float:
    """The page also draws each later result, so this does too."""
    analysis = Analysis.of(example_source("danish"))
    lab.choose_study(analysis, name)
    plan = lab.current_plan(analysis)
    start = time.perf_counter()
    lab.STUDY_RUN.start(analysis)
    job = analysis.jobs[lab.STUDY_RUN.name]
    drawn_at = []
    drawn = None
    while drawn is None or drawn is not job.result:
        assert job.error is None, job.error
        latest = job.result or job.interim
        if latest in (None, drawn):
            time.sleep(0.02)
            continue
        drawn = latest
        shown = shown_figure(analysis, drawn)
        study_finding(shown, plan.repeats)
        for chart in study_charts(shown):
            chart.figure.to_json()
        drawn_at.append(time.perf_counter() - start)
    title = STUDIES[name].title
    report(f"{title}, first result", drawn_at[0], "s", most=2)
    report(
        f"{title}, all {plan.repeats} repeats (estimated {estimated_seconds(plan, KEPT):.1f} s)",
        drawn_at[-1],
        "s",
    )
    return drawn_at[-1]


def compare_with(checkout: Path, times: dict[str, float]) -> None:
    settings = {**os.environ, "PYTHONPATH": str(checkout / "core")}
    earlier = json.loads(subprocess.check_output([sys.executable, "-c", EARLIER_PRESETS], env=settings))
    for name, (seconds, repeats) in earlier.items():
        assert STUDIES[name].repeats >= repeats
        report(f"{STUDIES[name].title}, sooner than before ({seconds:.1f} s)", seconds / times[name], "times")
    slowest = max(seconds for seconds, _ in earlier.values())
    report(
        "The slowest preset, sooner than the slowest before", slowest / max(times.values()), "times", least=3
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", type=Path)
    checkout = parser.parse_args().before

    WORKERS.start(lab.rehearse).join()
    try:
        study_charts(
            shown_figure(Analysis.of(example_source("danish")), ts.run_study("hill", repeats=2))
        )  # imports
        times = {name: time_preset(name) for name in STUDIES}
    finally:
        WORKERS.close()
    if checkout:
        compare_with(checkout, times)


if __name__ == "__main__":
    main()
