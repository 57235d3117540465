// The boxes on a product's page, which apply the limits on its card to any stocks.
//
// A decision has a limit on the total stock, a limit on its own stock, or both. In place of a
// number, the first may be "always" or "never". The steps are those by which a plan finds today's
// actions: stock is given up first, then an order is sized, returns are rebuilt, and units are made.
"use strict";

// Stands for a line that never stops.
const ENDLESS = 2 ** 52;

// Whether a count is below a limit. `combine` says whether "some" limit suffices, or "every" one must hold.
function isBelow(limits, counts, combine) {
  if (limits[0] === "always") return true;
  const tests = limits.flatMap((limit, n) => (limit === null ? [] : [counts[n] < limit]));
  return tests[combine](Boolean);
}

// Whether a count is above a limit, for giving up stock.
function isAbove(limits, counts, combine) {
  if (typeof limits[0] === "string") return limits[0] === "always";
  return !isBelow(limits, counts.map((count) => count - 1), combine);
}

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

function orderSize({ limits, inputs, quantity }, position, returns, onOrder) {
  const shortfall = stepsWhile((n) => isBelow(limits.order, [position + returns + n, position + n], "some"), ENDLESS);
  if (inputs.lead_time_stages) return shortfall && !onOrder ? inputs.purchase_lot : 0;
  if (!shortfall) return 0;
  const multiple = inputs.purchase_lot || 1;
  return Math.ceil((shortfall - 1 + quantity) / multiple) * multiple;
}

// What the limits say to do, in units, by decision.
function actionsAt(rule, shelf, onOrder, returns) {
  const { limits, inputs, backorders } = rule;
  const actions = {};
  // Where orders come one at a time, the limits do not count the one that is out.
  const coming = limits.order && !inputs.lead_time_stages ? onOrder - backorders : 0;
  const says = (verb, test, combine, total, own) => Boolean(limits[verb]) && test(limits[verb], [total, own], combine);

  actions.scrap = stepsWhile((n) => says("scrap", isAbove, "every", shelf + coming + returns - n, returns - n), returns);
  returns -= actions.scrap;
  actions.clear = stepsWhile((n) => says("clear", isAbove, "some", shelf + returns - n, shelf - n), shelf);
  shelf -= actions.clear;
  actions.keep = says("keep", isBelow, "every", shelf + coming + returns, returns) && returns < (inputs.return_limit ?? Infinity);
  if (limits.order) actions.order = orderSize(rule, shelf + coming, returns, onOrder);

  const room = Math.max((inputs.shelf_limit ?? ENDLESS) - shelf, 0);
  const goodShare = inputs.remanufacturing_yield ?? 1;
  const after = (rebuilt) => [shelf + Math.floor(goodShare * rebuilt), returns - rebuilt];
  const runs = (verb, [x1, x2], made = 0) => says(verb, isBelow, "some", x1 + x2 + made, x1 + made);
  actions.rebuild = stepsWhile((n) => runs("rebuild", after(n)), Math.min(returns, Math.floor(room / goodShare)));
  const rebuilt = after(actions.rebuild);
  actions.make = stepsWhile((n) => runs("make", rebuilt, n), room - (rebuilt[0] - shelf));
  // Without a supplier, the open orders are work that the line has under way.
  if (!limits.order) actions.make = Math.max(actions.make + backorders - onOrder, 0);
  return actions;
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
