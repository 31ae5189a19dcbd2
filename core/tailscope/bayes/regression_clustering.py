"""Clustering in the tail index regression. Its one root covers the coefficients, then the intercept."""

import numpy as np

from tailscope.bayes import clustering
from tailscope.bayes.clustering import Clustering, Periods
from tailscope.checks import Floats


def regression_clustering(
    draws: dict[str, Floats], design: Floats, log_ratios: Floats, periods: Periods, clustered: bool | str
) -> Clustering:
    """`periods` are those of the exceedances.

    A few periods cannot give a covariance for many terms. So each term's variance is measured, and the
    added noise takes the posterior's correlations.
    """
    centres = design.mean(axis=0)
    coefficients = draws["coefficients"].reshape(-1, centres.size)
    centred = np.column_stack([coefficients, draws["intercept"].ravel() + coefficients @ centres])
    terms = np.column_stack([design - centres, np.ones(len(design))])
    scores = terms * (1 - log_ratios * np.exp(terms @ centred.mean(axis=0)))[:, None]
    covariance = np.cov(centred, rowvar=False)
    influences = (scores - scores.mean(axis=0)) @ covariance

    counts = np.bincount(periods.codes)[:, None].astype(float)
    sums = np.column_stack([np.bincount(periods.codes, column) for column in influences.T]).astype(float)
    pulls = clustering.without_own_pull(sums[:, None], counts)[:, 0]
    added = np.maximum((pulls**2).sum(axis=0) - (influences**2).sum(axis=0), 0)
    root = np.sqrt(added)[:, None] * clustering.square_root(np.corrcoef(centred, rowvar=False))
    root[-1] -= centres @ root[:-1]  # back to where every covariate is zero

    widening = float(np.sqrt(1 + np.mean(added / covariance.diagonal())))
    return Clustering(
        period=periods.name,
        n_periods=int(np.count_nonzero(counts)),
        widening=widening,
        freedom=clustering.degrees_of_freedom(counts),
        roots=root[None],
        is_allowed_for=clustering.is_allowed_for(clustered, widening),
    )
