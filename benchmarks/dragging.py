"""Updates a second while each control is dragged with the mouse held down, beside a minimal page."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import report
from benchmarks.minimal_page import running_minimal_app
from tests.browser.driver import Visitor, chromium, running_app
from tests.browser.plots import handle_of, point_in
from tests.browser.premium_sliders import grab

DRAG_SECONDS = 2.0
LIVE = '[class*="st-key-live-"] :is(h4, [data-testid=stMetricValue])'
READ = "(selector) => [...document.querySelectorAll(selector)].map((part) => part.textContent).join(' | ')"
# Counts the frames in which the figures differ from the frame before.
COUNT = f"""(selector) => {{
  const read = {READ};
  let last = read(selector);
  const count = (window.counted = {{ updates: 0 }});
  const look = () => {{
    if (read(selector) !== last) count.updates += 1;
    last = read(selector);
    if (window.counted === count) requestAnimationFrame(look);
  }};
  look();
}}"""


def dragged(visitor: Visitor, move: Callable[[float], None], figures: str = LIVE) -> tuple[float, bool]:
    """The updates a second, and whether the last figures equal the stored ones."""
    page = visitor.page
    page.evaluate(COUNT, figures)
    start = time.perf_counter()
    while (share := (time.perf_counter() - start) / DRAG_SECONDS) < 1:
        move(0.9 - 0.8 * share)
    rate = page.evaluate("window.counted.updates") / DRAG_SECONDS
    page.wait_for_timeout(500)
    while_held = page.evaluate(READ, figures)
    page.mouse.up()
    page.wait_for_timeout(500)
    return rate, visitor.settle().page.evaluate(READ, figures) == while_held


def grab_line(page) -> Callable[[float], None]:
    (left, height), (right, _) = point_in(page, "shape", 0), point_in(page, "shape", 1)
    page.mouse.move(*handle_of(page, "shape"))
    page.mouse.down()
    return lambda across: page.mouse.move(left + across * (right - left), height)


def write_claims(folder: str, rows: int) -> Path:
    rng = np.random.default_rng(0)
    level = np.exp(0.4 * np.repeat(rng.standard_normal(rows // 500), 500))
    days = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 3650, rows)), "D")
    path = Path(folder) / f"claims_{rows}.csv"
    pd.DataFrame({"date": days, "claim": (100 * level * rng.pareto(3, rows)).round(2)}).to_csv(
        path, index=False
    )
    return path


def drag_everything(visitor: Visitor, rows: int) -> None:
    sliders = [
        ("Premium", "Tail scale"),
        ("Summary", "Tail shape"),
        ("Reinsurance", "Retention"),
        ("Reinsurance", "Limit"),
    ]
    for title, slider in [*sliders, ("Threshold", None)]:
        page = visitor.go(title).page
        page.wait_for_timeout(1500)
        rate, is_same = dragged(visitor, grab(page, slider) if slider else grab_line(page))
        report(f"{title}, {slider or 'the line'}, {rows:,} rows", rate, "updates a second", least=20)
        report("  The last figures equal the stored ones", is_same, least=1)
        visitor.click("Undo")


def main() -> None:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        with running_minimal_app() as address:
            visitor = Visitor(browser, address).open().go("Chart")
            rate, _ = dragged(visitor, grab(visitor.page, "Power"), "[data-testid=stMetricValue]")
            report("The minimal page", rate, "updates a second")
            visitor.page.context.close()
        with running_app() as (address, _):
            Visitor(browser, address).open().page.wait_for_timeout(20_000)  # the server is starting
            for rows in (17_000, 1_000_000):
                visitor = Visitor(browser, address).open("data").upload(write_claims(folder, rows))
                drag_everything(visitor, rows)
                visitor.page.context.close()


if __name__ == "__main__":
    main()
