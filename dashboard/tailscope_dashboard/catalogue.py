"""Every page and topic, in the order of the navigation and of the report.

A page is `app_pages/<name>.py`. A topic is the constant `<NAME>` in `findings/<name>.py`. They are named
here and not imported, so that the first page does not wait for the rest.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Page:
    name: str  # also its address
    title: str
    icon: str
    topics: tuple[str, ...] = ()
    takes_adjusted_claims: bool = False
    takes_stacked_assets: bool = False


STEPS = {
    "": [Page("start", "Start", "home")],
    "1 · Describe the tail": [
        Page("data", "Data", "table", ("data",), takes_stacked_assets=True),
        Page("claims", "Adjust claims", "trending_up", ("claims",)),
        Page("portfolio", "Portfolio", "pie_chart", ("portfolio",), takes_stacked_assets=True),
        Page("threshold", "Threshold", "vertical_align_top", ("threshold",), takes_adjusted_claims=True),
        Page("fit", "Fit", "show_chart", ("fit", "block_maxima", "posterior"), takes_adjusted_claims=True),
    ],
    "2 · Explain it": [
        Page(
            "groups",
            "Groups",
            "workspaces",
            ("groups",),
            takes_adjusted_claims=True,
            takes_stacked_assets=True,
        ),
        Page("drivers", "Drivers", "tune", ("drivers",), takes_adjusted_claims=True),
        Page("lab", "Lab", "science", ("lab",), takes_stacked_assets=True),
    ],
    "3 · Follow it in time": [
        Page("volatility", "Volatility", "ssid_chart", ("volatility",)),
        Page("point_process", "Point process", "scatter_plot", ("point_process",)),
        Page("regimes", "Regimes", "contrast", ("regimes",)),
        Page("backtest", "Backtest", "fact_check", ("backtest",)),
    ],
    "4 · Price it": [
        Page("premium", "Premium", "payments", ("premium",), takes_adjusted_claims=True),
        Page("reinsurance", "Reinsurance", "layers", ("reinsurance",), takes_adjusted_claims=True),
    ],
    "5 · Present it": [
        Page("summary", "Summary", "co_present", takes_adjusted_claims=True),
        Page("save", "Save and report", "save", takes_stacked_assets=True),
    ],
}
PAGES = {page.name: page for pages in STEPS.values() for page in pages}


def page_of(topic: str) -> Page:
    return next(page for page in PAGES.values() if topic in page.topics)
