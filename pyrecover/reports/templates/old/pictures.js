// Axes, and the picture of a rule, as SVG.

// Room around the plot for the ticks and the names of the axes, in pixels.
const MARGIN = { left: 58, right: 14, top: 10, bottom: 44 };
const PIXELS_PER_TICK = 45;
const PIXELS_PER_LABEL = 70;
const DASHES = { solid: "none", dashed: "8 4", dotted: "2 3", dashdot: "9 3 2 3" };
const SHADE_OPACITY = 0.14;
const STOCK_NAMES = ["Units on the shelf", "Returns waiting"];
const [UNKNOWN, NO, YES] = [0, 1, 2];

// Whole numbers up to `last`, at steps of 1, 2 or 5 times a power of ten.
function ticks(last, pixels) {
  const rough = Math.max(1, (last * PIXELS_PER_TICK) / pixels);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  return Array.from({ length: Math.floor(last / step) + 1 }, (_, n) => n * step);
}

// Empty axes. `at` turns a pair of values into pixels; each range is [first, last].
// `named` may give the values and the words of the ticks along the bottom.
function axes(width, height, ranges, names, description, named) {
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - (names[0] ? MARGIN.bottom : MARGIN.bottom / 2)];
  const share = (value, [first, last]) => (value - first) / (last - first);
  const at = (x, y) => [
    +(left + share(x, ranges[0]) * (right - left)).toFixed(1),
    +(bottom - share(y, ranges[1]) * (bottom - top)).toFixed(1),
  ];
  const text = (x, y, anchor, words, more = {}) =>
    svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  const along = named ?? ticks(ranges[0][1], right - left).map((x) => [x, counted(x)]);
  const plot = svg("g");
  const root = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description },
    plot,
    svg("path", { class: "axis", d: `M${left},${top}V${bottom}H${right}` }),
    along.map(([x, words]) => text(at(x, 0)[0], bottom + 17, "middle", words)),
    ticks(ranges[1][1], bottom - top).map((y) => text(left - 7, at(0, y)[1] + 4, "end", counted(y))),
    text((left + right) / 2, height - 6, "middle", names[0]),
    text(-(top + bottom) / 2, 13, "middle", names[1], { transform: "rotate(-90)" }),
  );
  return { root, plot, at };
}

function legend(entries) {
  const item = ([mark, words]) => html("li", {}, svg("svg", { viewBox: "0 0 26 12" }, mark), words);
  return html("ul", { class: "legend" }, entries.map(item));
}

function swatch(attributes) {
  return svg("rect", { width: 26, height: 12, ...attributes });
}

// For each cell of the picture, by x1 and then x2, what the zones say of its first state.
function painted(zones, { cells, steps }) {
  const grid = Array.from({ length: cells[0] }, () => new Uint8Array(cells[1]));
  for (const zone of zones) {
    const first = zone.from.map((x, axis) => Math.ceil(x / steps[axis]));
    const end = zone.to.map((x, axis) => Math.min(Math.floor(x / steps[axis]) + 1, cells[axis]));
    for (let i = first[0]; i < end[0]; i++) grid[i].fill(zone.yes ? YES : NO, first[1], end[1]);
  }
  return grid;
}

// A path that covers the cells whose value is `wanted`, with one rectangle for each run of them.
function region(grid, wanted, corner) {
  let path = "";
  grid.forEach((column, i) => {
    for (let j = 0; j < column.length; j++) {
      if (column[j] !== wanted) continue;
      const [left, bottom] = corner(i, j);
      while (column[j + 1] === wanted) j++;
      const [right, top] = corner(i + 1, j + 1);
      path += `M${left},${bottom}H${right}V${top}H${left}Z`;
    }
  });
  return path;
}

// The edges between yes and no. They are joined end to end, so that dashes run along them.
function border(grid, corner) {
  const next = new Map();
  const edge = (from, to) => next.set(`${from}`, [...(next.get(`${from}`) ?? []), `${to}`]);
  grid.forEach((column, i) =>
    column.forEach((value, j) => {
      if (value !== YES) return;
      // Each edge has the yes on its left.
      if (grid[i + 1]?.[j] === NO) edge(corner(i + 1, j), corner(i + 1, j + 1));
      if (column[j + 1] === NO) edge(corner(i + 1, j + 1), corner(i, j + 1));
      if (grid[i - 1]?.[j] === NO) edge(corner(i, j + 1), corner(i, j));
      if (column[j - 1] === NO) edge(corner(i, j), corner(i + 1, j));
    }),
  );
  const continued = new Set([...next.values()].flat());
  const starts = [...next.keys()].sort((a, b) => continued.has(a) - continued.has(b));
  let path = "";
  for (let point of starts) {
    if (next.get(point).length) path += `M${point}`;
    while (next.get(point)?.length) path += `L${(point = next.get(point).pop())}`;
  }
  return path;
}

// The rule in one stage, with a mark at `stocks` if they are given and in view.
function rulePicture(page, stage, stocks, width) {
  const { cells, steps, shades } = page.picture;
  const ranges = cells.map((count, axis) => [-0.5, count * steps[axis] - 0.5]);
  const description = "The rule by the two stocks, shaded by where stock spends its time";
  const { root, plot, at } = axes(width, Math.round(width * 0.72), ranges, STOCK_NAMES, description);
  const corner = (i, j) => at(i * steps[0] - 0.5, j * steps[1] - 0.5);
  const entries = [];
  const fill = (d, look, words) => {
    if (!d) return;
    plot.append(svg("path", { d, "shape-rendering": "crispEdges", ...look }));
    entries.push([swatch(look), words]);
  };

  const [returns, ...others] = page.decisions;
  // A blank would read as disposal, so past the zones the card answers, as it does in the boxes.
  const byCard = (i, j) => (wordsSayYes(returns, [i * steps[0], j * steps[1]]) ? YES : NO);
  const keeping = painted(zonesOf(returns, stage), page.picture).map((column, i) =>
    column.map((value, j) => (value === UNKNOWN ? byCard(i, j) : value)),
  );
  fill(region(keeping, YES, corner), { class: "keep" }, "Keep the return");
  fill(region(keeping, NO, corner), { class: "dispose" }, "Dispose of it");
  const levels = shades.map((digits) => Array.from(digits, Number));
  for (let level = settings.shares.length; level > 0; level--) {
    const words = `Stock is here ${Math.round(100 * settings.shares[level - 1])}% of the time`;
    fill(region(levels, level, corner), { class: "time", opacity: level * SHADE_OPACITY }, words);
  }

  for (const decision of [returns, ...others]) {
    const grid = painted(zonesOf(decision, stage) ?? [], page.picture);
    // With too few returns to work on, nothing is decided, and there is no border to draw.
    const needs = Math.ceil(decision.needs[RETURNS] / steps[RETURNS]);
    for (const column of grid) column.fill(column[needs], 0, needs);
    const d = border(grid, corner);
    const look = {
      class: "curve",
      stroke: settings.colours[decision.name],
      "stroke-dasharray": DASHES[settings.dashes[decision.name]],
    };
    if (d) plot.append(svg("path", { d, ...look }));
    if (d && decision !== returns) entries.push([svg("path", { d: "M0,6H26", ...look }), decision.curve]);
  }

  if (stocks?.every((x, axis) => x < ranges[axis][1])) {
    const [cx, cy] = at(...stocks);
    root.append(svg("circle", { class: "today", cx, cy, r: 6 }));
    entries.push([svg("circle", { class: "today", cx: 13, cy: 6, r: 5 }), "Today"]);
  }
  return [root, legend(entries)];
}
