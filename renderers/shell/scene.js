// The page of a Scene, and the `netfig` that a view's script is given. `Interaction` in scene.py describes it.
const svg = takeTitles(camera.svg);
svg.setAttribute("role", "group");
svg.setAttribute("aria-label", document.title);
svg.removeAttribute("aria-labelledby");
showTipsOf(svg);
startCamera();

const netfig = {
  svg, nav, aside, stage, data: given.data,
  camera, panel, tip, table, search, key, button, pressable, drag, make, facts, numeral, counted, placeIn, narrow,
  at: e => placeIn(svg, e),
  resize: (width, height) => camera.resize(width, height),
  get panning() { return camera.panning; },
  set panning(wanted) { camera.panning = wanted; },
  part(name) {
    const group = make("g");
    group.innerHTML = given.parts[name];
    return takeTitles(group);
  },
};
