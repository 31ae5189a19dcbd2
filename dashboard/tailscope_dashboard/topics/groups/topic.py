"""The groups as a topic, and what is saved of their runs."""

from functools import partial

from tailscope.bayes.clustering import Clustering
from tailscope.bayes.comparison import PoolingComparison
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope_dashboard.model.topic import Record, Topic
from tailscope_dashboard.topics.groups import findings
from tailscope_dashboard.topics.groups.choices import GROUPS_RUN, POOLING_RUN, GroupChoices
from tailscope_dashboard.topics.sampling.choices import longer_sampling

GROUPS = Topic(
    "groups",
    "Tails by group",
    findings.full_section,
    [GroupChoices],
    [GROUPS_RUN, POOLING_RUN],
    question="Which group can have the largest losses?",
    brief=findings.brief_section,
    cure=partial(longer_sampling, GroupChoices),
    records=[
        Record(
            HierarchicalPosterior,
            1,
            "draws diverging sampler warmup seed prior groups thresholds n_observations n_exceedances "
            "excesses quantile censored count_inflation clustering",
        ),
        Record(PoolingComparison, 1, "table warnings"),
        Record(Clustering, 1, "period n_periods widening freedom roots is_allowed_for"),
    ],
    opens_on_a_run=True,
)
