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
    topics: tuple[str, ...] = ()  # opening the page adds the first to the analysis
    example: str | None = None  # stands in until the user has data; None for the one last seen
    threshold: bool = False  # rests on the shared threshold
    adjusted: bool = False  # works on the adjusted claims
    stacked: bool = False  # can serve several assets at once


STEPS = {
    "": [Page("start", "Start", "home")],
    "1 · Describe the tail": [
        Page("data", "Data", "table", ("data",), stacked=True),
        Page("claims", "Adjust claims", "trending_up", ("claims",), "danish"),
        Page("portfolio", "Portfolio", "pie_chart", ("portfolio",), "portfolio", stacked=True),
        Page(
            "threshold",
            "Threshold",
            "vertical_align_top",
            ("threshold",),
            "danish",
            threshold=True,
            adjusted=True,
        ),
        Page(
            "fit",
            "Fit",
            "show_chart",
            ("fit", "block_maxima", "posterior"),
            "danish",
            threshold=True,
            adjusted=True,
        ),
    ],
    "2 · Explain it": [
        Page("groups", "Groups", "workspaces", ("groups",), "workers_comp", adjusted=True, stacked=True),
        Page("drivers", "Drivers", "tune", ("drivers",), "river", adjusted=True),
        Page("lab", "Lab", "science", ("lab",), "danish", stacked=True),
    ],
    "3 · Follow it in time": [
        Page("volatility", "Volatility", "ssid_chart", ("volatility",), "sp500"),
        Page("point_process", "Point process", "scatter_plot", ("point_process",), "sp500"),
        Page("regimes", "Regimes", "contrast", ("regimes",), "sp500_long"),
        Page("backtest", "Backtest", "fact_check", ("backtest",), "sp500"),
    ],
    "4 · Price it": [
        Page("premium", "Premium", "payments", ("premium",), "sp500", threshold=True, adjusted=True),
        Page(
            "reinsurance", "Reinsurance", "layers", ("reinsurance",), "danish", threshold=True, adjusted=True
        ),
    ],
    "5 · Present it": [
        Page("summary", "Summary", "co_present", threshold=True, adjusted=True),
        Page("save", "Save and report", "save", stacked=True),
    ],
}
PAGES = {page.name: page for pages in STEPS.values() for page in pages}


def page_of(topic: str) -> Page:
    return next(page for page in PAGES.values() if topic in page.topics)
