"""The drivers as a topic, and what is saved of their run."""

from functools import partial

from tailscope.bayes.design import Covariate
from tailscope.bayes.regression import TailRegression
from tailscope_dashboard.model.topic import Record, Topic
from tailscope_dashboard.topics.drivers import findings
from tailscope_dashboard.topics.drivers.choices import DRIVERS_RUN, DriverChoices
from tailscope_dashboard.topics.sampling.choices import longer_sampling

DRIVERS = Topic(
    "drivers",
    "Tail drivers",
    findings.full_section,
    [DriverChoices],
    [DRIVERS_RUN],
    question="What makes large losses larger?",
    brief=findings.brief_section,
    cure=partial(longer_sampling, DriverChoices),
    records=[
        Record(
            TailRegression,
            1,
            "draws diverging sampler warmup seed prior threshold covariates design log_ratios "
            "n_left_out mle_intercept mle mle_se clustering run_size",
        ),
        Record(Covariate, 1, "name levels low median high is_binary"),
    ],
    opens_on_a_run=True,
)
