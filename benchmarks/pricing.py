"""A slider on 17,000 points in a browser, the simulated years of a layer, and the regime fits."""

import statistics

import numpy as np
from scipy import stats

import tailscope as ts
from benchmarks.harness import report, seconds
from tests.browser.driver import Visitor, chromium, running_app
from tests.core.timeseries.simulated import switching_garch
from tests.reference import data_file

# Resolves when Plotly has drawn another curve and the browser has had a frame to paint it in.
WATCH = """() => {
  const lines = '.st-key-chart-premium .scatterlayer .js-line';
  const read = () => [...document.querySelectorAll(lines)].map((line) => line.getAttribute('d')).join();
  const before = read();
  let released;
  document.addEventListener('pointerup', () => (released = performance.now()), { once: true, capture: true });
  window.redrawn = new Promise((done) => {
    const finish = () => done(performance.now() - released);
    const look = () => requestAnimationFrame([before, ''].includes(read()) ? look : finish);
    look();
  });
}"""


def slider(visitor: Visitor, name: str) -> None:
    page, times = visitor.page, []
    for across in np.random.default_rng(0).permutation(np.linspace(0.05, 0.7, 15)):
        box = page.get_by_test_id("stSlider").filter(has_text="Tail shape").bounding_box()
        page.evaluate(WATCH)
        page.mouse.click(box["x"] + across * box["width"], box["y"] + 0.7 * box["height"])
        times.append(page.evaluate("window.redrawn") / 1000)
        visitor.settle()
    report(f"Slider to redrawn chart, 17,345 points, {name}, median", statistics.median(times), "s", most=0.3)


def simulated_years() -> None:
    claims = ts.load_example("danish").losses
    refits = ts.risk_intervals(fit := ts.fit_gpd(claims, 10), "bootstrap").tails
    layer = ts.price_layer(claims, 10, 25, 50, draws=(refits.shape, refits.scale))

    def claim_by_claim() -> None:
        rng, values = np.random.default_rng(0), claims.to_numpy()
        counts = rng.poisson(layer.claims_per_year, 100_000)
        drawn = rng.choice(values, counts.sum())
        large = drawn > 10
        drawn[large] = stats.genpareto.rvs(fit.shape, 10, fit.scale, large.sum(), random_state=rng)
        for amounts in (drawn, np.clip(drawn - 25, 0, 50)):
            np.bincount(np.repeat(np.arange(counts.size), counts), amounts)

    ours = seconds(layer.simulate)
    report("100,000 years of 197 claims", ours, "s", most=1)
    report(
        "Speed-up over drawing every claim with NumPy and SciPy", seconds(claim_by_claim, 3) / ours, "times"
    )
    report("With parameter uncertainty", seconds(lambda: layer.simulate(uncertain=True)), "s", most=1)
    large_book = ts.price_layer(claims, 10, 25, 50, claims_per_year=1e6)
    report("100,000 years of a million claims", seconds(large_book.simulate), "s", most=1)


def regimes() -> None:
    losses, _ = switching_garch(np.random.default_rng(0), 5000)
    report(
        "Markov-switching fit, 5,000 days", seconds(lambda: ts.fit_switching_garch(losses), 3), "s", most=5
    )
    report("GARCH, HMM and switching fit together", seconds(lambda: ts.fit_regimes(losses), 3), "s")


def main() -> None:
    simulated_years()
    regimes()
    with chromium() as browser, running_app() as (address, _):
        visitor = Visitor(browser, address).open("data").upload(data_file("sp500_daily.csv"))
        slider(visitor.go("Premium"), "Premium page")
        slider(visitor.go("Summary"), "Summary page")


if __name__ == "__main__":
    main()
