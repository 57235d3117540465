// One product: its card, the boxes for today's stocks, its picture and its tables.

const NOT_KNOWN = "Not known";
// Pictures are drawn for the width that they get, within these bounds, so that text keeps its size.
const PICTURE_PIXELS = { least: 300, most: 560 };

function paragraphs(lines, name) {
  return lines.map((line) => html("p", { class: name }, line));
}

function messages(product) {
  return paragraphs(product.messages, `message ${statusClass(product)}`);
}

function heading(product, tag) {
  return html(tag, {}, product.name, " ", description(product));
}

// A table that wraps like text: each level of one stock stands over its limit.
function curveTable([headings, stretches]) {
  const pair = ([over, under], name) =>
    html("div", { class: name }, html("span", {}, over), html("b", {}, under));
  return html("div", { class: "limits" }, pair(headings, "names"), stretches.map((s) => pair(s, "")));
}

function card(product, page) {
  const scope = page.stages.length ? "The exact limits, with nothing under way" : "The exact limits";
  return html(
    "section",
    { class: "card" },
    heading(product, "h2"),
    messages(product),
    html("ul", { class: "rule" }, product.rule.map((sentence) => html("li", {}, sentence))),
    paragraphs(page.caveats, "note"),
    page.tables.length > 0 && [html("h3", {}, scope), ...page.tables.map(curveTable)],
  );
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

function answerOf(decision, stage, stocks) {
  const zones = zonesOf(decision, stage);
  if (!zones) return [decision.under_way, "no"];
  const yes = saysYes(zones, stocks);
  if (yes === undefined) return [NOT_KNOWN, "unknown"];
  return yes ? [decision.yes, "yes"] : [decision.no, "no"];
}

// The boxes and their answers. `figure` gets the picture for the chosen stage.
function today(page, figure) {
  const boxes = STOCK_NAMES.map((_, axis) =>
    html("input", { id: `x${axis + 1}`, inputmode: "numeric", autocomplete: "off" }),
  );
  const choices = page.stages.map(({ name, options }) =>
    html("select", { id: name }, options.map((words) => html("option", {}, words))),
  );
  const outputs = page.decisions.map(({ name }) => html("output", { id: name }));
  const hint = html("p", { id: "hint", class: "note" });

  function update() {
    const typed = boxes.map((box) => box.value.trim());
    const isCount = (text) => /^\d+$/.test(text);
    const stocks = typed.every(isCount) ? typed.map(Number) : null;
    const stage = choices.reduce((index, choice) => index * choice.length + choice.selectedIndex, 0);
    page.decisions.forEach((decision, n) => {
      const [words, name] = stocks ? answerOf(decision, stage, stocks) : ["–", ""];
      Object.assign(outputs[n], { textContent: words, className: name });
    });
    boxes.forEach((box, n) => box.setAttribute("aria-invalid", typed[n] !== "" && !isCount(typed[n])));
    hint.textContent = !stocks
      ? "Type both stocks as whole numbers. Do not count the return that has just come in."
      : outputs.some((output) => output.className === "unknown")
        ? "The rule was not worked out this far beyond the usual stocks."
        : "";
    figure.replaceChildren(...rulePicture(page, stage, stocks, pictureWidth()));
  }

  const labelled = (words, control) => html("label", {}, html("span", {}, words), control);
  const section = html(
    "section",
    { class: "today-boxes" },
    html("h3", {}, "What to do today"),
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
function tableSection({ title, rows, notes, chart, text_from: textFrom = Infinity }) {
  const row = (cells, tag) =>
    html("tr", {}, cells.map((cell, n) => html(tag, { class: n && n < textFrom ? "number" : "" }, cell)));
  const [header, ...body] = rows;
  return html(
    "section",
    { class: header?.length - textFrom > 1 ? "figures wide" : "figures" },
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
    const why = html("section", { class: "figures" }, heading(product, "h2"), messages(product));
    return [html("nav", {}, back), why, ownColumns(product)];
  }
  const button = (words, action) =>
    Object.assign(html("button", { type: "button" }, words), { onclick: action });
  const figure = html("figure", { id: "picture" });
  return [
    html("nav", {}, back, button("Print the card", () => printCards([product])), button("Print this page", () => print())),
    html("div", { class: "top" }, card(product, page), html("div", {}, today(page, figure), figure)),
    html("div", { class: "below" }, page.sections.map(tableSection), ownColumns(product)),
  ];
}
