"""From a click in the navigation to each page's first figure and first chart, beside a minimal page.

Name pages as arguments to time only those.
"""

import statistics
import sys
from dataclasses import dataclass

from benchmarks.harness import report
from benchmarks.minimal_page import running_minimal_app
from tailscope_dashboard.catalogue import PAGES
from tests.browser.driver import Visitor, chromium, running_app

# Clicks the link, and resolves once the new page has painted a figure and a chart.
VISIT = """async (title) => {
  const isFresh = (each) => !each.closest("[data-stale=true]");
  const has = (selector) => [...document.querySelectorAll(selector)].some(isFresh);
  const frame = () => new Promise(requestAnimationFrame);
  const links = [...document.querySelectorAll("[data-testid=stSidebarNavLink]")];
  const start = performance.now();
  const painted = async (selector) => {
    while (document.querySelector("h1")?.innerText !== title || !has(selector)) await frame();
    await frame();
    return (performance.now() - start) / 1000;
  };
  links.find((link) => link.innerText.trim().endsWith(title)).click();
  return Promise.all([painted("[data-testid=stMetricValue]"), painted(".js-plotly-plot .main-svg")]);
}"""


@dataclass(frozen=True)
class Visit:
    figure: float
    chart: float


def visit(visitor: Visitor, title: str) -> Visit:
    times = Visit(*visitor.page.evaluate(VISIT, title))
    visitor.settle().go("Start")
    return times


def median(visits: list[Visit]) -> Visit:
    return Visit(*(statistics.median(getattr(each, part) for each in visits) for part in ("figure", "chart")))


def first_and_return(browser, address: str, title: str) -> tuple[Visit, Visit]:
    """The first visit comes as soon as the Start page of a new server has settled."""
    visitor = Visitor(browser, address).open()
    first = visit(visitor, title)
    again = median([visit(visitor, title) for _ in range(3)])
    visitor.page.context.close()
    return first, again


def main() -> None:
    titles = [PAGES[name].title for name in sys.argv[1:] or PAGES if name not in ("start", "save")]
    with chromium() as browser:
        runs = []
        for _ in range(3):
            with running_minimal_app() as address:
                runs.append(first_and_return(browser, address, "Chart"))
        minimal_first, minimal_return = (median(list(visits)) for visits in zip(*runs, strict=True))
        print("Seconds to the first figure / the first chart")
        print(f"{'':14}{'just after launch':>20}{'a return':>16}")
        rows = {"Minimal page": (minimal_first, minimal_return)}
        for title in titles:
            with running_app() as (address, _):
                rows[title] = first_and_return(browser, address, title)
    for title, (first, again) in rows.items():
        print(f"{title:14}{first.figure:13.2f} / {first.chart:.2f}{again.figure:9.2f} / {again.chart:.2f}")

    # The minimal page is there once its chart is.
    firsts, returns = zip(*(rows[title] for title in titles), strict=True)
    for part in ("figure", "chart"):
        slowest_first = max(getattr(each, part) for each in firsts) / minimal_first.chart
        slowest_return = max(getattr(each, part) for each in returns) / minimal_return.chart
        report(f"Slowest first {part}, just after launch", slowest_first, "times the minimal page", most=4)
        report(f"Slowest first {part}, on a return", slowest_return, "times the minimal page", most=2)


if __name__ == "__main__":
    main()
