// The charts through time: of a replay, and of a plan.

// Each stock as a band from its least to its most in each stretch of time, and the lost sales.
function replayChart(chart, width) {
  const highest = Math.max(1, ...chart.high.flat());
  const { root, plot, at } = axes(
    width,
    Math.max(200, Math.round(width * 0.4)),
    [[0, chart.duration], [0, highest * 1.05]],
    [chart.axis, "Units"],
    "Both stocks through the log",
  );
  const time = (column) => ((column + 0.5) * chart.duration) / chart.lost.length;
  const points = (stocks) => stocks.map((stock, column) => at(time(column), stock));
  const entries = STOCK_NAMES.map((name, axis) => {
    const outline = [...points(chart.high[axis]), ...points(chart.low[axis]).reverse()];
    const look = { class: `stock stock-${axis}` };
    plot.append(svg("polygon", { points: outline.join(" "), ...look }));
    return [swatch(look), name];
  });
  const mark = ([x, y]) => svg("path", { class: "lost", d: `M${x},${y}l-4,-8h8Z` });
  chart.lost.forEach((units, column) => units && plot.append(mark(at(time(column), 0))));
  if (chart.lost.some(Boolean)) entries.push([mark([13, 10]), "Sales lost"]);
  return [root, legend(entries)];
}

// Axes whose ticks name the periods, as many as fit.
function periodAxes({ edges, labels }, width, height, highest, name, description) {
  const ranges = [[0, edges.at(-1)], [0, highest * 1.08]];
  const room = (PIXELS_PER_LABEL * edges.at(-1)) / (width - MARGIN.left - MARGIN.right);
  let last = -Infinity;
  const named = labels
    .map((label, n) => [(edges[n] + edges[n + 1]) / 2, label])
    .filter(([time]) => time - last >= room && time + room / 4 < edges.at(-1) && (last = time) >= 0);
  return axes(width, height, ranges, ["", name], description, named);
}

// Above, the expected stocks and the min. Beneath, demand and returns.
function planChart(chart, width) {
  const stepped = (values) => values.flatMap((y, n) => [[chart.edges[n], y], [chart.edges[n + 1], y]]);
  const joined = (values) => values.map((y, n) => [chart.edges[n], y]);
  const panel = (height, name, description, series) => {
    const highest = Math.max(1, ...series.flatMap(([points]) => points.map(([, y]) => y)));
    const { root, plot, at } = periodAxes(chart, width, height, highest, name, description);
    const entries = series.map(([points, kind, words]) => {
      const look = { class: `curve ${kind}` };
      // A period without a figure leaves a gap in the line.
      const step = ([x, y], n) => (y === null ? "" : `${points[n - 1]?.[1] == null ? "M" : "L"}${at(x, y)}`);
      plot.append(svg("path", { d: points.map(step).join(""), ...look }));
      return [svg("path", { d: "M0,6H26", ...look }), words];
    });
    return [root, legend(entries)];
  };
  return [
    ...panel(Math.round(width * 0.48), "Units", "The expected stocks through time", [
      [joined(chart.stocks[0]), "line-0", "Expected on the shelf"],
      [joined(chart.stocks[1]), "line-1", "Expected returns waiting"],
      [stepped(chart.mins), "line-min", "Min"],
    ]),
    ...panel(Math.round(width * 0.3), chart.rate_name, "Demand and returns through time", [
      [stepped(chart.rates[0]), "line-0", "Demand"],
      [stepped(chart.rates[1]), "line-1", "Returns"],
    ]),
  ];
}
