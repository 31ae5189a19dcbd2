"""A programme of three layers with paid reinstatements, against gemact at the same accuracy."""

import numpy as np
import twiggy
from gemact import lossmodel

import tailscope as ts
from benchmarks.harness import report, seconds

THRESHOLD, SHAPE, SCALE = 10.0, 0.5, 7.0
LARGE_CLAIMS = 197 * 109 / 2167
# Retention, limit, annual deductible, reinstatements and their rate.
LAYERS = [(25.0, 25.0, 10.0, 2, 0.5), (50.0, 50.0, 0.0, 1, 1.0), (100.0, 150.0, 0.0, 1, 1.0)]
LEVEL = 0.95  # at 99.5% these layers are exhausted, which any grid gets right
CELLS = [2**power for power in range(4, 15)]
CLAIMS = ts.load_example("danish").losses.to_numpy()


def ours() -> np.ndarray:
    """A row for each layer: its expected loss, its upfront pure premium and a quantile."""
    rows = []
    for retention, limit, deductible, reinstatements, rate in LAYERS:
        layer = ts.price_layer(
            CLAIMS,
            THRESHOLD,
            retention,
            limit,
            shape=SHAPE,
            scale=SCALE,
            claims_per_year=197,
            loading=0,
            aggregate_deductible=deductible,
            reinstatements=reinstatements,
            reinstatement_rate=rate,
        )
        rows.append([layer.expected_loss, layer.premium, layer.annual_quantile(LEVEL)])
    return np.array(rows)


def gemact(cells: int, widths: int = 16) -> np.ndarray:
    """With this many cells to a layer, on a grid of as few layer widths as keep it from wrapping around."""
    structure = [
        lossmodel.Layer(
            cover=limit,
            deductible=retention,
            aggr_deductible=deductible,
            n_reinst=reinstatements,
            reinst_percentage=rate,
        )
        for retention, limit, deductible, reinstatements, rate in LAYERS
    ]
    model = lossmodel.LossModel(
        severity=lossmodel.Severity("genpareto", {"c": SHAPE, "scale": SCALE, "loc": THRESHOLD}),
        frequency=lossmodel.Frequency("poisson", {"mu": LARGE_CLAIMS}),
        policystructure=lossmodel.PolicyStructure(structure),
        aggr_loss_dist_method="fft",
        n_sev_discr_nodes=cells + 1,
        sev_discr_step=1.0,  # gemact sets it from the cover
        n_aggr_dist_nodes=max(widths * cells, 256),
    )
    return np.array(
        [[model.mean(i), model.pure_premium_dist[i], model.ppf(LEVEL, i)] for i in range(len(LAYERS))],
        dtype=float,
    )


def main() -> None:
    twiggy.emitters.clear()  # gemact reports every step
    truth = gemact(4 * CELLS[-1])

    def error(figures: np.ndarray) -> float:
        return float(np.abs(figures / truth - 1).max())

    our_error, our_time = error(ours()), seconds(ours, 21)
    report("Largest relative error, against gemact with 65,536 cells", our_error, most=0.002)
    report("Three layers", 1000 * our_time, "ms")
    errors = {cells: error(gemact(cells)) for cells in CELLS}
    for name, allowed, least in (("our accuracy", our_error, 10), ("0.2%", 0.002, None)):
        cells = next((cells for cells in CELLS if errors[cells] <= allowed), CELLS[-1])
        ratio = seconds(lambda cells=cells: gemact(cells), 5) / our_time
        report(
            f"Speed-up over gemact's coarsest grid within {name} ({cells:,} cells)",
            ratio,
            "times",
            least=least,
        )


if __name__ == "__main__":
    main()
