// Fits the opening paper to two printed pages, then draws the charts.

const TWO_PAGES = 1720; // pixels, on Letter or A4, less what a block moved to the second page can waste
const paper = document.querySelector("#paper");

// Each step gives up some of what the appendix or the workbook holds too, and never a sentence.
for (const step of ["small-charts", "fewer-figures", "fewer-charts", "small-type", "no-charts"]) {
  if (paper.offsetHeight > TWO_PAGES) paper.classList.add(step);
}
for (let zoom = 0.95; paper.getBoundingClientRect().height > TWO_PAGES && zoom > 0.6; zoom -= 0.05) {
  paper.style.zoom = zoom;
}

for (const holder of document.querySelectorAll("[data-figure]")) {
  if (!holder.offsetWidth) continue;
  const { data, layout } = JSON.parse(holder.dataset.figure);
  const height = holder.offsetHeight || layout.height;
  const font = { family: "system-ui, sans-serif", size: holder.offsetWidth < 400 ? 10 : 11 };
  const config = { displaylogo: false, modeBarButtons: [["zoom2d", "resetScale2d", "toImage"]] };
  Plotly.newPlot(holder, data, { ...withNumberWords(layout), height, font }, config);
}
