"""The app in a browser: launch, a click on a plot, five visitors at once, and memory over many uploads."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import report
from tests.browser.driver import Visitor, chromium, running_app
from tests.browser.plots import point_in

# Resolves when the figures have changed and the browser has had a frame to paint them in.
WATCH = """() => {
  const read = () => document.querySelector('[data-testid=stMetricValue]')?.innerText;
  const before = read();
  let pressed;
  document.addEventListener('pointerup', () => (pressed = performance.now()), { once: true, capture: true });
  window.answered = new Promise((done) => {
    const finish = () => done(performance.now() - pressed);
    const look = () => requestAnimationFrame(read() === before ? look : finish);
    look();
  });
}"""


def timed_click(visitor: Visitor, across: float) -> float:
    where = point_in(visitor.page, "mean_excess", across)
    visitor.page.evaluate(WATCH)
    visitor.page.mouse.click(*where)
    return visitor.page.evaluate("window.answered") / 1000


def write_claims(folder: Path, seed: int, rows: int) -> Path:
    rng, path = np.random.default_rng(seed), folder / f"claims_{seed}.csv"
    table = {"line": rng.choice([f"line {i}" for i in range(20)], rows), "loss": 1000 * rng.pareto(3, rows)}
    pd.DataFrame(table).to_csv(path, index=False, float_format="%.2f")
    return path


def launch(browser) -> None:
    times = []
    for _ in range(3):
        page, start = browser.new_page(), time.perf_counter()
        with running_app() as (address, _):
            page.goto(address)
            page.get_by_role("button", name="Danish fire losses").wait_for()
            times.append(time.perf_counter() - start)
        page.close()
    report("Launch to first page", statistics.median(times), "s", most=4)


def clicks(browser, address: str) -> None:
    visitor = Visitor(browser, address).open().click("Rainfall in south-west England")
    times = []
    for across in np.random.default_rng(0).permutation(np.linspace(0.1, 0.7, 15)):
        times.append(timed_click(visitor.settle(), across))
    report("Click to new figures, 17,531 rows, median", statistics.median(times), "s", most=0.5)
    visitor.page.context.close()


def five_visitors(browser, address: str, folder: Path) -> None:
    files = [write_claims(folder, seed, 200_000 if seed == 0 else 17_000) for seed in range(5)]
    sampler, *others = visitors = [Visitor(browser, address).open("data").upload(file) for file in files]
    for visitor in others:
        visitor.go("Threshold")
    sampler.go("Groups")
    times, stop = [], sampler.page.get_by_test_id("stMain").get_by_role("button", name="Stop")
    start_long_sampling(sampler)
    for across in (0.2, 0.5, 0.3, 0.6):
        for visitor in others:
            took = timed_click(visitor, across)
            times += [took] if stop.count() else []
    report("Clicks timed while another visitor samples", len(times), least=8)
    report("Slowest of them", max(times), "s", most=2)
    names = [[file.name for file in files if file.name in visitor.text()] for visitor in visitors]
    report(
        "Visitors who see only their own file",
        sum(n == [f.name] for n, f in zip(names, files, strict=True)),
        least=5,
    )
    if stop.count():
        stop.click()
    for visitor in visitors:
        visitor.page.context.close()


def start_long_sampling(visitor: Visitor) -> None:
    visitor.click("Sampler and prior").type("Draws", 50_000).page.keyboard.press("Escape")
    visitor.settle().page.get_by_role("button", name="Run the sampler").click()
    visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop").wait_for()


def uploads(browser, address: str, server: psutil.Process, folder: Path) -> None:
    visitor, memory = Visitor(browser, address).open(), []
    for seed in range(100, 150):
        visitor.go("Data").upload(write_claims(folder, seed, 100_000)).go("Threshold")
        memory.append(server.memory_info().rss / 1e6)
    report("Memory over uploads 6 to 15, 100,000 rows each", statistics.median(memory[5:15]), "MB")
    report("Memory over uploads 41 to 50", statistics.median(memory[40:]), "MB")
    report("Growth", statistics.median(memory[40:]) / statistics.median(memory[5:15]), "times", most=1.1)


def main() -> None:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        launch(browser)
        with running_app() as (address, process):
            clicks(browser, address)
            five_visitors(browser, address, Path(folder))
        with running_app() as (address, process):
            uploads(browser, address, psutil.Process(process.pid), Path(folder))


if __name__ == "__main__":
    main()
