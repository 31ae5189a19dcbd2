"""The file reader beside pandas, and a million rows from upload to the Threshold page."""

import io
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import tailscope as ts
from benchmarks.harness import report, seconds
from tests.browser.driver import Visitor, chromium, running_app

MILLION = 1_000_000


def claims(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    dates = pd.Timestamp("1990-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 12_000, rows)), "D")
    return pd.DataFrame({"Date": dates, "Loss": np.round(1000 * rng.pareto(2.5, rows) + 1, 2)})


def clean(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False).encode()


def messy(table: pd.DataFrame) -> bytes:
    """Windows-1252, a title, semicolons, day-first dates, 1.234,50 €, gaps, newest first and a total."""
    swap = str.maketrans(",.", ".,")
    amounts = [f"{x:,.2f} €".translate(swap) if i % 100 else "k.A." for i, x in enumerate(table["Loss"])]
    rows = map(";".join, zip(table["Date"].dt.strftime("%d/%m/%Y")[::-1], amounts[::-1], strict=True))
    return "\r\n".join(["Großschäden", "", "Schadentag;Schadenhöhe", *rows, "Summe;0,00 €"]).encode("cp1252")


def reading() -> None:
    table = claims(MILLION)
    plain, untidy, small = clean(table), messy(table), clean(claims(MILLION // 10))
    peer = seconds(lambda: pd.read_csv(io.BytesIO(plain), parse_dates=["Date"]))
    ours = seconds(lambda: ts.read_series(plain))
    report("pandas.read_csv with dates, a million rows", peer, "s")
    report("Clean file", ours / peer, "times pandas", most=3)
    report("Messy file", seconds(lambda: ts.read_series(untidy)) / peer, "times pandas", most=10)
    report("Ten times the rows", ours / seconds(lambda: ts.read_series(small)), "times the time", most=12)


def upload_to_threshold() -> None:
    with chromium() as browser, running_app() as (address, process), tempfile.TemporaryDirectory() as folder:
        path, server, done, peak = (
            Path(folder, "claims.csv"),
            psutil.Process(process.pid),
            threading.Event(),
            [0],
        )
        path.write_bytes(clean(claims(MILLION)))
        visitor = Visitor(browser, address).open("data")
        psutil.wait_procs(server.children(), timeout=120)  # the compiler that runs at each start

        def watch() -> None:
            while not done.wait(0.02):
                peak[0] = max(peak[0], server.memory_info().rss)

        threading.Thread(target=watch).start()
        start = time.perf_counter()
        visitor.page.locator("input[type=file]").first.set_input_files(path)
        visitor.page.get_by_text("Next: pick a threshold").wait_for()
        visitor.page.get_by_text("1,000,000 claims from").wait_for()
        visitor.page.get_by_text("Next: pick a threshold").click()
        visitor.page.locator('[data-panel="hill"] .threshold-line').wait_for()
        report("Upload to a drawn Threshold page", time.perf_counter() - start, "s", most=10)
        done.set()
        report("Peak memory of the server", peak[0] / 1e9, "GB", most=1.5)


if __name__ == "__main__":
    reading()
    upload_to_threshold()
