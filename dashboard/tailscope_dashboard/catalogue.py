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


STEPS = {
    "": [Page("start", "Start", "home")],
    "1 · Describe the tail": [
        Page("data", "Data", "table", ("data",)),
        Page("claims", "Adjust claims", "trending_up", ("claims",)),
        Page("portfolio", "Portfolio", "pie_chart", ("portfolio",)),
        Page("threshold", "Threshold", "vertical_align_top", ("threshold",)),
        Page("fit", "Fit", "show_chart", ("fit", "block_maxima", "posterior")),
    ],
    "2 · Explain it": [
        Page("groups", "Groups", "workspaces", ("groups",)),
        Page("drivers", "Drivers", "tune", ("drivers",)),
        Page("lab", "Lab", "science", ("lab",)),
    ],
    "3 · Follow it in time": [
        Page("volatility", "Volatility", "ssid_chart", ("volatility",)),
        Page("point_process", "Point process", "scatter_plot", ("point_process",)),
        Page("regimes", "Regimes", "contrast", ("regimes",)),
        Page("backtest", "Backtest", "fact_check", ("backtest",)),
    ],
    "4 · Price it": [
        Page("premium", "Premium", "payments", ("premium",)),
        Page("reinsurance", "Reinsurance", "layers", ("reinsurance",)),
    ],
    "5 · Present it": [Page("summary", "Summary", "co_present"), Page("save", "Save and report", "save")],
}
PAGES = {page.name: page for pages in STEPS.values() for page in pages}
