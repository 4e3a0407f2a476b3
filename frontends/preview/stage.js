// The picture: zoom, pan and facts on hover. It knows SVG, and nothing about any one view.

import {byId, isField} from "./dom.js";

const stage = byId("stage"), paper = byId("paper"), tip = byId("tip");
const PIXELS_PER_POINT = 96 / 72, MARGIN = 28, LEAST = 0.1, MOST = 40, MOST_FITTED = 2.5, CLICK_SLACK = 6;

// By view: the scale, and the point of the figure that is in the middle of the stage. None means "fit".
const cameras = new Map();
let shown = null;

function camera() {
  const {width, height} = shown;
  const room = Math.min((stage.clientWidth - 2 * MARGIN) / width, (stage.clientHeight - 2 * MARGIN) / height);
  const scale = Math.max(0.01, Math.min(MOST_FITTED, room / PIXELS_PER_POINT));
  return cameras.get(shown.key) ?? {scale, x: width / 2, y: height / 2};
}

function place() {
  if (!shown) return;
  const {scale, x, y} = camera(), unit = scale * PIXELS_PER_POINT;
  Object.assign(paper.style, {
    width: `${shown.width * unit}px`,
    height: `${shown.height * unit}px`,
    left: `${stage.clientWidth / 2 - x * unit}px`,
    top: `${stage.clientHeight / 2 - y * unit}px`,
  });
  byId("scale").textContent = `${Math.round(scale * 100)}%`;
  stage.dispatchEvent(new Event("camera"));
}

function move(scale, x, y) {
  // The figure cannot be dragged out of sight.
  const within = (value, size) => Math.max(0, Math.min(size, value));
  const slack = side => (side / 2 - MARGIN) / scale / PIXELS_PER_POINT;
  const [across, down] = [slack(stage.clientWidth), slack(stage.clientHeight)];
  cameras.set(shown.key, {
    scale,
    x: within(x + across, shown.width + 2 * across) - across,
    y: within(y + down, shown.height + 2 * down) - down,
  });
  place();
}

/** Keeps still the point that is `dx`, `dy` pixels from the middle. */
function zoom(factor, dx = 0, dy = 0) {
  const {scale, x, y} = camera(), next = Math.max(Math.min(LEAST, scale), Math.min(MOST, scale * factor));
  const shift = (1 / scale - 1 / next) / PIXELS_PER_POINT;
  move(next, x + dx * shift, y + dy * shift);
}

function pan(dx, dy) {
  const {scale, x, y} = camera(), unit = scale * PIXELS_PER_POINT;
  move(scale, x - dx / unit, y - dy / unit);
}

/** Pans to a part of the picture, unless it is in sight. */
export function bringIntoView(element) {
  const box = element.getBoundingClientRect(), room = stage.getBoundingClientRect();
  if (box.left >= room.left && box.right <= room.right && box.top >= room.top && box.bottom <= room.bottom) return;
  pan(...offset(box.x + box.width / 2, box.y + box.height / 2).map(each => -each));
}

const ACTIONS = {
  "+": () => zoom(1.4),
  "=": () => zoom(1.4),
  "-": () => zoom(1 / 1.4),
  1: () => zoom(1 / camera().scale),
  0: () => { cameras.delete(shown.key); place(); },
  ArrowLeft: () => pan(40, 0),
  ArrowRight: () => pan(-40, 0),
  ArrowUp: () => pan(0, 40),
  ArrowDown: () => pan(0, -40),
};
const act = name => shown && ACTIONS[name]();

/** From the middle of the stage. */
function offset(x, y) {
  const box = stage.getBoundingClientRect();
  return [x - box.x - box.width / 2, y - box.y - box.height / 2];
}

for (const button of byId("zoom").children) button.onclick = () => act(button.value);
addEventListener("keydown", event => {
  if (event.defaultPrevented || event.ctrlKey || event.metaKey || !Object.hasOwn(ACTIONS, event.key)) return;
  // A list uses only the arrows, and the list of specs keeps the focus after a choice.
  const isArrow = event.key.startsWith("Arrow"), inList = event.target.matches?.("select");
  if (inList ? isArrow : isField(event) || (isArrow && (event.altKey || event.target.closest?.("#divider, #problems")))) return;
  event.preventDefault();
  act(event.key);
});
stage.addEventListener("dblclick", () => act("0"));
stage.addEventListener("wheel", event => {
  event.preventDefault();
  if (!shown) return;
  // A pinch on a trackpad comes as small turns of the wheel with Ctrl held.
  const turn = event.deltaMode ? 15 : event.ctrlKey ? 120 : 400;
  zoom(Math.exp(-event.deltaY / turn), ...offset(event.clientX, event.clientY));
}, {passive: false});
new ResizeObserver(place).observe(stage);

// The pointers that are down, by id. One pans, and two pinch.
const held = new Map();
let travelled = 0;

function grip() {
  const [first, second = first] = held.values();
  const [x, y] = [(first.clientX + second.clientX) / 2, (first.clientY + second.clientY) / 2];
  return {x, y, spread: Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY)};
}

