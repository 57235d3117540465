// The table of products, and the way between it and each product's page.

// Only so many rows are laid out at a time, so that a long table answers at once.
const ROWS_AT_A_TIME = 100;

const byId = (id) => document.getElementById(id);
const headers = [...document.querySelectorAll("#products th")];
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
// Without accents or capitals, so that "cafe" finds "Café".
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

const urgency = (product) => settings.statuses.indexOf(product.status);

// What each column sorts by.
const sortKeys = [
  (product) => product.name,
  (product) => product.today?.action ?? (product.rule.join(" ") || undefined),
  urgency,
];
const FIGURES_FROM = sortKeys.length;
headers.slice(FIGURES_FROM).forEach((_, n) => sortKeys.push((product) => product.figures[n]?.[0]));

products.forEach((product, index) => {
  product.index = index;
  const texts = [product.name, product.status, ...product.details.map(([, text]) => text)];
  product.searched = folded(texts.join(" "));
});

// What needs attention comes first.
let sorted = [...products].sort((a, b) => urgency(a) - urgency(b) || b.weight - a.weight);
let shown = ROWS_AT_A_TIME;
let listScroll = 0;
let opened;

function matching() {
  const words = folded(byId("search").value).split(/\s+/);
  return sorted.filter((product) => words.every((word) => product.searched.includes(word)));
}

function productRow(product) {
  const figures = headers.slice(FIGURES_FROM).map((header, n) =>
    html("td", { class: "number", "data-name": header.textContent }, product.figures[n]?.[1] ?? "–"),
  );
  const link = html("a", { href: `#${product.index + 1}`, id: `open-${product.index}` }, product.name);
  const { today } = product;
  const advice = today ? [html("b", {}, today.action), " ", today.reason] : product.rule.join(" ");
  return html(
    "tr",
    { class: statusClass(product) },
    html("td", {}, link, description(product)),
    html("td", {}, advice, messages(product)),
    html("td", { "data-name": "Status" }, html("span", { class: "status" }, product.status)),
    figures,
  );
}

function drawList(most = shown) {
  const found = matching();
  const rows = html("tbody");
  for (const product of found.slice(0, most)) rows.append(productRow(product));
  byId("products").tBodies[0].replaceWith(rows);
  byId("more").hidden = found.length <= most;
  byId("count").textContent = `${counted(found.length)} of ${counted(products.length)}`;
  byId("print-cards").disabled = !found.some((product) => product.packed);
}

// A second click turns the order round. Products that lack the figure stay last.
function sortBy(column) {
  const sign = headers[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const header of headers) header.removeAttribute("aria-sort");
  headers[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  sorted = [...products].sort((first, second) => {
    const [a, b] = [first, second].map(sortKeys[column]);
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  });
  drawList();
}

// The address ends in the number of the product that is open, so Back and bookmarks work.
async function route() {
  const hash = location.hash;
  const product = products.length === 1 ? products[0] : products[Number(hash.slice(1)) - 1];
  const page = product?.packed && (await pageOf(product));
  if (hash !== location.hash) return; // the reader has moved on meanwhile
  if (!byId("list").hidden) listScroll = scrollY;
  byId("list").hidden = Boolean(product);
  byId("product").hidden = !product;
  byId("cards").replaceChildren();
  byId("product").replaceChildren(...(product ? productView(product, page).filter(Boolean) : []));
  // The keyboard goes on from the product's heading, and on the way back from its link.
  const focused = product ? byId("product").querySelector("h2") : byId(`open-${opened?.index}`);
  if (products.length > 1) focused?.focus({ preventScroll: true });
  opened = product;
  scrollTo(0, product ? 0 : listScroll);
  document.body.dataset.showing = product ? product.index + 1 : "list";
}

headers.forEach((header, column) => header.addEventListener("click", () => sortBy(column)));
byId("search").addEventListener("input", () => drawList((shown = ROWS_AT_A_TIME)));
byId("more").addEventListener("click", () => drawList((shown *= 2)));
byId("print-cards").addEventListener("click", () => printCards(matching()));
addEventListener("beforeprint", () => byId("list").hidden || byId("cards").firstChild || drawList(Infinity));
addEventListener("afterprint", () => drawList());
addEventListener("hashchange", route);
drawList();
route();
