// Plots that share one threshold line. A click, a drag of the line, or a marked stretch goes to Python.
// Streamlit's own chart reports neither clicks on empty space nor dragged lines.

const CLICK_SLACK = 5; // pixels

function add(parent, className) {
  return parent.appendChild(Object.assign(document.createElement("div"), { className }));
}

// The value of `to` where the sorted array `from` is nearest to x.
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
    this.line = add(this.frame, "threshold-line");
    this.line.hidden = true;
    this.line.addEventListener("pointerdown", (event) => this.dragLine(event));
    this.plot.addEventListener("pointerdown", (event) => this.pressPlot(event), true);
    new ResizeObserver(() => this.axis && this.plot.offsetWidth && board.Plotly.Plots.resize(this.plot)).observe(box);
  }

  get vertical() {
    return this.spec.axis !== "y";
  }

  get axis() {
    return this.plot._fullLayout?.[this.vertical ? "xaxis" : "yaxis"];
  }

  async update(spec) {
    const changed = spec.figure !== this.spec?.figure;
    const first = !this.plot._fullLayout;
    this.spec = spec;
    this.title.textContent = spec.title;
    this.caption.textContent = spec.caption;
    this.frame.hidden = !spec.figure;
    if (spec.figure && changed) {
      const { data, layout } = JSON.parse(spec.figure);
      const marksStretch = spec.axis === "k";
      Object.assign(layout, {
        height: undefined,
        autosize: true,
        font: { family: getComputedStyle(this.frame).fontFamily, size: 12 },
        dragmode: marksStretch ? "select" : "zoom",
        selectdirection: "h",
        uirevision: [this.board.data.subject, spec.title, layout.xaxis.type].join(),
        modebar: { bgcolor: "rgba(0,0,0,0)", color: "#8a93a0", activecolor: "#1f83c4" },
      });
      const buttons = [...(marksStretch ? ["zoom2d"] : []), "resetScale2d", "toImage"];
      const config = { displaylogo: false, doubleClick: false, showTips: false, modeBarButtons: [buttons] };
      await this.board.Plotly.react(this.plot, data, layout, config);
      if (first) this.plot.on("plotly_afterplot", () => this.place(this.position));
    }
    this.place(spec.position);
  }

  place(position) {
    this.position = position;
    const axis = this.axis;
    if (!axis) return;
    const pixel = axis.d2p(position);
    this.line.hidden = !(pixel >= -1 && pixel <= axis._length + 1);
    this.line.dataset.position = position;
    this.line.classList.toggle("vertical", this.vertical);
    const { l, t, w, h } = this.plot._fullLayout._size;
    const box = this.vertical ? [l + pixel - 7, t, 14, h] : [l, t + pixel - 7, w, 14];
    ["left", "top", "width", "height"].forEach((side, i) => (this.line.style[side] = `${box[i]}px`));
  }

  // The axis value under the pointer, rounded to what a pixel can tell apart.
  valueAt(event) {
    const axis = this.axis;
    const box = this.plot.getBoundingClientRect();
    const offset = (this.vertical ? event.clientX - box.left : event.clientY - box.top) - axis._offset;
    const pixel = Math.min(Math.max(offset, 0), axis._length);
    const value = axis.p2d(pixel);
    if (this.spec.axis === "k") return Math.max(1, Math.round(value));
    const step = 10 ** Math.floor(Math.log10(Math.abs(axis.p2d(pixel + 1) - value)));
    return Number((Math.round(value / step) * step).toPrecision(12));
  }

  pick(event) {
    const value = this.valueAt(event);
    this.board.preview(this, value);
    this.board.send(this.spec.axis === "k" ? { count: value } : { value });
  }

  dragLine(down) {
    down.preventDefault();
    this.line.setPointerCapture(down.pointerId);
    this.line.onpointermove = (event) => this.board.preview(this, this.valueAt(event));
    this.line.onpointercancel = () => (this.line.onpointermove = this.line.onpointerup = null);
    this.line.onpointerup = (event) => {
      this.line.onpointercancel();
      this.pick(event);
    };
  }

  pressPlot(down) {
    if (down.button !== 0 || !down.target.classList.contains("nsewdrag")) return;
    const release = (up) => {
      if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < CLICK_SLACK) {
        this.pick(up);
      } else if (this.plot._fullLayout.dragmode === "select") {
        this.board.send({ stretch: [this.valueAt(down), this.valueAt(up)].sort((a, b) => a - b) });
        setTimeout(() => this.board.Plotly.relayout(this.plot, { selections: [] }), 100);
      }
    };
    // Plotly covers the page while the button is down, so the release arrives at the document.
    document.addEventListener("pointerup", release, { once: true, capture: true });
  }
}

class Board {
  constructor(root, Plotly) {
    Object.assign(this, { root, Plotly, panels: new Map() });
  }

  update(data, send) {
    Object.assign(this, { data, send });
    for (const { name } of data.panels) {
      if (!this.panels.has(name)) this.panels.set(name, new Panel(this, name));
    }
    data.panels.forEach((spec) => this.panels.get(spec.name).update(spec));
  }

  // Move every line at once, without waiting for the server.
  preview(source, position) {
    const { counts, values } = this.data;
    const byCount = source.spec.axis === "k";
    const value = byCount ? lookUp(counts, values, position) : position;
    const count = byCount ? position : lookUp(values, counts, position);
    this.panels.forEach((panel) => panel.place(panel.spec.axis === "k" ? count : value));
  }
}

export default function ({ parentElement, data, setTriggerValue }) {
  const root = parentElement.querySelector(".threshold-board");
  loadPlotly().then(
    (Plotly) => (root.board ??= new Board(root, Plotly)).update(data, (pick) => setTriggerValue("pick", pick)),
    () => (root.textContent = "The plots could not load. Start the app with the tailscope command."),
  );
}
