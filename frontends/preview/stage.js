// The picture: zoom, pan and facts on hover. It knows SVG, and nothing about any one view.

import {byId} from "./dom.js";

const stage = byId("stage"), paper = byId("paper"), tip = byId("tip");
const PIXELS_PER_POINT = 96 / 72, MARGIN = 28, LEAST = 0.1, MOST = 40, MOST_FITTED = 2.5;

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
const act = name => shown && ACTIONS[name]?.();
for (const button of byId("zoom").children) button.onclick = () => act(button.value);
stage.addEventListener("keydown", event => event.ctrlKey || event.metaKey || act(event.key));
stage.addEventListener("dblclick", () => act("0"));
stage.addEventListener("wheel", event => {
  event.preventDefault();
  if (!shown) return;
  // A pinch comes as small turns of the wheel with Ctrl held.
  const box = stage.getBoundingClientRect(), turn = event.deltaMode ? 15 : event.ctrlKey ? 120 : 400;
  zoom(Math.exp(-event.deltaY / turn), event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
}, {passive: false});
new ResizeObserver(place).observe(stage);

let held = null;
stage.addEventListener("pointerdown", event => { held = event.button === 0 && event.isPrimary ? event : null; });
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => { held = null; });
addEventListener("pointermove", event => {
  if (!held || !shown || !event.isPrimary) return;
  pan(event.clientX - held.clientX, event.clientY - held.clientY);
  held = event;
});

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
  stage.addEventListener(name, event => showFacts(event.target.closest("[data-tip]"), event));
stage.addEventListener("pointerleave", event => event.pointerType === "touch" || showFacts(null));

/** A view from another package may write any SVG, so all that could act is taken out. */
function parse(text) {
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  for (const node of svg.querySelectorAll("script, style, foreignObject, animate, set")) node.remove();
  for (const node of [svg, ...svg.querySelectorAll("*")])
    for (const {name, localName, value} of [...node.attributes])
      if (/^on/i.test(name) || (localName === "href" && !/^(#|data:image\/)/.test(value))) node.removeAttribute(name);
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
  if (!same) {
    showFacts(null);
    paper.replaceChildren(...(picture ? [parse(picture.svg)] : []));
    if (picture) paper.style.background = paperFor(paper.firstChild);
  }
  place();
}
