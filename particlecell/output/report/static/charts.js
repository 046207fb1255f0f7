// The charts that charts.py describes, drawn by plotly.js.

/** Plotly reads some tags in its strings. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const AXIS = { gridcolor: "#edf0f3", linecolor: "#c3cad2", zerolinecolor: "#c3cad2", exponentformat: "power", automargin: true };
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  toImageButtonOptions: { format: "svg", filename: "chart" },
};

/** What the layouts of all charts share. */
const commonLayout = () => ({
  margin: { l: 48, r: 10, t: 8, b: 40 },
  font: { family: "system-ui, sans-serif", size: 12, color: "#56606b" },
  showlegend: false,
  hoverlabel: { bgcolor: "white", bordercolor: "#c3cad2", font: { size: 11, color: "#1d232a" }, namelength: -1 },
  modebar: { bgcolor: "#ffffffcc", color: "#8a949f", activecolor: "#2166ac" },
});

function traces(line, named) {
  const value = `%{${line.kind === "band" ? "customdata" : "y"}:.${named === "losses" ? "2f" : "6~g"}}`;
  const common = {
    type: "scatter",
    name: literal(line.name),
    x: line.x,
    hovertemplate: `${named ? "%{fullData.name}: " : ""}${value}<extra></extra>`,
  };
  if (line.kind !== "band") {
    const mode = line.x.length === 1 ? "markers" : line.kind;
    const marker = { color: line.colour, size: line.x.length > 60 ? 3.5 : 7 };
    return [{ ...common, y: line.y, mode, marker, line: { color: line.colour, dash: line.dash, width: 1.8 } }];
  }
  // What is above zero is stacked upwards, and the rest downwards.
  const band = { ...common, mode: "lines", line: { width: 0 }, fillcolor: line.colour };
  return [
    { ...band, stackgroup: "up", y: line.y.map((y) => Math.max(y, 0)), customdata: Array.from(line.y) },
    { ...band, stackgroup: "down", y: line.y.map((y) => Math.min(y, 0)), hovertemplate: null, hoverinfo: "skip" },
  ];
}

/** A range for curves that are flat but for round-off, and else none. */
function flatRange(chart) {
  let [low, high] = [Infinity, -Infinity];
  for (const line of chart.lines) for (const y of line.y) if (Number.isFinite(y)) [low, high] = [Math.min(low, y), Math.max(high, y)];
  if (!(high - low < Math.max(chart.least_range, 1e-9 * Math.abs(high)))) return {};
  const room = chart.least_range / 2 || 0.01 * Math.abs(high);
  return { range: [low - room, high + room] };
}

async function drawChart(plot, chart, clock) {
  const stacked = chart.lines.some((line) => line.kind === "band");
  const xaxis = { ...AXIS, zeroline: false, title: { text: literal(chart.x_label), standoff: 6 }, ...chart.x_axis };
  Object.assign(xaxis, { spikethickness: 1, spikecolor: "#8a949f", spikedash: "dot", hoverformat: ".5~g" });
  if (xaxis.ticktext) xaxis.ticktext = xaxis.ticktext.map(literal);
  const layout = {
    ...commonLayout(),
    hovermode: stacked || chart.lines.length <= 6 ? "x unified" : "closest",
    xaxis,
    yaxis: { ...AXIS, ...flatRange(chart), ...chart.y_axis },
  };
  const named = stacked ? "losses" : chart.lines.length > 1;
  await Plotly.newPlot(plot, chart.lines.flatMap((line) => traces(line, named)), layout, CONFIG);
  if (!clock || !chart.seconds) return;
  addCursor(plot, chart, clock);
  plot.on("plotly_click", ({ points }) => clock.choose(points[0].x * chart.seconds));
  if (stacked) clock.follow((time) => listLosses(plot.closest(".losses").querySelector("table"), chart, time));
}

/** It lies over the chart, so that moving it redraws nothing. */
function addCursor(plot, chart, clock) {
  const cursor = plot.parentElement.appendChild(element("div", { className: "cursor" }));
  const place = () => {
    const [area, frame] = [plot.querySelector(".nsewdrag"), plot.parentElement].map((one) => one.getBoundingClientRect());
    const [low, high] = plot.layout.xaxis.range;
    const share = (clock.time / chart.seconds - low) / (high - low);
    cursor.hidden = !(share > -1e-9 && share < 1 + 1e-9);
    cursor.style.cssText = `left: ${area.left - frame.left + share * area.width}px; top: ${area.top - frame.top}px; height: ${area.height}px`;
  };
  plot.on("plotly_afterplot", place);
  plot.on("plotly_relayout", place);
  clock.follow(place);
}

/** The table holds the nearest row, and nothing before the rows that have losses. */
function listLosses(table, chart, time) {
  const [{ x }, at] = [chart.lines[0], time / chart.seconds];
  const [row, known] = [nearest(x, at), x[0] <= at];
  table.caption.textContent = known ? `At ${seconds(x[row] * chart.seconds)}, in mV` : `None stored at ${seconds(time)}`;
  table.querySelectorAll("td").forEach((cell, index) => {
    cell.textContent = known ? fixed(chart.lines[index].y[row], 2) : "";
  });
}
