"""What is saved of simulation studies."""

from tailscope.studies.parts import StudyPlan
from tailscope.studies.results import StudyResult
from tailscope_dashboard.exports.records.record import record

RECORDS = [
    record(StudyResult, 1, "plan estimates summary warnings"),
    record(
        StudyPlan, 1, "study distribution parameter sizes repeats seed methods contamination fit level years"
    ),
]
