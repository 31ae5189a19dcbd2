// Asks the server for a preview whenever a control moves, and writes it over the page's own words.
// A control that is not a slider reports itself:
//   document.dispatchEvent(new CustomEvent("tailscope-move", { detail: { area, values, held } }))

const CHART_PAUSE = 5; // times the last drawing took: the figures matter more than the chart's every frame

// React keeps hold of its text nodes, so change their contents and never replace them.
function write(element, text) {
  if (!element) return;
  const nodes = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  for (let node, rest = text; (node = nodes.nextNode()); rest = "") {
    if (node.nodeValue !== rest) node.nodeValue = rest;
  }
}

class Area {
  constructor(name) {
    Object.assign(this, { name, moved: {}, held: false, chartsDue: 0 });
    document.addEventListener("tailscope-move", ({ detail }) => {
      if (detail.area === name) this.move(detail.values, detail.held);
    });
    for (const type of ["pointerdown", "keydown"]) {
      document.addEventListener(type, (event) => this.watchSlider(event), true);
    }
    for (const type of ["pointerup", "pointercancel", "keyup"]) {
      document.addEventListener(type, () => (this.pressed = false), true);
    }
  }

  // The page has been drawn anew from the stored choices.
  update(data) {
    this.data = data;
    if (this.held) return this.ask();
    if (Object.keys(this.moved).length) this.writeFinding(data.shown);
    this.moved = {};
    clearTimeout(this.chartTimer);
  }

  watchSlider(event) {
    const touched = ([, { slider }]) => slider && event.target.closest?.(`.${slider}`);
    const [name, { slider } = {}] = Object.entries(this.data.inputs).find(touched) ?? [];
    if (!name || this.pressed) return;
    const read = () => document.querySelector(`.${slider} input[type=range]`)?.valueAsNumber;
    let last = read();
    this.pressed = true;
    const look = () => {
      const value = read() ?? last;
      if (value !== last) this.move({ [name]: (last = value) }, this.pressed);
      if (this.pressed) requestAnimationFrame(look);
      else this.held = false;
    };
    requestAnimationFrame(look);
  }

  move(values, held) {
    for (const [name, value] of Object.entries(values)) {
      const { low, high } = this.data.inputs[name];
      this.moved[name] = Math.min(Math.max(value, low), high);
    }
    this.held = Boolean(held);
    this.ask();
  }

  // One request at a time, always for the latest values.
  async ask() {
    this.outdated = true;
    if (this.asking) return;
    this.asking = true;
    try {
      while (this.outdated && Object.keys(this.moved).length) {
        this.outdated = false;
        const moved = this.moved;
        const response = await fetch(this.data.address, { method: "POST", body: JSON.stringify(moved) });
        const preview = await response.json();
        if (response.ok && moved === this.moved) this.show(preview);
      }
    } catch {
      // Without previews, letting go still brings the stored figures.
    } finally {
      this.asking = false;
    }
  }

  show(preview) {
    this.writeFinding(preview);
    clearTimeout(this.chartTimer);
    this.chartTimer = setTimeout(() => this.drawTraces(preview.traces), this.chartsDue - performance.now());
  }

  writeFinding({ sentence, metrics }) {
    const all = (selector) => document.querySelectorAll(`[class*="st-key-live-${this.name}--"] ${selector}`);
    write(all("h4")[0], sentence);
    all("[data-testid=stMetric]").forEach((metric, position) => {
      ["Label", "Value", "DeltaDescription"].forEach((part, index) => {
        const text = metrics[position]?.[index] ?? ["", "n/a", ""][index];
        if (index || text) write(metric.querySelector(`[data-testid=stMetric${part}] p`), text);
      });
    });
  }

  drawTraces(charts) {
    const start = performance.now();
    for (const [key, traces] of Object.entries(charts)) {
      const plot = document.querySelector(`[data-chart="${CSS.escape(key)}"]`);
      if (!plot?.data) continue;
      plot.drawn = null; // so that the stored figure is drawn again even if it has not changed
      const data = plot.data.map((trace) => ({ ...trace, ...traces[trace.uid] }));
      window.Plotly.react(plot, data, plot.layout);
    }
    this.chartsDue = performance.now() + CHART_PAUSE * (performance.now() - start);
  }
}

export default function ({ data }) {
  const areas = (window.tailscopeAreas ??= {});
  (areas[data.area] ??= new Area(data.area)).update(data);
}
