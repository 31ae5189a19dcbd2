// Plots that share one threshold line. While the line moves, the page's figures follow it through live.js.
// A click, a release of the line, a pause in the keys, or a marked stretch goes to Python.

const CLICK_SLACK = 5; // pixels
const KEY_PAUSE = 400; // ms after the last key, until the threshold is stored
// Shares of the axis.
const KEY_STEPS = { ArrowRight: 0.01, ArrowUp: 0.01, ArrowLeft: -0.01, ArrowDown: -0.01, PageUp: 0.1, PageDown: -0.1, End: 1, Home: -1 };

function add(parent, className) {
  return parent.appendChild(Object.assign(document.createElement("div"), { className }));
}

// The value of `to` where the array `from` is nearest to x.
function lookUp(from, to, x) {
  let best = 0;
  from.forEach((value, i) => {
    if (Math.abs(value - x) < Math.abs(from[best] - x)) best = i;
  });
  return to[best];
}

class Panel {
  constructor(board, name) {
    this.board = board;
    const box = add(board.root, "threshold-panel");
    box.dataset.panel = name;
    this.title = add(box, "threshold-title");
    this.caption = add(box, "threshold-caption");
    this.frame = add(box, "threshold-frame");
    this.plot = add(this.frame, "threshold-plot");
    this.line = Object.assign(add(this.frame, "threshold-line"), { hidden: true, tabIndex: 0 });
    this.line.setAttribute("role", "slider");
    this.plot.setAttribute("role", "figure");
    this.line.addEventListener("pointerdown", (event) => this.dragLine(event));
    this.line.addEventListener("keydown", (event) => this.pressKey(event));
    this.plot.addEventListener("pointerdown", (event) => this.pressPlot(event), true);
    new ResizeObserver(() => this.fitFrame()).observe(this.frame);
  }

  get vertical() {
    return this.spec.axis !== "y";
  }

  get byCount() {
    return this.spec.axis === "k";
  }

  get axis() {
    return this.plot._fullLayout?.[this.vertical ? "xaxis" : "yaxis"];
  }

  update(spec) {
    this.spec = spec;
    this.title.textContent = spec.title;
    this.caption.textContent = spec.caption;
    this.frame.hidden = !spec.figure;
    this.plot.ariaLabel = `${spec.title}. ${spec.caption}`;
    this.line.ariaLabel = `${this.byCount ? "Number of exceedances" : "Threshold"} on the plot ${spec.title}`;
    this.line.ariaOrientation = this.vertical ? "horizontal" : "vertical";
    if (!this.board.held) this.place(spec.position);
  }

  get outdated() {
    return this.spec.figure && this.spec.figure !== this.drawn;
  }

  async draw() {
    const first = !this.drawn;
    this.drawn = this.spec.figure;
    const { data, layout } = JSON.parse(this.drawn);
    Object.assign(layout, {
      height: undefined,
      autosize: true,
      font: { family: getComputedStyle(this.frame).fontFamily, size: 12 },
      dragmode: this.byCount ? "select" : "zoom",
      selectdirection: "h",
      uirevision: [this.board.data.subject, this.spec.title, layout.xaxis.type, layout.yaxis.type].join(),
      modebar: { bgcolor: "rgba(0,0,0,0)", color: "#8a93a0", activecolor: "#1f83c4", orientation: "v" },
    });
    const buttons = [...(this.byCount ? ["zoom2d"] : []), "resetScale2d", "toImage"];
    const config = { displaylogo: false, doubleClick: false, showTips: false, modeBarButtons: [buttons] };
    await this.board.Plotly.react(this.plot, data, withNumberWords(layout), config);
    if (first) this.plot.on("plotly_afterplot", () => this.place(this.position));
    this.place(this.position);
  }

  fitFrame() {
    if (!this.axis || !this.plot.offsetWidth) return;
    const { width, height } = this.plot._fullLayout;
    const change = Math.abs(this.plot.offsetWidth - width) + Math.abs(this.plot.offsetHeight - height);
    if (change > 2) this.board.Plotly.Plots.resize(this.plot);
  }

  // A threshold outside the view rests, dimmed, at its edge, where it can still be taken hold of.
  place(position) {
    this.position = position;
    const axis = this.axis;
    if (!axis) return;
    const pixel = this.withinView(axis.d2p(position));
    const ends = [axis.p2d(0), axis.p2d(axis._length)].sort((a, b) => a - b);
    const [ariaValueMin, ariaValueMax] = ends.map((end) => Number(end.toPrecision(4)));
    const ariaValueText = `${Number(position.toPrecision(6))} ${this.byCount ? "exceedances" : this.board.data.unit}`;
    Object.assign(this.line, { hidden: false, ariaValueNow: position, ariaValueMin, ariaValueMax, ariaValueText });
    this.line.dataset.position = position;
    this.line.classList.toggle("vertical", this.vertical);
    this.line.classList.toggle("outside", !(Math.abs(pixel - axis.d2p(position)) <= 1));
    const { l, t, w, h } = this.plot._fullLayout._size;
    const box = this.vertical ? [l + pixel - 7, t, 14, h] : [l, t + pixel - 7, w, 14];
    ["left", "top", "width", "height"].forEach((side, i) => (this.line.style[side] = `${box[i]}px`));
  }

