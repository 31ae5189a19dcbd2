// Every chart is drawn here, and updated in place. Streamlit's own would load a second copy of Plotly,
// and is torn down and rebuilt whenever its figure changes.

const GREY = "#8a93a0";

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
  if (waiting.size) afterPaint(() => drawWaiting(Plotly));
  if (plot.isConnected) draw(plot, Plotly, chart);
}

export default function ({ parentElement, data }) {
  const plot = parentElement.querySelector(".live-chart");
  plot.style.height = `${data.height}px`;
  plot.dataset.chart = data.key;
  plot.setAttribute("aria-label", data.description);
  loadPlotly().then(
    (Plotly) => {
      const waiting = (window.tailscopeCharts ??= new Map());
      if (!waiting.size) afterPaint(() => drawWaiting(Plotly));
      waiting.set(plot, data);
    },
    () => (plot.textContent = "The chart could not load. Start the app with the tailscope command."),
  );
}
