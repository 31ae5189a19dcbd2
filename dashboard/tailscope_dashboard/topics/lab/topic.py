"""The simulation study as a topic, and what is saved of its run."""

from tailscope.studies.parts import StudyPlan
from tailscope.studies.results import StudyResult
from tailscope_dashboard.model.topic import Record, Topic
from tailscope_dashboard.topics.lab import findings
from tailscope_dashboard.topics.lab.choices import STUDY_RUN, LabChoices

LAB = Topic(
    "lab",
    "Simulation study",
    findings.full_section,
    [LabChoices],
    [STUDY_RUN],
    technical=True,
    records=[
        Record(StudyResult, 1, "plan estimates summary warnings"),
        Record(
            StudyPlan,
            1,
            "study distribution parameter sizes repeats seed methods contamination fit level years",
        ),
    ],
)
