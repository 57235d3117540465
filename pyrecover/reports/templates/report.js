// The list of products, and the way between it and each product's page.

// Only so many rows are shown at a time, so that a long list answers at once.
const ROWS_AT_A_TIME = 200;

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const pages = JSON.parse(one("#pages").textContent);
const headers = all("#products th");
const rows = all("#products tbody tr");
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
// Without accents or capitals, so that "cafe" finds "Café".
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const searched = new Map(rows.map((row) => [row, folded(row.cells[0].textContent + row.cells[1].textContent)]));
const unpacked = [];
let sorted = rows;
let shown = ROWS_AT_A_TIME;
let opened;

// The HTML of a product's page, in which the user's text has already been escaped.
async function pageOf(row) {
  const index = rows.indexOf(row);
  const bundle = Math.floor(index / pages.size);
  if (!unpacked[bundle]) {
    const bytes = Uint8Array.from(atob(pages.bundles[bundle]), (letter) => letter.charCodeAt(0));
    unpacked[bundle] = new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
  }
  return (await unpacked[bundle])[index % pages.size];
}

function matchingRows() {
  const words = folded(one("#search").value).split(/\s+/);
  const { group } = one("[aria-pressed=true]").dataset;
  return sorted.filter((row) => row.dataset.groups.includes(group) && words.every((word) => searched.get(row).includes(word)));
}

function drawList(most = shown) {
  const found = matchingRows();
  one("#products tbody").replaceChildren(...found.slice(0, most));
  one("#more").hidden = found.length <= most;
}

// A second click reverses the order. Products that lack the figure stay last.
function sortBy(column) {
  const sign = headers[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const header of headers) header.removeAttribute("aria-sort");
  headers[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = ({ cells }) => cells[column].dataset.value ?? cells[column].textContent.trim();
  sorted = rows.toSorted((first, second) => {
    const [a, b] = [key(first), key(second)];
    if (!a || !b) return !a - !b;
    return sign * (Number.isNaN(a - b) ? collator.compare(a, b) : a - b);
  });
  drawList();
}

async function printCards(chosen) {
  const parser = new DOMParser();
  const texts = await Promise.all(chosen.map(pageOf));
  one("#cards").replaceChildren(...texts.map((text) => parser.parseFromString(text, "text/html").querySelector(".card")));
  print();
}

// The address ends in the number of the product that is open, so Back and bookmarks work.
async function route() {
  const { hash } = location;
  const row = rows.length === 1 ? rows[0] : rows[Number(hash.slice(1)) - 1];
  const page = row ? await pageOf(row) : "";
  if (hash !== location.hash) return; // the reader has moved on meanwhile
  one("#list").hidden = Boolean(row);
  one("#product").hidden = !row;
  one("#product").innerHTML = page;
  all("[data-rule]").forEach(connectBoxes);
  all("[data-chart]").forEach(drawChart);
  if (row) {
    one("[data-print=card]").onclick = () => printCards([row]);
    one("[data-print=page]").onclick = () => print();
    one("#product h2").focus();
    scrollTo(0, 0);
  } else {
    opened?.querySelector("a").focus();
  }
  opened = row;
  document.body.dataset.showing = row ? rows.indexOf(row) + 1 : "list";
}

headers.forEach((header, column) => {
  header.onclick = () => sortBy(column);
  // On a narrow screen there is no header above a figure, so each names itself.
  for (const row of rows) row.cells[column].dataset.name = header.textContent;
});
for (const button of all("[data-group]")) {
  button.onclick = () => {
    for (const other of all("[data-group]")) other.setAttribute("aria-pressed", other === button);
    drawList();
  };
}
one("#search").oninput = () => drawList();
one("#more").onclick = () => drawList((shown *= 2));
one("#print-cards").onclick = () => printCards(matchingRows());
one(".tools").hidden = false;
addEventListener("beforeprint", () => drawList(Infinity));
addEventListener("afterprint", () => {
  one("#cards").replaceChildren();
  drawList();
});
addEventListener("hashchange", route);
drawList();
route();
