// The server's local copy of Plotly, loaded once for every component that draws with it.

function afterPaint(work) {
  if (document.hidden) setTimeout(work);
  else requestAnimationFrame(() => setTimeout(work));
}

function loadPlotly() {
  window.tailscopePlotly ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "tailscope/plotly.min.js";
    script.onload = () => resolve(window.Plotly);
    script.onerror = reject;
    afterPaint(() => document.head.append(script));
  });
  return window.tailscopePlotly;
}
