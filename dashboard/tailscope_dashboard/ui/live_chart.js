// Every chart is drawn here, and updated in place. Streamlit's own would load a second copy of Plotly,
// and is torn down and rebuilt whenever its figure changes.

const GREY = "#8a93a0";
const MOST_KEPT = 40;

function draw(plot, Plotly, { figure, subject }) {
  if (plot.drawn === figure) return;
  plot.drawn = figure;
  const { data, layout } = JSON.parse(figure);
  layout.font = { family: getComputedStyle(plot).fontFamily, size: 12, color: GREY };
  layout.modebar = { bgcolor: "rgba(0,0,0,0)", color: GREY, activecolor: "#1f83c4" };
  if (layout.hovermode?.endsWith?.("unified")) layout.hoverlabel = { bgcolor: "#fff", font: { color: "#1c2430" } };
  if (subject) layout.xaxis.uirevision = subject; // a zoom in time outlasts a move of a slider
  const fullScreen = { name: "Full screen", icon: Plotly.Icons.autoscale, click: () => toggleFullScreen(plot) };
  const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d", fullScreen]];
  const sized = { ...withNumberWords(layout), height: undefined, autosize: true };
  Plotly.react(plot, data, sized, { displaylogo: false, showTips: false, modeBarButtons });
  plot.watcher ??= new ResizeObserver(() => {
    const { width, height } = plot._fullLayout;
    const change = Math.abs(plot.offsetWidth - width) + Math.abs(plot.offsetHeight - height);
    if (plot.offsetWidth && change > 2) Plotly.Plots.resize(plot);
  });
  plot.watcher.observe(plot);
}

function toggleFullScreen(plot) {
  if (document.fullscreenElement) document.exitFullscreen();
  else plot.requestFullscreen();
}

// One chart to a frame, the highest on the page first, so that the words above them are painted at once.
function drawWaiting(Plotly) {
  const waiting = window.tailscopeCharts;
  const top = (plot) => plot.getBoundingClientRect().top;
  const [plot] = [...waiting.keys()].sort((a, b) => top(a) - top(b));
  if (!plot) return;
  const chart = waiting.get(plot);
  waiting.delete(plot);
  if (waiting.size) afterFigures(() => drawWaiting(Plotly));
  if (plot.isConnected) draw(plot, Plotly, chart);
}

// A return to a page takes its charts as they were left, if their figures are the same.
function plotFor(parentElement, { key, figure }) {
  const recent = (window.tailscopeRecentCharts ??= new Map());
  let plot = parentElement.querySelector(".live-chart");
  const kept = recent.get(key);
  if (kept && kept !== plot) {
    if (kept.drawn === figure && !plot.drawn && !kept.isConnected) {
      plot.replaceWith(kept);
      plot = kept;
    } else discard(kept);
  }
  recent.delete(key);
  recent.set(key, plot);
  if (recent.size > MOST_KEPT) {
    const [[oldestKey, oldest]] = recent;
    recent.delete(oldestKey);
    discard(oldest);
  }
  return plot;
}

function discard(plot) {
  if (plot.isConnected) return;
  plot.watcher?.disconnect();
  window.Plotly?.purge(plot);
}

export default function ({ parentElement, data }) {
  const plot = plotFor(parentElement, data);
  plot.style.height = `${data.height}px`;
  plot.dataset.chart = data.key;
  plot.setAttribute("aria-label", data.description);
  loadPlotly().then(
    (Plotly) => {
      const waiting = (window.tailscopeCharts ??= new Map());
      if (!waiting.size) afterFigures(() => drawWaiting(Plotly));
      waiting.set(plot, data);
    },
    () => (plot.textContent = "The chart could not load. Start the app with the tailscope command."),
  );
}
