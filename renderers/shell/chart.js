// The page of a Chart. Vega draws it anew in place of the static picture.
const {spec, formulas} = given;
const plain = text => Array.from(String(text), c => formulas[c] ?? c).join("");

// Dragging, the wheel and double clicks belong to the chart's own selections. At `most`, 6 pt is a page's text.
Object.assign(camera, {wheelZooms: false, panning: false, doubleClickFits: false, most: 2.2});
startCamera();

// The chart is laid out in points and shown larger, but Vega reads the pointer as if it were not.
function unscale(e) {
  const box = camera.svg.getBoundingClientRect(),
    scale = box.width / camera.size.width;
  Object.defineProperties(e, {
    trueX: {value: e.clientX},
    trueY: {value: e.clientY},
    clientX: {value: box.left + (e.clientX - box.left) / scale},
    clientY: {value: box.top + (e.clientY - box.top) / scale},
  });
}
for (const kind of ["pointer", "mouse"])
  for (const action of ["down", "move", "up", "over", "out"]) addEventListener(kind + action, unscale, true);
for (const name of ["click", "dblclick", "wheel"]) addEventListener(name, unscale, true);

function tooltip(handler, e, item, value) {
  // A finger leaves the mark as it lifts, and its facts should stay to be read.
  if (value == null || value === "")
    return (e.pointerType === "touch" && e.type === "pointerout") || tip.hide();
  const pairs = typeof value === "object" ? Object.entries(value) : [["", value]];
  tip.show(
    pairs.map(([name, text]) =>
      name === "image" && String(text).startsWith("data:image/")
        ? make("img", {src: text, alt: name})
        : make("div", {}, make("b", {}, name && `${plain(name)}: `), plain(text)),
    ),
    e.trueX,
    e.trueY,
  );
}

// In another's page, the plain wheel scrolls that.
if (embedded) addEventListener("wheel", e => e.ctrlKey || e.metaKey || e.stopPropagation(), true);

// A finger scrolls the page, unless this button gives it to the chart.
const takesDrags = part =>
  part?.select === "interval" ||
  part?.select?.type === "interval" ||
  (typeof part === "object" &&
    Object.entries(part ?? {}).some(
      ([name, each]) => !["data", "datasets"].includes(name) && takesDrags(each),
    ));
let fingerDrags = false;
if (navigator.maxTouchPoints && takesDrags(spec)) {
  button("Drag in plots", ({target}) =>
    target.setAttribute("aria-pressed", (fingerDrags = !fingerDrags)),
  ).setAttribute("aria-pressed", false);
}
stage.addEventListener(
  "pointerdown",
  e => {
    if (e.pointerType !== "touch") return;
    // Vega learns the plot and the mark under the pointer from a move, and a finger comes down without one.
    e.target.dispatchEvent(
      new PointerEvent("pointermove", {bubbles: true, clientX: e.trueX, clientY: e.trueY}),
    );
    if (fingerDrags) drag(() => tip.hide());
    else e.stopPropagation();
  },
  true,
);

const settings = {mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false, tooltip};
// Vega measures its labels once, so the fonts must be there first.
const fonts = Promise.allSettled(Array.from(document.fonts, font => font.load()));
const drawn = fonts
  .then(() => vegaEmbed(stage, spec, settings))
  .then(({view}) => {
    window.view = view;
    Object.assign(netfig, {view, spec, plain});
    camera.apply();
    stage.setAttribute("aria-label", plain(spec.description || document.title));
  });
