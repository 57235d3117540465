// A chart of units through time, as SVG. It is drawn for the width that it gets, so that its text
// keeps its size.

// All in pixels: the room around the plot, and the room that a label along the bottom needs.
const MARGIN = { left: 56, right: 24, top: 20, bottom: 24 };
const CHART_HEIGHT = 210;
const LABEL_WIDTH = 72;

// Children that are strings become text nodes, so a user's text is never read as markup.
function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// About four whole numbers from 0 to at least `highest`, at steps of 1, 2 or 5 times a power of ten.
function levels(highest) {
  const power = 10 ** Math.floor(Math.log10(Math.max(highest / 5, 1)));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= highest / 5);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, n) => n * step);
}

const DAY = 24 * 60 * 60 * 1000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

// Each kind of chart as lines of points, labels along the bottom, and marked times.
const CHARTS = {
  shelf({ today, points, orders, runsOut }) {
    const daysTo = (date) => Math.max((Date.parse(date) - Date.parse(today)) / DAY, 0);
    const ticks = Array.from({ length: points.at(-1)[0] / 7 + 1 }, (_, week) => {
      const day = new Date(Date.parse(today) + 7 * week * DAY);
      return [7 * week, `${day.getUTCDate()} ${MONTHS[day.getUTCMonth()]}`];
    });
    const marks = orders.filter(([due]) => due).map(([due, units]) => [daysTo(due), "delivery", `+${units.toLocaleString("en-US")}`]);
    if (runsOut) marks.push([daysTo(runsOut), "runs-out", "Runs out"]);
    return { lines: [["shelf", "", points]], ticks, marks };
  },
  periods({ periods, onHand }) {
    let time = 0;
    const spans = periods.map((period) => ({ ...period, start: time, end: (time += period.duration) }));
    const steps = (name) => spans.filter((span) => span[name] !== null).flatMap((span) => [[span.start, span[name]], [span.end, span[name]]]);
    const lines = [
      ["demand", "Demand in the period", steps("demand")],
      ["min", "Min", steps("min")],
      ["shelf", "Expected on the shelf", [[0, onHand], ...spans.map((span) => [span.end, span.end_serviceable])]],
    ];
    return { lines, ticks: spans.map((span) => [(span.start + span.end) / 2, span.period]), marks: [] };
  },
};

function drawChart(figure) {
  const title = figure.querySelector("h3").textContent;
  const { lines, ticks, marks } = CHARTS[figure.dataset.chart](JSON.parse(figure.dataset.figures));
  const points = lines.flatMap(([, , line]) => line);
  const last = Math.max(...points.map(([time]) => time));
  const grid = levels(Math.max(1, ...points.map(([, units]) => units)));
  const width = figure.clientWidth;
  const [right, bottom] = [width - MARGIN.right, CHART_HEIGHT - MARGIN.bottom];
  const x = (time) => MARGIN.left + (time / last) * (right - MARGIN.left);
  const y = (units) => bottom - (units / grid.at(-1)) * (bottom - MARGIN.top);
  const chart = svg("svg", { viewBox: `0 0 ${width} ${CHART_HEIGHT}`, role: "img", "aria-label": title });
  const write = (words, left, top, anchor, kind = "") =>
    chart.append(svg("text", { x: left, y: top, "text-anchor": anchor, class: kind }, words));

  for (const units of grid) {
    chart.append(svg("path", { class: "gridline", d: `M${MARGIN.left},${y(units)}H${right}` }));
    write(units.toLocaleString("en-US"), MARGIN.left - 7, y(units) + 4, "end");
  }
  let free = 0;
  for (const [time, words] of ticks) {
    if (x(time) < free) continue;
    write(words, x(time), bottom + 18, "middle");
    free = x(time) + Math.max(LABEL_WIDTH, 8 * words.length);
  }
  for (const [kind, , line] of lines.filter(([, , line]) => line.length)) {
    const path = line.map(([time, units]) => `${x(time)},${y(units)}`).join("L");
    if (kind === "demand") chart.append(svg("path", { class: kind, d: `M${x(0)},${bottom}L${path}V${bottom}` }));
    else chart.append(svg("path", { class: `line ${kind}`, d: `M${path}` }));
  }
  // A mark whose label would cover an earlier one keeps only its line.
  const labelled = [];
  for (const [time, kind, words] of marks.filter(([time]) => time <= last).reverse()) {
    chart.append(svg("path", { class: `mark ${kind}`, d: `M${x(time)},${MARGIN.top - 4}V${bottom}` }));
    if (labelled.some((other) => Math.abs(other - x(time)) < 48)) continue;
    write(words, x(time), MARGIN.top - 8, "middle", kind);
    labelled.push(x(time));
  }

  const legend = Object.assign(document.createElement("p"), { className: "legend" });
  for (const [kind, words] of lines.filter(([, words]) => words)) {
    const sample = kind === "demand" ? { class: kind, d: "M0,0H26V12H0" } : { class: `line ${kind}`, d: "M0,6H26" };
    legend.appendChild(document.createElement("span")).append(svg("svg", { viewBox: "0 0 26 12" }, svg("path", sample)), words);
  }
  figure.append(chart, legend);
}
