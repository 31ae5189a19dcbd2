"""What each kind of record can be used for, and the warnings where a method is meant for another kind.

`noun` is what one row is called, such as "claim" or "day".
"""

from tailscope.cautions import Caution

REGRESSION_ON_MAXIMA = Caution(
    "unsuited_record",
    "These are annual maxima, and this page uses only the few above its threshold. For a change over time, "
    "fit a GEV with a trend on the Fit page.",
)


def lists_claims(record: str, kind: str) -> bool:
    return record in ("events", "sample") and kind == "values"


def has_fixed_counts(record: str) -> bool:
    """Whether every year holds the same number of rows, as a gauge's or a market's do."""
    return record in ("regular", "market", "maxima")


def usually_clusters(record: str) -> bool:
    return record in ("market", "regular")


def adjusting_warnings(record: str, kind: str, noun: str) -> list[Caution]:
    if lists_claims(record, kind):
        return []
    text = f"Each row is a {noun}'s value, and this page is meant for a list of claims."
    return [Caution("unsuited_record", text)]


def pricing_warnings(record: str, noun: str, *, is_logarithmic: bool, has_year: bool) -> list[Caution]:
    warnings = []
    if has_fixed_counts(record):
        text = f"These data are no list of claims, so each {noun} is priced as a claim of its own."
        if is_logarithmic:
            text += " Amounts are log losses, not shares of value."
        warnings.append(Caution("unsuited_record", text))
    if not has_year:
        text = f"There are no dates, so the data are taken as one year. Set the number of {noun}s a year."
        warnings.append(Caution("no_period", text))
    return warnings


def regression_warnings(record: str) -> list[Caution]:
    return [REGRESSION_ON_MAXIMA] if record == "maxima" else []


def grouping_warnings(record: str, *, by_calendar: bool) -> list[Caution]:
    if not (record == "maxima" and by_calendar):
        return []
    text = (
        "These are annual maxima, so each calendar group holds one value and has no tail of its own. "
        "Group by a column such as the site, or use the Fit page."
    )
    return [Caution("unsuited_record", text)]


def pooling_warnings(*, is_interleaved: bool) -> list[Caution]:
    if not is_interleaved:
        return []
    text = (
        "These figures pool several series, and a return level counts a loss in any of them. "
        "For each series, see the Groups page."
    )
    return [Caution("several_series", text)]
