// One product: its card, the boxes for today's stocks, its picture and its tables.

// Pictures are drawn for the width that they get, within these bounds, so that text keeps its size.
const PICTURE_PIXELS = { least: 300, most: 560 };

function paragraphs(lines, name) {
  return lines.map((line) => html("p", { class: name }, line));
}

function messages(product) {
  return paragraphs(product.messages, `message ${statusClass(product)}`);
}

function heading(product) {
  return html("h2", { tabindex: -1 }, product.name, " ", description(product));
}

function folding(summary, ...children) {
  return html("details", {}, html("summary", {}, summary), ...children);
}

// A table that wraps like text: each level of one stock stands over its limit.
function curveTable([headings, stretches]) {
  const pair = ([over, under], name) =>
    html("div", { class: name }, html("span", {}, over), html("b", {}, under));
  return html("div", { class: "limits" }, pair(headings, "names"), stretches.map((s) => pair(s, "")));
}

// For the warehouse: the day, what to do now, and the rule. All else stays on the page.
function card(product, page) {
  const list = (sentences, name) => html("ul", { class: name }, sentences.map((s) => html("li", {}, s)));
  const { today } = product;
  return html(
    "section",
    { class: "card" },
    heading(product),
    html("p", { class: "day" }, settings.day),
    today && [
      html("p", { class: "action" }, today.action),
      html("p", {}, today.reason),
      html("h3", {}, page.plan ? "The rule for now" : "The rule from then on"),
    ],
    list(product.rule, "rule"),
    page.idling && html("p", {}, page.idling),
  );
}

function exactLimits(page) {
  const scope = page.stages.length ? "The exact rule's limits, with nothing under way" : "The exact rule's limits";
  return page.tables.length > 0 && folding(scope, page.tables.map(curveTable));
}

// Prints only the cards of `chosen`, one to a sheet.
async function printCards(chosen) {
  const answered = chosen.filter((product) => product.packed);
  const pages = await Promise.all(answered.map(pageOf));
  const cards = document.getElementById("cards");
  cards.replaceChildren(...answered.map((product, n) => card(product, pages[n])));
  addEventListener("afterprint", () => cards.replaceChildren(), { once: true });
  print();
}

function pictureWidth() {
  const room = document.getElementById("product").clientWidth;
  return Math.max(PICTURE_PIXELS.least, Math.min(PICTURE_PIXELS.most, room));
}

// By decision, its words and their style. Stock is given up first, and the rest go by what is left.
function answers(page, stage, stocks) {
  const left = [...stocks];
  const gone = {};
  for (const decision of page.decisions.filter(({ yes_below: yesBelow }) => !yesBelow)) {
    gone[decision.name] = unitsGivenUp(decision, zonesOf(decision, stage), left);
    left[decision.stock] -= gone[decision.name];
  }
  return page.decisions.map((decision) => {
    const zones = zonesOf(decision, stage);
    if (!zones) return [decision.under_way, "no"];
    if (gone[decision.name]) return [`${decision.yes} ${counted(gone[decision.name])}`, "yes"];
    const isYes = decision.yes_below && saysYes(decision, zones, left);
    return isYes ? [decision.yes, "yes"] : [decision.no, "no"];
  });
}

