"""Every page and topic, in the order of the navigation and of the report.

A page's folder, under `topics/`, holds its script `page.py`, and in `topic.py` each of its topics as a
constant named in capitals. They are named here and not imported, so that the first page does not wait for
the rest.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Page:
    name: str  # also its address
    title: str
    icon: str
    folder: str
    topics: tuple[str, ...] = ()  # opening the page adds the first to the analysis
    example: str | None = None  # stands in until the user has data; None for the one last seen
    stacked: bool = False  # can serve several assets at once
    prepared: bool = True  # its example's results are worked out before anyone asks
    leads_to: tuple[str, ...] = ()  # topics that are worked out meanwhile, as the likely next steps

    @property
    def script(self) -> str:
        return f"topics/{self.folder}/page.py"

    @property
    def topic_module(self) -> str:
        return f"tailscope_dashboard.topics.{self.folder.replace('/', '.')}.topic"


STEPS = {
    "": [Page("start", "Start", "home", "start")],
    "1 · Describe the tail": [
        Page("data", "Data", "table", "data", ("data",), stacked=True, leads_to=("threshold", "fit")),
        Page("claims", "Adjust claims", "trending_up", "claims", ("claims",), "danish"),
        Page("portfolio", "Portfolio", "pie_chart", "portfolio", ("portfolio",), "portfolio", stacked=True),
        Page("threshold", "Threshold", "vertical_align_top", "tail/threshold", ("threshold",), "danish"),
        Page("fit", "Fit", "show_chart", "tail/fit", ("fit", "block_maxima", "posterior"), "danish"),
    ],
    "2 · Explain it": [
        Page("groups", "Groups", "workspaces", "groups", ("groups",), "workers_comp", stacked=True),
        Page("drivers", "Drivers", "tune", "drivers", ("drivers",), "river"),
        Page("lab", "Lab", "science", "lab", ("lab",), "danish", stacked=True, prepared=False),
    ],
    "3 · Follow it in time": [
        Page("volatility", "Volatility", "ssid_chart", "market/volatility", ("volatility",), "sp500"),
        Page(
            "point_process",
            "Point process",
            "scatter_plot",
            "market/point_process",
            ("point_process",),
            "sp500",
        ),
        Page("regimes", "Regimes", "contrast", "regimes", ("regimes",), "sp500_long"),
        Page("backtest", "Backtest", "fact_check", "market/backtest", ("backtest",), "sp500"),
    ],
    "4 · Price it": [
        Page("premium", "Premium", "payments", "premium", ("premium",), "sp500"),
        Page("reinsurance", "Reinsurance", "layers", "treaty", ("reinsurance",), "danish"),
    ],
    "5 · Present it": [
        Page("summary", "Summary", "co_present", "summary"),
        Page("save", "Save and report", "save", "save", stacked=True),
    ],
}
PAGES = {page.name: page for pages in STEPS.values() for page in pages}

# Where shared code sends the visitor.
HOME = PAGES["start"]
FOR_READING = PAGES["data"]
FOR_SEVERAL_ASSETS = PAGES["portfolio"]
FOR_SAVED_WORK = PAGES["summary"]


def page_of(topic: str) -> Page:
    return next(page for page in PAGES.values() if topic in page.topics)
