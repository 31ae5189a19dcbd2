"""Runs a study's repeats through joblib.

A sample depends only on the seed, its size and its repeat's number, so results do not depend on the
backend, the number of workers, or which other sizes and methods were asked for.
"""

from collections.abc import Iterable
from contextlib import closing

import joblib

from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.studies.parts import StudyPlan
from tailscope.studies.planning import MOST_SECONDS, check_affordable, plan_study
from tailscope.studies.repeats import Batch, batches, gathered, run_batch
from tailscope.studies.results import StudyResult
from tailscope.tails.gpd_fit import GpdFit


def run_study(
    study: str,
    *,
    distribution: str | None = None,
    parameter: float | None = None,
    sizes: int | Iterable[int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    methods: Iterable[str] | None = None,
    contamination: float = 0.01,
    fit: GpdFit | None = None,
    level: float = 0.99,
    years: float = 100.0,
    n_jobs: int | None = None,
    max_seconds: float | None = MOST_SECONDS,
    progress: Progress = no_progress,
) -> StudyResult:
    """Measure methods' bias, RMSE and coverage on simulated samples, whose truth is known.

    Whatever is left out takes the study's preset.

    Parameters
    ----------
    study : {"estimators", "hill", "selectors", "pooling", "regression", "like_mine"}
    distribution : str, optional
        A family such as "gpd" or "student_t", a design of groups, or a scenario "A", "B" or "C".
    parameter : float, optional
        The family's one parameter: for most, the shape.
    sizes : int or iterable of int, optional
        The sample sizes; for "pooling", the excesses in each group.
    repeats : int, optional
        The samples of each size.
    seed : int
    methods : str or iterable of str, optional
        Those to compare, such as "mle". "selectors" and "like_mine" have "averaged" for `estimate_tail`.
    contamination : float
        "estimators" also refits with this share of the excesses ten times too large.
    fit : GpdFit, optional
        The tail that "like_mine" simulates from.
    level, years : float
        Where "like_mine" judges VaR and ES, and the return level.
    n_jobs : int, optional
        As in joblib. Its backend is followed too, so ``parallel_config(backend="dask")`` uses a cluster.
    max_seconds : float or None
        A study that is expected to take longer is refused.
    progress : callable, optional
        Called with the share done. It stops the work by raising.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> study = ts.run_study("estimators", sizes=200, repeats=20, methods=["mle", "pwm"])
    >>> study.summary.query("quantity == 'shape'")[["size", "method", "truth"]].to_numpy().tolist()
    [[200, 'mle', 0.3], [200, 'pwm', 0.3]]
    """
    plan = plan_study(
        study,
        distribution=distribution,
        parameter=parameter,
        sizes=sizes,
        repeats=repeats,
        seed=seed,
        methods=methods,
        contamination=contamination,
        fit=fit,
        level=level,
        years=years,
    )
    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs}.")
    parallel = joblib.Parallel(n_jobs, return_as="generator", batch_size=1)
    check_affordable(plan, max(joblib.effective_n_jobs(parallel.n_jobs), 1), max_seconds)

    done = []
    progress(0.0)
    with closing(parallel(joblib.delayed(_task)(plan, batch) for batch in batches(plan))) as finished:
        for batch in finished:
            done.append(batch)
            progress(batch.repeats.stop / plan.repeats)
    return gathered(plan, done)


def _task(plan: StudyPlan, repeats: range) -> Batch:
    """Keeps any joblib work of a method in this task: the other workers may all be waiting for it."""
    with joblib.parallel_config(backend="sequential"):
        return run_batch(plan, repeats)
