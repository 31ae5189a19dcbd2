"""The three topics of the Fit page, and what is saved of their runs."""

from functools import partial

from tailscope.bayes.priors import Prior
from tailscope.bayes.single import GpdPosterior
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals, TailSet
from tailscope_dashboard.model.topic import Record, Topic
from tailscope_dashboard.topics.sampling.choices import longer_sampling
from tailscope_dashboard.topics.tail.fit import block_maxima, findings, posterior
from tailscope_dashboard.topics.tail.fits import (
    POSTERIOR_RUN,
    THRESHOLD_BOOTSTRAP,
    FitChoices,
    PosteriorChoices,
)

FIT = Topic(
    "fit",
    "Tail estimate",
    findings.full_section,
    [FitChoices],
    [THRESHOLD_BOOTSTRAP],
    rests_on=["threshold"],
    question="How large can it get?",
    brief=findings.brief_section,
    always=True,
    records=[
        Record(RiskIntervals, 1, "fit method confidence tails marginal_tails"),
        Record(TailSet, 1, "threshold shape scale rate"),
        Record(
            GpdFit,
            1,
            "method threshold shape scale shape_se scale_se n_observations excesses input_warnings "
            "observations_per_year run_length undeclustered censored count_inflation",
        ),
    ],
)

BLOCK_MAXIMA = Topic("block_maxima", "Block maxima", block_maxima.block_maxima_section, technical=True)

POSTERIOR = Topic(
    "posterior",
    "Bayesian tail estimate",
    posterior.full_section,
    [PosteriorChoices],
    [POSTERIOR_RUN],
    rests_on=["threshold"],
    question="What does a Bayesian fit say?",
    brief=posterior.brief_section,
    cure=partial(longer_sampling, PosteriorChoices),
    records=[
        Record(GpdPosterior, 1, "draws diverging sampler warmup seed prior fit undeclustered data_warnings"),
        Record(
            Prior,
            1,
            "shape_mean shape_sd log_scale_mean log_scale_sd shape_spread log_scale_spread inverse_gamma",
        ),
    ],
)
