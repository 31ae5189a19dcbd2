"""Draws the Start page's small pictures from the examples. Run it again when an example changes."""

from pathlib import Path

import numpy as np

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope_dashboard.charts.style import DATA, EXTREME, MODEL

FOLDER = Path(__file__).parents[1] / "dashboard" / "tailscope_dashboard" / "topics" / "start" / "pictures"
WIDTH, BARS = 300, 100


def picture(losses, height, marked_above, line=None, band=None):
    """The largest loss of each stretch of the record as a bar, with a line or a band across them."""

    def peaks(values):
        return np.array([np.max(part) for part in np.array_split(np.asarray(values), BARS)]).clip(0)

    bars, limits = peaks(losses), peaks(np.broadcast_to(marked_above, len(losses)))
    top = max(bars.max(), 0 if line is None else np.max(line))
    x = (np.arange(BARS) + 0.5) * WIDTH / BARS

    def y(value):
        return height - (height - 2) * value / top

    def path(steps, colour, width):
        return f'<path d="{"".join(steps)}" fill="none" stroke="{colour}" stroke-width="{width}"/>'

    shapes = []
    if band:
        place = f'y="{y(band[1]):.1f}" width="{WIDTH}" height="{y(band[0]) - y(band[1]):.1f}"'
        shapes.append(f'<rect {place} fill="{MODEL}" opacity="0.3"/>')
    for colour, which in ((DATA, bars <= limits), (EXTREME, bars > limits)):
        steps = [f"M{at:.1f} {height}V{y(bar):.1f}" for at, bar in zip(x[which], bars[which], strict=True)]
        shapes.append(path(steps, colour, 2))
    if line is not None:
        heights = y(peaks(np.broadcast_to(line, len(losses))))
        points = [f"{at:.1f} {level:.1f} " for at, level in zip(x, heights, strict=True)]
        shapes.append(path(["M", *points], MODEL, 1.5))
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}">{"".join(shapes)}</svg>\n'


def pictures():
    losses = {name: ts.load_example(name).losses for name in EXAMPLES}
    for name, values in losses.items():
        yield name, picture(values, 56, values.nlargest(13).iloc[-1])
    var = ts.backtest_var(losses["sp500"], "ensemble", 0.99).var[0.99]
    yield "route_market", picture(losses["sp500"][var.index], 50, var, line=var)
    yield "route_insurance", picture(losses["danish"], 50, 40, band=(40, 140))
    flood = ts.estimate_tail(losses["river"])
    yield "route_floods", picture(losses["river"], 50, flood.threshold, line=flood.return_level(100).value)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, drawing in pictures():
        (FOLDER / f"{name}.svg").write_text(drawing, encoding="utf-8")
