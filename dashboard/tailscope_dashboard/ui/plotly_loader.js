// The server's local copy of Plotly, loaded once for every component that draws with it.

function afterPaint(work) {
  if (document.hidden) setTimeout(work);
  else requestAnimationFrame(() => setTimeout(work));
}

// Plotly holds the browser for a while, so it lets Streamlit's own parts, the figures among them, load first.
function afterFigures(work, patience = 30) {
  const isLoading = patience && document.querySelector("[data-testid=stSkeleton]");
  if (isLoading) setTimeout(afterFigures, 50, work, patience - 1);
  else afterPaint(work);
}

function loadPlotly() {
  window.tailscopePlotly ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "tailscope/plotly.min.js";
    script.onload = () => resolve(window.Plotly);
    script.onerror = reject;
    afterFigures(() => document.head.append(script));
  });
  return window.tailscopePlotly;
}