stage.addEventListener("pointerdown", event => {
  if (event.isPrimary) held.clear();
  travelled = held.size ? Infinity : 0;
  if (event.button === 0) held.set(event.pointerId, event);
});
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, event => held.delete(event.pointerId));
addEventListener("pointermove", event => {
  if (!held.has(event.pointerId) || !shown) return;
  const before = grip();
  held.set(event.pointerId, event);
  const {x, y, spread} = grip();
  travelled += Math.hypot(x - before.x, y - before.y);
  pan(x - before.x, y - before.y);
  if (spread && before.spread) zoom(spread / before.spread, ...offset(x, y));
});
// Letting go after a drag is no click on what lies under the pointer.
stage.addEventListener("click", event => event.detail && travelled > CLICK_SLACK && event.stopPropagation(), true);

// Safari tells of a pinch on a trackpad in events of its own.
let pinched = 1;
for (const name of ["gesturestart", "gesturechange"]) {
  stage.addEventListener(name, event => {
    event.preventDefault();
    if (shown && name === "gesturechange" && held.size < 2) zoom(event.scale / pinched, ...offset(event.clientX, event.clientY));
    pinched = event.scale;
  });
}

let lit = null;
function showFacts(target, event) {
  if (target !== lit) {
    lit?.classList.remove("lit");
    target?.classList.add("lit");
    lit = target;
  }
  tip.hidden = !target;
  if (!target) return;
  tip.textContent = target.dataset.tip;
  tip.style.left = tip.style.top = 0;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8))}px`;
  const below = event.clientY + 16, fits = below + tip.offsetHeight < innerHeight;
  tip.style.top = `${Math.max(0, fits ? below : event.clientY - tip.offsetHeight - 10)}px`;
}
for (const name of ["pointermove", "pointerdown"])
  stage.addEventListener(name, event => showFacts(held.size > 1 ? null : event.target.closest("[data-tip]"), event));
stage.addEventListener("pointerleave", event => event.pointerType === "touch" || showFacts(null));

const FONT_FACE = /@font-face\{font-family:'([^']+)';([^}]*?)src:url\(data:font\/\w+;base64,([\w+/=]+)\)\}/g;
let faces = [], facesFrom = "";

/** A figure carries its font in a style sheet, which the page's policy refuses. The font alone can do no harm. */
function useFonts(css) {
  // A change of fonts has the whole page styled again.
  if (css === facesFrom) return;
  facesFrom = css;
  for (const face of faces) document.fonts.delete(face);
  faces = [...css.matchAll(FONT_FACE)].map(([, family, kind, data]) => {
    const [weight, style] = ["bold", "italic"].map(word => (kind.includes(word) ? word : "normal"));
    return new FontFace(family, Uint8Array.from(atob(data), char => char.charCodeAt(0)), {weight, style});
  });
  for (const face of faces) document.fonts.add(face);
}

/** A view from another package may write any SVG, so all that could act is taken out. */
function parse(text) {
  const sheets = /<style>[^<]*<\/style>/g;
  useFonts(text.match(sheets)?.join("") ?? "");
  const svg = new DOMParser().parseFromString(text.replace(sheets, ""), "image/svg+xml").documentElement;
  for (const node of svg.querySelectorAll("script, style, foreignObject, animate, set")) node.remove();
  for (const node of [svg, ...svg.querySelectorAll("*")])
    for (const name of node.getAttributeNames())
      if (/^on/i.test(name) || (/(^|:)href$/.test(name) && !/^(#|data:image\/)/.test(node.getAttribute(name))))
        node.removeAttribute(name);
  // Vega gives a mark's facts as its label.
  for (const mark of svg.querySelectorAll(".role-mark [aria-label]"))
    mark.dataset.tip = mark.getAttribute("aria-label").replaceAll("; ", "\n");
  // The browser's own tooltips come late, and would lie on top of ours.
  for (const title of svg.querySelectorAll("title")) {
    if (title.parentNode === svg) svg.setAttribute("aria-label", title.textContent);
    else title.parentNode.dataset.tip = title.textContent;
    title.remove();
  }
  svg.removeAttribute("aria-labelledby");
  return svg;
}

/** A transparent figure lies on the colour that its text stands out from. */
function paperFor(svg) {
  const text = [...svg.querySelectorAll("text")].find(each => !each.closest(".glyph"));
  const [red, green, blue] = (text && getComputedStyle(text).fill.match(/\d+/g)) ?? [0, 0, 0];
  return 0.3 * red + 0.59 * green + 0.11 * blue > 150 ? "#16191f" : "#fff";
}

/** `key` names the view, whose zoom is kept. */
export function showPicture(picture, key) {
  const same = picture && picture.svg === shown?.svg;
  shown = picture ? {...picture, key} : null;
  paper.hidden = !picture;
  // This measures the stage. With the new picture in it, the browser would lay that out twice.
  place();
  if (same) return;
  showFacts(null);
  paper.replaceChildren(...(picture ? [parse(picture.svg)] : []));
  if (picture) paper.style.background = paperFor(paper.firstChild);
  stage.dispatchEvent(new Event("picture"));
}
