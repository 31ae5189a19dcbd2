"""What is saved of posteriors."""

from tailscope.bayes.clustering import Clustering
from tailscope.bayes.comparison import PoolingComparison
from tailscope.bayes.design import Covariate
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.bayes.priors import Prior
from tailscope.bayes.regression import TailRegression
from tailscope.bayes.single import GpdPosterior
from tailscope_dashboard.exports.records.record import record

RECORDS = [
    record(GpdPosterior, 1, "draws diverging sampler warmup seed prior fit undeclustered data_warnings"),
    record(
        Prior,
        1,
        "shape_mean shape_sd log_scale_mean log_scale_sd shape_spread log_scale_spread inverse_gamma",
    ),
    record(
        HierarchicalPosterior,
        1,
        "draws diverging sampler warmup seed prior groups thresholds n_observations n_exceedances "
        "excesses quantile censored count_inflation clustering",
    ),
    record(PoolingComparison, 1, "table warnings"),
    record(
        TailRegression,
        1,
        "draws diverging sampler warmup seed prior threshold covariates design log_ratios "
        "n_left_out mle_intercept mle mle_se clustering run_size",
    ),
    record(Clustering, 1, "period n_periods widening freedom roots is_allowed_for"),
    record(Covariate, 1, "name levels low median high is_binary"),
]
