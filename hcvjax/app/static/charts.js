// This draws a report's figures with Plotly, from the data that `to_html(draw=False)` leaves.
const COLOURS = ["#555555", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const MODES = { line: "lines", dashed: "lines", outline: "lines", points: "markers", cloud: "markers" };
const OPTIONS = { displayModeBar: false, responsive: true };
const LINE_OF_A_NAME = /(.{16,}?) /g; // A long name is broken, to fit beside its point.
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const drawn = new WeakMap();

const colourOf = (series, place) => COLOURS[(series.colour ?? place) % COLOURS.length];
// Plotly reads some HTML in a name, which may be the user's.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// A curve of yearly counts is drawn in steps, with two points at each year. The later one is that
// year's own, and the last step's end belongs to no year.
function hoveredPoints({ x, y }) {
  const isInSteps = x.length > 2 && x[1] === x[2] && y[0] === y[1];
  const places = [...x.keys()].filter((k) => x[k] !== x[k + 1] && y[k] !== null);
  return isInSteps ? places.slice(0, -1) : places;
}

function tracesOf(series, place, isRough) {
  const { x, y, low, high, style } = series;
  const color = colourOf(series, place);
  const silent = { x, hoverinfo: "skip", mode: "lines", line: { width: 0 } };
  const hasBand = low && high && !isRough;
  const isColumns = style === "columns";
  const band = hasBand && !isColumns ? [{ ...silent, y: low }, { ...silent, y: high, fill: "tonexty", fillcolor: `${color}26` }] : [];
  const error_y = hasBand && { array: high.map((end, k) => end - y[k]), arrayminus: low.map((end, k) => y[k] - end), symmetric: false, color: COLOURS[0], thickness: 1, width: 0 };
  const own = isColumns
    ? { x, y, hoverinfo: "skip", type: "bar", width: 0.7, marker: { color }, ...(error_y && { error_y }) }
    : { ...silent, y, mode: MODES[style] ?? "lines+markers", line: { color, width: 2 } };
  const points = hoveredPoints(series);
  const bounds = (k) => (hasBand && low[k] !== null ? ` (${digits.format(low[k])} to ${digits.format(high[k])})` : "");
  const hovered = {
    name: asText(series.label).replace(LINE_OF_A_NAME, "$1<br>"),
    x: points.map((k) => (isColumns ? Math.round(x[k]) : x[k])),
    y: points.map((k) => y[k]),
    text: points.map((k) => digits.format(y[k]) + (isRough ? ", rough" : bounds(k))),
    hovertemplate: "%{text}",
    mode: "markers",
    marker: { color, size: 0.1 },
  };
  return [...band, own, hovered];
}

function layoutOf(panel, height) {
  const dotted = { type: "line", line: { color: "#333333", width: 1, dash: "dot" } };
  const shapes = [];
  if (panel.x_line !== null) shapes.push({ ...dotted, x0: panel.x_line, x1: panel.x_line, yref: "paper", y0: 0, y1: 1 });
  if (panel.y_line !== null) shapes.push({ ...dotted, y0: panel.y_line, y1: panel.y_line, xref: "paper", x0: 0, x1: 1 });
  const years = panel.series.flatMap((x) => x.x);
  const span = panel.series.some((x) => x.style === "columns") ? {} : { range: [Math.min(...years), Math.max(...years)] };
  const format = panel.x_is_year ? "d" : "";
  return {
    height,
    margin: { l: 44, r: 14, t: 6, b: 24 },
    font: { family: "system-ui, sans-serif", size: 12 },
    showlegend: false,
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    barmode: "overlay",
    dragmode: false,
    shapes,
    xaxis: { fixedrange: true, tickformat: format, hoverformat: format, showgrid: false, ...span },
    yaxis: { fixedrange: true, rangemode: panel.from_zero ? "tozero" : "normal", ...(panel.y_top && { range: [0, panel.y_top] }) },
  };
}

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function legendOf(panels) {
  const colours = new Map(panels.flatMap((x) => x.series.map((series, k) => [series.label, colourOf(series, k)])));
  const legend = element("div", "legend");
  for (const [label, colour] of colours) {
    legend.appendChild(element("span", "", label)).style.setProperty("--colour", colour);
  }
  return legend;
}

function draw(figure) {
  const { panels, is_small } = JSON.parse(figure.dataset.figure);
  const isRough = Boolean(figure.closest(".rough"));
  if (figure.querySelectorAll(".plot").length !== panels.length) {
    for (const plot of figure.querySelectorAll(".plot")) Plotly.purge(plot);
    figure.replaceChildren(...panels.map(() => element("div", "panel")), element("div", "legend"));
    for (const panel of figure.querySelectorAll(".panel")) panel.append(element("b", ""), element("span", "hint"), element("div", "plot"));
  }
  panels.forEach((panel, k) => {
    const [title, unit, plot] = figure.children[k].children;
    title.textContent = panel.title + (isRough ? " (rough)" : "");
    unit.textContent = panel.y_label;
    Plotly.react(plot, panel.series.flatMap((x, place) => tracesOf(x, place, isRough)), layoutOf(panel, plot.clientHeight), OPTIONS);
  });
  figure.lastChild.replaceWith(legendOf(is_small ? [] : panels));
}

export function drawCharts() {
  for (const figure of document.querySelectorAll("[data-figure]")) {
    const isDrawn = drawn.get(figure) === figure.dataset.figure && figure.querySelector(".plot");
    if (figure.offsetParent && !isDrawn) {
      drawn.set(figure, figure.dataset.figure);
      draw(figure);
    }
  }
}
