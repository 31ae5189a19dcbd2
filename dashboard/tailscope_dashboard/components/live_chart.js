// A chart that is updated in place. Streamlit's own is torn down and rebuilt whenever its figure changes.

const OFF_SCREEN_DELAY = 300; // ms; lets the charts in view paint first

function draw(plot, Plotly, { figure, config, subject }) {
  const { data, layout } = JSON.parse(figure);
  layout.font = { family: getComputedStyle(plot).fontFamily, size: 12 };
  layout.modebar = { bgcolor: "rgba(0,0,0,0)", color: "#8a93a0", activecolor: "#1f83c4" };
  layout.xaxis.uirevision = subject; // a zoom in time outlasts a move of a slider
  Plotly.react(plot, data, layout, { ...config, showTips: false });
  plot.watcher ??= new ResizeObserver(() => {
    if (plot.offsetWidth && Math.abs(plot.offsetWidth - plot._fullLayout.width) > 1) Plotly.Plots.resize(plot);
  });
  plot.watcher.observe(plot);
}

export default function ({ parentElement, data }) {
  const plot = parentElement.querySelector(".live-chart");
  plot.style.height = `${data.height}px`;
  clearTimeout(plot.pending);
  loadPlotly().then(
    (Plotly) => {
      if (plot.getBoundingClientRect().top < window.innerHeight) draw(plot, Plotly, data);
      else plot.pending = setTimeout(draw, OFF_SCREEN_DELAY, plot, Plotly, data);
    },
    () => (plot.textContent = "The chart could not load. Start the app with the tailscope command."),
  );
}
