"""The time of each preset study on one core, beside the estimate that the Lab page shows."""

import time

import tailscope as ts
from benchmarks.harness import report, seconds
from tailscope.studies.planning import STUDIES, estimated_seconds


def main() -> None:
    danish = ts.load_example("danish").losses
    ts.select_threshold(danish)  # compiles
    first_use = seconds(lambda: ts.select_threshold(danish, "forest"), 1, warm=False)
    report("The forest's first use, with import and training", first_use, "s", most=5)
    for name, study in STUDIES.items():
        for design in study.distributions if name in ("pooling", "regression") else [None]:
            settings = {
                "distribution": design,
                "fit": ts.fit_gpd(danish, 10) if name == "like_mine" else None,
            }
            ts.run_study(name, repeats=2, **settings)
            start, processor = time.perf_counter(), time.process_time()
            plan = ts.run_study(name, **settings).plan
            wall, used = time.perf_counter() - start, time.process_time() - processor
            title = f"{study.title}, {study.distributions[plan.distribution]}"
            report(
                f"{title} (estimated {estimated_seconds(plan):.1f} s, CPU {used:.1f} s)", wall, "s", most=30
            )


if __name__ == "__main__":
    main()