  withinView(pixel) {
    return Math.min(Math.max(pixel || 0, 0), this.axis._length);
  }

  // The axis value at a pixel, rounded to what a pixel can tell apart.
  valueAt(offset) {
    const pixel = this.withinView(offset);
    const value = this.axis.p2d(pixel);
    if (this.byCount) return Math.max(1, Math.round(value));
    const step = 10 ** Math.floor(Math.log10(Math.abs(this.axis.p2d(pixel + 1) - value)));
    return Number((Math.round(value / step) * step).toPrecision(12));
  }

  valueUnder(event) {
    const box = this.plot.getBoundingClientRect();
    return this.valueAt((this.vertical ? event.clientX - box.left : event.clientY - box.top) - this.axis._offset);
  }

  dragLine(down) {
    down.preventDefault();
    this.line.focus({ preventScroll: true, focusVisible: false });
    this.line.setPointerCapture(down.pointerId);
    this.line.onpointermove = (event) => this.board.move(this, this.valueUnder(event));
    this.line.onpointerup = this.line.onpointercancel = () => {
      this.line.onpointermove = this.line.onpointerup = this.line.onpointercancel = null;
      this.board.release();
    };
  }

  pressKey(event) {
    const share = KEY_STEPS[event.key];
    if (!share) return;
    event.preventDefault();
    const step = share * this.axis._length * (this.vertical ? 1 : -1);
    let value = this.valueAt(this.withinView(this.axis.d2p(this.position)) + step);
    if (this.byCount && value === this.position) value = Math.max(1, value + Math.sign(share));
    this.board.move(this, value);
    this.board.keyTimer = setTimeout(() => this.board.release(), KEY_PAUSE);
  }

  pressPlot(down) {
    if (down.button !== 0 || !down.target.classList.contains("nsewdrag")) return;
    const release = (up) => {
      if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < CLICK_SLACK) {
        this.board.move(this, this.valueUnder(up));
        this.board.release();
      } else if (this.plot._fullLayout.dragmode === "select") {
        this.board.send({ stretch: [this.valueUnder(down), this.valueUnder(up)].sort((a, b) => a - b) });
        setTimeout(() => this.board.Plotly.relayout(this.plot, { selections: [] }), 100);
      }
    };
    // Plotly covers the page while the button is down, so the release arrives at the document.
    document.addEventListener("pointerup", release, { once: true, capture: true });
  }
}

class Board {
  constructor(root, Plotly) {
    Object.assign(this, { root, Plotly, panels: new Map(), held: false });
  }

  update(data, send) {
    Object.assign(this, { data, send });
    for (const spec of data.panels) {
      if (!this.panels.has(spec.name)) this.panels.set(spec.name, new Panel(this, spec.name));
      this.panels.get(spec.name).update(spec);
    }
    this.drawNext();
  }

  // One plot to a frame, so that the first is seen while the rest are drawn.
  drawNext() {
    afterFigures(async () => {
      const panel = [...this.panels.values()].find((each) => each.outdated);
      if (!panel || !this.root.isConnected) return;
      await panel.draw();
      this.drawNext();
    });
  }

  // The very number that is previewed is stored on release, so the figures do not change then.
  move(source, position) {
    const { counts, thresholds, factor, reach } = this.data;
    const wanted = source.byCount ? lookUp(counts, thresholds, position) : position / factor;
    const threshold = Math.min(Math.max(wanted, reach[0]), reach[1]);
    const count = source.byCount && threshold === wanted ? position : lookUp(thresholds, counts, threshold);
    this.panels.forEach((panel) => panel.place(panel.byCount ? count : threshold * factor));
    clearTimeout(this.keyTimer);
    if (this.held && threshold === this.threshold) return;
    Object.assign(this, { threshold, held: true });
    this.announce();
  }

  release() {
    if (!this.held) return;
    this.held = false;
    this.announce();
    this.send({ threshold: this.threshold });
  }

  announce() {
    const detail = { area: this.data.area, values: { threshold: this.threshold }, held: this.held };
    this.root.classList.toggle("held", this.held);
    document.dispatchEvent(new CustomEvent("tailscope-move", { detail }));
  }
}

// A return to the page takes the plots as they were left, if their figures are the same.
function rootFor(parentElement, { area, panels }) {
  const recent = (window.tailscopeRecentBoards ??= {});
  const root = parentElement.querySelector(".threshold-board");
  const kept = recent[area];
  const isSame = (spec) => !spec.figure || kept.board?.panels.get(spec.name)?.drawn === spec.figure;
  if (root.board || !kept || kept.isConnected || !panels.every(isSame)) return (recent[area] = root);
  root.replaceWith(kept);
  return kept;
}

export default function ({ parentElement, data, setTriggerValue }) {
  const root = rootFor(parentElement, data);
  loadPlotly().then(
    (Plotly) => (root.board ??= new Board(root, Plotly)).update(data, (pick) => setTriggerValue("pick", pick)),
    () => (root.textContent = "The plots could not load. Start the app with the tailscope command."),
  );
}
