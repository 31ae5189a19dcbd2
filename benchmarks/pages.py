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

TARGETS = {"just after launch": 4, "on a first visit": 4, "on a return": 2}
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


def just_after_launch(browser, address: str, title: str) -> Visit:
    """As soon as the Start page of a new server has settled."""
    visitor = Visitor(browser, address).open()
    times = Visit(*visitor.page.evaluate(VISIT, title))
    visitor.page.context.close()
    return times


def at_rest(browser, address: str, titles: list[str], pause: float) -> dict[str, tuple[Visit, Visit]]:
    """Each page's first visit and its returns, once the server has finished starting."""
    visitor = Visitor(browser, address).open()
    visitor.page.wait_for_timeout(1000 * pause)
    times = {
        title: (visit(visitor, title), median([visit(visitor, title) for _ in range(3)])) for title in titles
    }
    visitor.page.context.close()
    return times


def main() -> None:
    titles = [PAGES[name].title for name in sys.argv[1:] or PAGES if name not in ("start", "save")]
    with chromium() as browser:
        with running_minimal_app() as address:
            launched = {"Chart": just_after_launch(browser, address, "Chart")}
            rested = at_rest(browser, address, ["Chart"], pause=1)
        for title in titles:
            with running_app() as (address, _):
                launched[title] = just_after_launch(browser, address, title)
        with running_app() as (address, _):
            rested |= at_rest(browser, address, titles, pause=30)

    rows = {title: (launched[title], *rested[title]) for title in launched}
    print("Seconds to the first figure / the first chart: " + "; ".join(TARGETS))
    for title, visits in rows.items():
        print(f"{title:14}" + "".join(f"{each.figure:9.2f} / {each.chart:.2f}" for each in visits))
    minimal = rows.pop("Chart")
    for position, (when, most) in enumerate(TARGETS.items()):
        for part in ("figure", "chart"):
            slowest = max(getattr(visits[position], part) for visits in rows.values())
            ratio = slowest / minimal[position].chart  # that page is there once its chart is
            report(f"Slowest first {part}, {when}", ratio, "times the minimal page", most=most)


if __name__ == "__main__":
    main()
