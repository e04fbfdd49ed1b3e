"use strict";

const OPTIONS = { responsive: true, displaylogo: false, modeBarButtons: [["resetScale2d"]] };

function undrawn() {
  return [...document.querySelectorAll(".chart:not(.js-plotly-plot)")].filter(
    (chart) => !chart.closest("[hidden], details:not([open])"),
  );
}

function draw(chart) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  return Plotly.newPlot(chart, data, layout, OPTIONS);
}

document.addEventListener("click", async ({ target }) => {
  if (!target.matches(".save button")) return;
  const chart = target.closest(".view").querySelector(".chart");
  if (undrawn().includes(chart)) await draw(chart);
  saveChart(chart, chart.getAttribute("aria-label"), target.value);
});

// One chart at a time, the nearest first, so that the page can be read at once.
function drawNext() {
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top);
  const [chart] = undrawn().sort((a, b) => distance(a) - distance(b));
  document.body.dataset.drawn = !chart;
  if (chart) {
    setTimeout(drawNext);
    draw(chart);
  }
}

// A choice holds for every card that offers it.
document.addEventListener("change", ({ target }) => {
  const top = target.getBoundingClientRect().top;
  for (const menu of document.querySelectorAll("select")) {
    const chosen = [...menu.options].findIndex((option) => option.value === target.value);
    if (chosen < 0) continue;
    menu.selectedIndex = chosen;
    menu.closest(".card").querySelectorAll(".view").forEach((view, position) => {
      view.hidden = position !== chosen;
      if (view.hidden) view.querySelectorAll(".js-plotly-plot").forEach(forget);
    });
  }
  scrollBy(0, target.getBoundingClientRect().top - top);
  drawNext();
});

// A hidden chart would miss changes in the window's size.
function forget(chart) {
  Plotly.purge(chart);
  chart.classList.remove("js-plotly-plot");
}

document.addEventListener("toggle", drawNext, true);
addEventListener("beforeprint", () => {
  undrawn().forEach(draw);
  for (const picture of document.querySelectorAll("svg.main-svg")) {
    const size = ["width", "height"].map((side) => picture.getAttribute(side));
    picture.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  }
});
addEventListener("afterprint", () => {
  document.querySelectorAll("svg.main-svg").forEach((picture) => picture.removeAttribute("viewBox"));
});
drawNext();
