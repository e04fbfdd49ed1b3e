"use strict";

// Save a drawn Plotly chart: saveChart(element, title, "svg" or "csv"). Reports and the dashboard share it.
// A trace that is drawn on a bent scale gives its true numbers as meta.x or meta.y.
window.saveChart = (() => {
  const BOX = { lowerfence: "1st percentile", q1: "lower quartile", median: "median", q3: "upper quartile", upperfence: "99th percentile" };
  const isList = (values) => Array.isArray(values) || ArrayBuffer.isView(values);

  function text(markup) {
    const bare = String(markup ?? "").replace(/<br>/g, " ").replace(/<[^>]*>/g, "");
    return new DOMParser().parseFromString(bare, "text/html").documentElement.textContent;
  }

  // A trace's values along one axis, with the axis's heading. Positions that stand for names become names.
  function along(layout, trace, letter) {
    const axis = layout[`${letter}axis${(trace[`${letter}axis`] ?? "").slice(1)}`] ?? {};
    const title = text(axis.title?.text);
    const values = Array.from(trace.meta?.[letter] ?? trace[letter] ?? []);
    if (title || !axis.ticktext) return [title || (axis.type === "date" ? "time" : letter), values];
    return ["name", values.map((value) => text(axis.ticktext[axis.tickvals.indexOf(Math.round(value))]))];
  }

  function points(layout, trace) {
    const [[xName, xs], [yName, ys]] = ["x", "y"].map((letter) => along(layout, trace, letter));
    const colours = text((layout.coloraxis ?? trace.marker ?? trace).colorbar?.title?.text) || "value";
    if (trace.type === "heatmap") {
      // Where cells are given by their edges, the later edge names the cell.
      return Array.from(trace.z).flatMap((row, i) =>
        Array.from(row, (z, j) => ({ [xName]: xs[j + xs.length - row.length], [yName]: ys[i + ys.length - trace.z.length], [colours]: z })),
      );
    }
    if (trace.type === "box") {
      const name = trace.orientation === "h" ? xName : yName;
      return Object.entries(BOX).map(([part, label]) => ({ label, [name]: trace[part][0] }));
    }
    const last = xs.length - 1;
    if (trace.fill === "toself" && xs.every((x, i) => x === xs[last - i])) {
      return xs.slice(0, xs.length / 2).map((x, i) => ({ [xName]: x, [`${yName}, low`]: ys[i], [`${yName}, high`]: ys[last - i] }));
    }
    return xs.flatMap((x, i) => {
      const row = { [xName]: x, [yName]: ys[i] };
      for (const [bars, name] of [[trace.error_x, xName], [trace.error_y, yName]]) {
        if (!bars?.visible || bars.array?.[i] == null) continue;
        row[`${name}, low`] = row[name] - (bars.arrayminus ?? bars.array)[i];
        row[`${name}, high`] = row[name] + bars.array[i];
      }
      if (isList(trace.width)) row.width = trace.width[i];
      if (isList(trace.marker?.color) && typeof trace.marker.color[i] === "number") row[colours] = trace.marker.color[i];
      const labels = [trace.hovertext, trace.text].find(isList);
      // A name on an axis is wrapped, and the one under the mouse is whole.
      if (labels) row["name" in row && labels === trace.hovertext ? "name" : "label"] = text(labels[i]);
      return x === null && ys[i] === null ? [] : [row];
    });
  }

  function cell(value) {
    if (typeof value === "number") return Number.isFinite(value) ? String(+value.toPrecision(7)) : "";
    // A spreadsheet would run such a name as a formula.
    return value == null ? "" : `"${String(value).replace(/^(?='*\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
  }

  function csv({ layout, data, _fullData: decoded }) {
    const rows = decoded.filter((trace) => trace.visible).flatMap((trace) => {
      const panel = layout.annotations?.find((note) => note.xref === `${trace.xaxis} domain`);
      const front = { ...(panel && { panel: text(panel.text) }), series: text(data[trace.index].name) };
      return points(layout, trace).map((row) => ({ ...front, ...row }));
    });
    const headings = [...new Set(rows.flatMap(Object.keys))].filter((name) => rows.some((row) => row[name] !== ""));
    const lines = [headings, ...rows.map((row) => headings.map((name) => row[name]))];
    return `\ufeff${lines.map((line) => line.map(cell).join(",")).join("\n")}\n`;
  }

  async function svg({ data, layout, offsetWidth, offsetHeight }, title) {
    const words = title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    const heading = { text: words, font: { size: 15 }, x: 0, y: 1, yanchor: "top", pad: { l: 10, t: 10, b: 6 }, automargin: true };
    const whole = { ...layout, title: heading, margin: { ...layout.margin, autoexpand: true } };
    const size = { width: Math.max(offsetWidth, 560), height: offsetHeight + 40 };
    return Plotly.toImage({ data, layout: whole }, { format: "svg", imageDataOnly: true, ...size });
  }

  return async (chart, title, format) => {
    const content = format === "svg" ? await svg(chart, title) : csv(chart);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([content], { type: format === "svg" ? "image/svg+xml" : "text/csv" }));
    link.download = `${title.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").toLowerCase() || "chart"}.${format}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  };
})();
