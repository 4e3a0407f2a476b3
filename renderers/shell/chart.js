// The page of a Chart. Vega draws it anew in place of the static picture.
const {spec, formulas} = given;
const plain = text => Array.from(String(text), c => formulas[c] ?? c).join("");

// Dragging, the wheel and double clicks belong to the chart's own selections. At `most`, 6 pt is a page's text.
Object.assign(camera, {wheelZooms: false, panning: false, doubleClickFits: false, most: 2.2});
startCamera();

// The chart is laid out in points and shown larger, but Vega reads the pointer as if it were not.
function unscale(e) {
  const box = camera.svg.getBoundingClientRect(), scale = box.width / camera.size.width;
  Object.defineProperties(e, {
    trueX: {value: e.clientX}, trueY: {value: e.clientY},
    clientX: {value: box.left + (e.clientX - box.left) / scale},
    clientY: {value: box.top + (e.clientY - box.top) / scale},
  });
}
for (const kind of ["pointer", "mouse"])
  for (const action of ["down", "move", "up", "over", "out"]) addEventListener(kind + action, unscale, true);
for (const name of ["click", "dblclick", "wheel"]) addEventListener(name, unscale, true);

function tooltip(handler, e, item, value) {
  if (value == null || value === "") return tip.hide();
  const pairs = typeof value === "object" ? Object.entries(value) : [["", value]];
  tip.show(pairs.map(([name, text]) => name === "image" && String(text).startsWith("data:image/")
    ? make("img", {src: text, alt: name})
    : make("div", {}, make("b", {}, name && `${plain(name)}: `), plain(text))), e.trueX, e.trueY);
}

const settings = {mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false, tooltip};
// Vega measures its labels once, so the fonts must be there first.
const fonts = Promise.allSettled(Array.from(document.fonts, font => font.load()));
fonts.then(() => vegaEmbed(stage, spec, settings)).then(({view}) => {
  window.view = view;
  camera.apply();
  stage.setAttribute("aria-label", plain(spec.description || document.title));
  stage.parentNode.dataset.ready = "true";
});
