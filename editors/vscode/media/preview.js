// The preview's page. A figure is an <img>, so that nothing in it can run and two never share an id.

import { Pointer } from "../../../frontends/pointing/pointer.js";
import { outline } from "./outline.js";

const host = acquireVsCodeApi();
const byId = (id) => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const STEP = 1.25;

/** A multiple of the printed size, or null to fit the pane. */
let zoom = host.getState()?.zoom ?? null;

function applyZoom() {
  for (const image of document.images) {
    image.parentNode.style.width = zoom === null ? "100%" : `${image.naturalWidth * zoom}px`;
  }
}

function setZoom(value) {
  zoom = value === null ? null : Math.min(16, Math.max(0.1, value));
  host.setState({ zoom });
  applyZoom();
}

function zoomBy(factor) {
  const image = document.images[0];
  if (image?.naturalWidth) setZoom((zoom ?? image.clientWidth / image.naturalWidth) * factor);
}

/** What waits for each call's reply, by the call's number. */
const waiting = new Map();
let calls = 0;

function call(what) {
  host.postMessage({ call: { id: ++calls, ...what } });
  return new Promise((resolve) => waiting.set(calls, resolve));
}

const pointer = new Pointer({
  ask: ({ view, digest }, question) => call({ question: { view, svg: digest, ...question } }),
  async undo() {
    const { refused } = await call({ undo: true });
    if (refused) throw new Error(refused);
  },
  reveal: ({ index }) => call({ line: index }),
  show: (element) => element.scrollIntoView({ block: "nearest", inline: "nearest" }),
});

/** The elements stay and only their pictures change, which keeps the scroll position. */
function showFigures(figures) {
  const list = byId("figures");
  while (list.children.length > figures.length) list.lastChild.remove();
  figures.forEach(({ view, svg, description, stale, parts, digest }, index) => {
    if (!list.children[index]) {
      const picture = make("div", { className: "picture" });
      picture.append(make("img", { onload: applyZoom }));
      list.appendChild(make("figure")).append(make("figcaption"), picture);
    }
    const figure = list.children[index];
    const [caption, picture] = figure.children;
    const image = picture.firstChild;
    const source = `data:image/svg+xml,${encodeURIComponent(svg)}`;
    figure.className = stale ? "stale" : "";
    caption.textContent = stale ? `${view} (before the error)` : figures.length > 1 ? view : "";
    image.alt = description;
    if (image.src === source && figure.dataset.view === view) return;
    [image.src, figure.dataset.view] = [source, view];
    image.nextSibling?.remove();
    pointer.attach(parts?.length ? picture.appendChild(outline(svg)) : null, { view, digest, parts });
  });
}

window.addEventListener("message", ({ data: { figures, messages, busy, answers, reply } }) => {
  if (answers) {
    waiting.get(answers)?.(reply);
    waiting.delete(answers);
    return;
  }
  byId("status").textContent = busy ? "Drawing…" : "";
  byId("messages").replaceChildren(
    ...messages.map(({ severity, text }, index) =>
      make("button", { className: severity, textContent: text, onclick: () => host.postMessage({ reveal: index }) }),
    ),
  );
  showFigures(figures);
});

window.addEventListener(
  "wheel",
  (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(STEP ** (-event.deltaY / 100));
  },
  { passive: false },
);

byId("in").onclick = () => zoomBy(STEP);
byId("out").onclick = () => zoomBy(1 / STEP);
byId("fit").onclick = () => setZoom(null);
byId("actual").onclick = () => setZoom(1);
host.postMessage({ ready: true });
