// The report's data, and what the other scripts share. All are joined into one.
"use strict";

const { products, settings } = JSON.parse(document.getElementById("data").textContent);

// The numbers of a zone, and the end of one that goes on for ever. See reports/drawing.py.
const ZONE_LENGTH = 5;
const OPEN_END = -1;
// The axis of the returns. The shelf is the other.
const RETURNS = 1;

// Children that are strings become text nodes, so a user's text is never read as markup.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function counted(number) {
  return number.toLocaleString("en-US");
}

// The first of the user's own cells, unless the name has it already.
function description({ name, details }) {
  const text = details[0]?.[1] ?? "";
  return html("span", { class: "aside" }, name.includes(text) ? "" : text);
}

function statusClass(product) {
  return product.status.replace(" ", "-");
}

// All that the table of products does not show. It is unpacked only when it is asked for.
async function pageOf(product) {
  const bytes = Uint8Array.from(atob(product.packed), (letter) => letter.charCodeAt(0));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

// A decision's zones in one stage, or null if nothing is decided there.
function zonesOf(decision, stage) {
  const steps = decision.zones[stage];
  if (!steps) return null;
  const zones = [];
  let numbers = new Array(ZONE_LENGTH).fill(0);
  for (let start = 0; start < steps.length; start += ZONE_LENGTH) {
    numbers = numbers.map((number, place) => number + steps[start + place]);
    const [yes, from1, to1, from2, to2] = numbers.map((n) => (n === OPEN_END ? Infinity : n));
    zones.push({ yes: yes === 1, from: [from1, from2], to: [to1, to2] });
  }
  return zones;
}

function zoneAt(zones, stocks) {
  return zones.find(({ from, to }) => stocks.every((x, axis) => from[axis] <= x && x <= to[axis]));
}

// What the card's limits say, as in policies/worded_rule.py.
function wordsSayYes({ limits, stock, yes_below: yesBelow, needs }, stocks) {
  const counts = [[stocks[0] + stocks[1], limits.total], [stocks[stock], limits.own]];
  const tests = counts.filter(([, limit]) => limit !== null).map(([count, limit]) => count < limit);
  const isBelow = stock === RETURNS || !tests.length ? tests.every(Boolean) : tests.some(Boolean);
  return isBelow === yesBelow && stocks.every((x, axis) => x >= needs[axis]);
}

// The exact rule where it was worked out, and the card's limits beyond.
function saysYes(decision, zones, stocks) {
  return zoneAt(zones, stocks)?.yes ?? wordsSayYes(decision, stocks);
}

// How many units go, one after the other, until the rule says to hold the rest. A stock may be
// huge, so whole stretches with one answer go at once.
function unitsGivenUp(decision, zones, stocks) {
  const axis = decision.stock;
  const left = [...stocks];
  while (saysYes(decision, zones, left)) {
    const zone = zoneAt(zones, left);
    const { total, own } = decision.limits;
    const turns = [own, total === null ? null : total - left[1 - axis], decision.needs[axis]];
    const ends = zones.map(({ to }) => to[axis] + 1);
    const stops = zone ? [zone.from[axis]] : [...turns, ...ends];
    left[axis] = stops.reduce((most, x) => (x > most && x <= left[axis] ? x : most), 1) - 1;
  }
  return stocks[axis] - left[axis];
}
