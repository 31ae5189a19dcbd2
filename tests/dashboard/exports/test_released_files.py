"""Files saved by each release open with the figures that they showed then, which lie beside them."""

import json
import math
import re
from zipfile import ZipFile

import pytest

from tailscope_dashboard.exports.saved_file import FORMAT_VERSION, open_analysis, save_analysis
from tailscope_dashboard.model.sections import all_topics, sections
from tailscope_dashboard.topics.premium.choices import PremiumChoices
from tests.reference import DATA

FILES = sorted((DATA / "saved").glob("*.tailscope"))
# Format 1 showed log losses as percentages of value. A quantile converts directly, and a mean does not.
LOG_QUANTILE = re.compile(r"VaR$|-year level$|(Median|quantile|Maximum) loss$")
LOG_MEAN = re.compile(r" ES$")
LOG_MOMENTS = {"Skewness", "Excess kurtosis"}
DASHBOARDS_OWN_RULE = {"Extremal index"}
# Release 0.2 stopped short of the Danish states' optimum. These are the spells at hmmlearn's.
RIGHT_FIGURES = {
    "version_2_defaults": {"A calm spell lasts": "40 claims", "A stressed spell lasts": "1.2 claims"}
}


def manifest_of(path):
    with ZipFile(path) as archive:
        return json.loads(archive.read("analysis.json"))


def figures(analysis):
    return {
        (topic.name, metric.label): metric.value
        for topic, section in sections(analysis)
        for metric in section.finding.metrics
    }


def agrees(now, then, label, was_log):
    written = re.fullmatch(r"\+?(-?[\d,]+\.?(\d*))[%×]?", then)
    if now == then or written is None:
        return now == then
    value, last_digit = float(written[1].replace(",", "")), 10.0 ** -len(written[2])
    as_share = -100 * math.expm1(-value / 100)
    if was_log and LOG_MEAN.search(label):  # by Jensen's inequality a little below the converted mean
        return 0.99 * as_share < now.value < as_share + last_digit / 2
    expected = as_share if was_log and LOG_QUANTILE.search(label) else value
    return abs(now.value - expected) <= last_digit / 2


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_released_file_opens_whole_and_keeps_its_figures_when_saved_again(path):
    analysis, manifest = open_analysis(path.read_bytes()), manifest_of(path)
    runs = {run.name for topic in all_topics() for run in topic.runs if run.result(analysis) is not None}
    assert (runs, analysis.notices) == (set(manifest["runs"]), [])
    scenarios = [each["name"] for each in manifest["choices"].get("premium", {}).get("scenarios", [])]
    assert [scenario.name for scenario in analysis.chosen(PremiumChoices).scenarios] == scenarios

    is_format_1 = manifest["version"] == 1
    was_log = is_format_1 and analysis.series.log_returns
    corrected = (DASHBOARDS_OWN_RULE if is_format_1 else set()) | (LOG_MOMENTS if was_log else set())
    right = RIGHT_FIGURES.get(path.stem, {})
    now = figures(analysis)
    differing = [
        (topic, label, then, now[topic, label])
        for topic, metrics in json.loads(path.with_suffix(".json").read_text(encoding="utf-8")).items()
        for label, then in metrics.items()
        if label not in corrected and not agrees(now[topic, label], right.get(label, then), label, was_log)
    ]
    assert differing == []
    assert figures(open_analysis(save_analysis(analysis))) == now


def test_each_format_has_a_file():
    assert {manifest_of(path)["version"] for path in FILES} == set(range(1, FORMAT_VERSION + 1))