// The boxes and their answers. `figure` gets the picture for the chosen stage.
function stockBoxes({ today }, page, figure) {
  const boxes = STOCK_NAMES.map((_, axis) =>
    html("input", { id: `x${axis + 1}`, inputmode: "numeric", autocomplete: "off", value: today?.stocks[axis] ?? "" }),
  );
  const choices = page.stages.map(({ name, options }) =>
    html("select", { id: name }, options.map((words) => html("option", {}, words))),
  );
  if (today?.has_order && page.stages[0]?.name === "delivery_stage") choices[0].selectedIndex = 1;
  const outputs = page.decisions.map(({ name }) => html("output", { id: name }));
  const hint = html("p", { id: "hint", class: "note" });

  function update() {
    const typed = boxes.map((box) => box.value.trim());
    const isCount = (text) => /^\d{1,15}$/.test(text);
    const stocks = typed.every(isCount) ? typed.map(Number) : null;
    const stage = choices.reduce((index, choice) => index * choice.length + choice.selectedIndex, 0);
    const found = stocks ? answers(page, stage, stocks) : outputs.map(() => ["–", ""]);
    found.forEach(([textContent, className], n) => Object.assign(outputs[n], { textContent, className }));
    const isFar = (decision) => zonesOf(decision, stage) && !zoneAt(zonesOf(decision, stage), stocks);
    boxes.forEach((box, n) => box.setAttribute("aria-invalid", typed[n] !== "" && !isCount(typed[n])));
    hint.textContent = !stocks
      ? "Type both stocks as whole numbers. Do not count the return that has just come in."
      : page.decisions.some(isFar)
        ? "This far beyond the usual stocks, the answers go by the card's limits."
        : "";
    if (page.picture) figure.replaceChildren(...rulePicture(page, stage, stocks, pictureWidth()));
  }

  const labelled = (words, control) => html("label", {}, html("span", {}, words), control);
  const section = html(
    "section",
    { class: "today-boxes" },
    html("h3", {}, today ? "With other stocks" : "What to do today"),
    html(
      "div",
      { class: "fields" },
      boxes.map((box, axis) => labelled(STOCK_NAMES[axis], box)),
      choices.map((choice, n) => labelled(page.stages[n].label, choice)),
    ),
    html("div", { class: "answers" }, outputs.map((out, n) => labelled(page.decisions[n].subject, out))),
    hint,
  );
  section.addEventListener("input", update);
  section.addEventListener("change", update);
  update();
  return section;
}

// Columns are numbers, but for the first and those from `text_from` on. Several of those need
// the whole width of the page.
function tableSection({ title, rows, notes, chart, text_from: textFrom = Infinity, wide }) {
  const row = (cells, tag) =>
    html("tr", {}, cells.map((cell, n) => html(tag, { class: n && n < textFrom ? "number" : "" }, cell)));
  const [header, ...body] = rows;
  return html(
    "section",
    { class: wide || header?.length - textFrom > 1 ? "figures wide" : "figures" },
    html("h3", {}, title),
    chart && html("figure", {}, replayChart(chart, pictureWidth())),
    header &&
      html("table", {}, html("thead", {}, row(header, "th")), html("tbody", {}, body.map((r) => row(r, "td")))),
    paragraphs(notes, "note"),
  );
}

function ownColumns({ details }) {
  const rows = [["Column", "Value"], ...details];
  return details.length > 1 && tableSection({ title: "Your other columns", rows, notes: [], text_from: 1 });
}

function productView(product, page) {
  const back = products.length > 1 && html("a", { href: "#" }, "← All products");
  if (!page) {
    const why = html("section", { class: "figures" }, heading(product), messages(product));
    return [html("nav", {}, back), why, ownColumns(product)];
  }
  const button = (words, action) =>
    Object.assign(html("button", { type: "button" }, words), { onclick: action });
  const { plan } = page;
  const figure = html("figure", { id: "picture" }, plan && planChart(plan.chart, pictureWidth()));
  const beside = [
    card(product, page),
    paragraphs([...(product.today?.notes ?? []), ...page.caveats], "note"),
    page.log_notes && html("p", { class: "note" }, `From the log: ${page.log_notes}`),
    plan && [html("h3", {}, "The plan through time"), paragraphs(plan.words, "")],
    exactLimits(page),
  ];
  const boxes = stockBoxes(product, page, figure);
  const tables = [...(plan ? [plan.table] : []), ...page.sections];
  return [
    html("nav", {}, back, button("Print the card", () => printCards([product])), button("Print this page", () => print())),
    ...messages(product),
    html("div", { class: "top" }, html("div", {}, beside.flat(2)), html("div", {}, boxes, figure)),
    html("div", { class: "below" }, tables.map(tableSection), ownColumns(product)),
    page.footnotes.length > 0 && folding("How exact the figures are", paragraphs(page.footnotes, "note")),
  ];
}
