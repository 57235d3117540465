// The report's data, and what the other scripts share. All four are joined into one.
"use strict";

const { products, settings } = JSON.parse(document.getElementById("data").textContent);

// The numbers of a zone, and the end of one that goes on for ever. See reports/drawing.py.
const ZONE_LENGTH = 5;
const OPEN_END = -1;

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

// True or false, or undefined where the rule was not worked out.
function saysYes(zones, stocks) {
  const holds = (zone) => stocks.every((x, axis) => zone.from[axis] <= x && x <= zone.to[axis]);
  return zones.find(holds)?.yes;
}
