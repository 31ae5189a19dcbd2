"""The app in a browser: launch, twenty visitors at once, and memory over many uploads."""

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

VISITORS, CLICKERS, ROUNDS = 20, 5, 8
# Resolves when the server has stored the click: the page's head names the threshold, and previews leave it.
WATCH = """() => {
  const read = () => document.querySelector('.st-key-page_head [data-testid=stCaptionContainer]')?.innerText;
  const before = read();
  let pressed;
  document.addEventListener('pointerup', () => (pressed = performance.now()), { once: true, capture: true });
  const isDone = () => read() !== before && document.querySelector('[data-test-script-state=notRunning]');
  window.answered = new Promise((done) => {
    const look = () => (isDone() ? done(performance.now() - pressed) : setTimeout(look, 10));
    look();
  });
}"""


def click(visitor: Visitor, across: float) -> None:
    where = point_in(visitor.page, "mean_excess", across)
    visitor.page.evaluate(WATCH)
    visitor.page.mouse.click(*where)


def seconds_to_answer(visitor: Visitor) -> float:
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


def crowd(browser, address: str, server: psutil.Process, folder: Path) -> None:
    """Five visitors each click every two seconds, while a sixth runs a study."""
    files = [write_claims(folder, seed, 17_000) for seed in range(VISITORS)]
    visitors = [Visitor(browser, address).open("data").upload(file) for file in files]
    student, clickers = visitors[0], visitors[1 : 1 + CLICKERS]
    for visitor in clickers:
        visitor.go("Threshold")
    stop = start_long_study(student)
    times, memory = [], []
    for across in np.resize([0.2, 0.6, 0.3, 0.7, 0.4], ROUNDS):
        for visitor in clickers:
            click(visitor, across)
            time.sleep(2 / CLICKERS)
        answers = [seconds_to_answer(visitor) for visitor in clickers]
        times += answers if stop.count() else []
        memory.append(megabytes(server))
    report("Clicks timed during the study", len(times), least=CLICKERS * ROUNDS)
    report("Median click, until stored and redrawn", statistics.median(times), "s")
    report("95% of them within", float(np.quantile(times, 0.95)), "s", most=1)
    report("Memory at the end, workers included", memory[-1], "MB")
    report("Growth since the second round", memory[-1] / memory[1], "times", most=1.1)
    names = [[file.name for file in files if file.name in visitor.text()] for visitor in visitors]
    alone = sum(seen == [file.name] for seen, file in zip(names, files, strict=True))
    report("Visitors who see only their own file", alone, least=VISITORS)
    for visitor in visitors:
        visitor.page.context.close()


def start_long_study(visitor: Visitor):
    """Returns its Stop button."""
    visitor.go("Lab").type("Repeats", 3000)
    visitor.page.get_by_role("button", name="Run the study").click()
    stop = visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop")
    stop.wait_for()
    return stop


def megabytes(server: psutil.Process) -> float:
    return sum(process.memory_info().rss for process in (server, *server.children(recursive=True))) / 1e6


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
            crowd(browser, address, psutil.Process(process.pid), Path(folder))
        with running_app() as (address, process):
            uploads(browser, address, psutil.Process(process.pid), Path(folder))


if __name__ == "__main__":
    main()
