// The page's parts, and making more. Users' text only ever becomes a text node or an attribute's value.
const given = JSON.parse(document.getElementById("given").textContent);
const nav = document.querySelector("nav"),
  stage = document.getElementById("stage");
const embedded = window.parent !== window;
const narrow = () => matchMedia("(max-width: 640px)").matches;

const DRAWN = new Set(["svg", "g", "circle", "line", "path", "rect", "text", "tspan", "polygon", "polyline"]);

// An attribute that is a function listens to the event of its name. Children that are null or false are left out.
function make(tag, attributes = {}, ...children) {
  const node = DRAWN.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child != null && child !== false) node.append(child);
  return node;
}

function addToBar(control) {
  nav.querySelector(":scope > span").before(control);
  return control;
}

const button = (words, click) => addToBar(make("button", {click}, words));

// Names with their values, from a list of pairs.
const facts = pairs =>
  make(
    "dl",
    {},
    pairs.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]),
  );

const counted = number => number.toLocaleString("en");

// Four significant digits, but never fewer than the whole part has.
function numeral(value) {
  if (value == null || Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(3).replace(/\.?0+e/, "e");
  return value.toLocaleString(
    "en",
    size >= 1000 ? {maximumFractionDigits: 0} : {maximumSignificantDigits: 4},
  );
}

// The pointer's place in the units of an SVG element.
const placeIn = (element, e) =>
  new DOMPoint(e.clientX, e.clientY).matrixTransform(element.getScreenCTM().inverse());

// Follows a pressed pointer until it is let go. Meanwhile the figure stays where it is, under a finger too.
let dragging = false;
function drag(move, done = () => {}) {
  const stop = new AbortController(),
    {signal} = stop;
  let last = null;
  const end = e => {
    stop.abort();
    dragging = false;
    done(e.type === "pointerup" ? e : (last ?? e));
  };
  dragging = true;
  addEventListener("pointermove", e => move((last = e)), {signal});
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, end, {signal});
}
addEventListener("touchmove", e => dragging && e.cancelable && e.preventDefault(), {passive: false});
