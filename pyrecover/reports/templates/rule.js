// The boxes on a product's page, which apply the limits on its card to any stocks.
//
// This mirrors `Limits` and `Policy` in pyrecover.policies, and a test compares the two. The steps
// are those by which a plan finds today's actions: stock is given up first, then an order is sized,
// returns are rebuilt, and new units are made.
"use strict";

// The number of units that stands for a line which never stops.
const ENDLESS = 2 ** 52;

// The first number of steps, up to `most`, after which `goesOn` is false.
function stepsWhile(goesOn, most) {
  let [low, high] = [0, most];
  while (low < high) {
    const middle = low + Math.floor((high - low) / 2);
    if (goesOn(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Whether the limits of a decision say yes. A decision without limits is not taken.
function saysYes(limits, verb, shelf, coming, returns) {
  if (!limits[verb]) return false;
  const isAboutReturns = verb === "keep" || verb === "scrap";
  const ownStock = isAboutReturns ? returns : shelf + (verb === "order" ? coming : 0);
  const pairs = [[shelf + coming + returns, limits[verb].total], [ownStock, limits[verb].own]];
  const tests = pairs.filter(([, limit]) => limit !== null).map(([stock, limit]) => stock < limit);
  const isBelow = isAboutReturns || !tests.length ? tests.every(Boolean) : tests.some(Boolean);
  return verb === "scrap" || verb === "clear" ? !isBelow : isBelow;
}

// With a fixed lead time, an order raises the inventory position to a level, and is rounded up.
// It must fit on an empty shelf.
function orderQuantity({ limits: { order }, size, inputs }, position, returns) {
  const reorderPoint = (waiting) => Math.max(order.total - waiting, order.own);
  const level = reorderPoint(returns) + Math.max(size.up_to - reorderPoint(0), 0);
  const lots = Math.ceil(Math.max(level - position, size.minimum) / size.multiple);
  return Math.min(lots, Math.floor((inputs.shelf_limit ?? ENDLESS) / size.multiple)) * size.multiple;
}

// What the limits say to do, in units, by decision.
function actionsAt(rule, shelf, onOrder, returns) {
  const { limits, size, inputs, backorders } = rule;
  // Only under a fixed lead time do the limits count what is on order.
  const coming = size ? onOrder - backorders : 0;
  const says = (verb, x1, x2) => saysYes(limits, verb, x1, coming, x2);

  // Clearing comes first, since fewer units on the shelf leave room for more returns.
  const clear = stepsWhile((n) => says("clear", shelf - n, returns), shelf);
  shelf -= clear;
  const scrap = stepsWhile((n) => says("scrap", shelf, returns - n), returns);
  returns -= scrap;
  const keep = says("keep", shelf, returns) && returns < (inputs.return_limit ?? Infinity);
  let order = 0;
  if (says("order", shelf, returns)) {
    if (size) order = orderQuantity(rule, shelf + coming, returns);
    else if (!onOrder) order = inputs.purchase_lot;
  }

  const runs = (verb, x1, x2) => saysYes(limits, verb, x1, size ? coming + order : 0, x2);
  const room = Math.max((inputs.shelf_limit ?? ENDLESS) - shelf, 0);
  const goodShare = inputs.remanufacturing_yield ?? 1;
  const good = (rebuilt) => Math.floor(goodShare * rebuilt);
  const mostRebuilt = Math.min(returns, Math.floor(room / goodShare));
  const rebuild = stepsWhile((n) => runs("rebuild", shelf + good(n), returns - n), mostRebuilt);
  let make = stepsWhile((n) => runs("make", shelf + good(rebuild) + n, returns - rebuild), room - good(rebuild));
  // While a slow line rebuilds, new units fill the rest of the gap to their floor.
  const rest = 1 - (goodShare * (inputs.remanufacturing_rate ?? 0)) / (inputs.demand_rate || 1);
  make = Math.max(make, Math.trunc(rest * Math.max((limits.make?.own ?? 0) - shelf, 0)));
  // Without a supplier, the open orders are work that the line has under way.
  if (!limits.order) make = Math.max(make + backorders - onOrder, 0);
  return { scrap, clear, keep, order, rebuild, make };
}

function actionInWords(action) {
  if (typeof action === "boolean") return action ? "Keep" : "Dispose";
  if (action > ENDLESS / 2) return "No stop";
  return action ? action.toLocaleString("en-US") : "None";
}

function connectBoxes(form) {
  const rule = JSON.parse(form.dataset.rule);
  const boxes = [...form.querySelectorAll("input")];
  const isCount = (box) => /^\s*\d{1,12}\s*$/.test(box.value);
  const typed = (name) => Number(form.elements[name]?.value ?? 0);

  function update() {
    const isToday = boxes.every((box) => Number(box.value) === Number(box.defaultValue));
    const actions = actionsAt(rule, typed("on_hand"), typed("on_order"), typed("returns_on_hand"));
    if (isToday) Object.assign(actions, rule.today);
    for (const box of boxes) box.setAttribute("aria-invalid", !isCount(box));
    for (const output of form.querySelectorAll("output")) {
      const action = boxes.every(isCount) ? actions[output.name] : undefined;
      output.value = action === undefined ? "–" : actionInWords(action);
      output.className = action ? "yes" : "";
    }
  }
  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
}
