// The page of a Scene, and the `netfig` that a view's script is given. `Interaction` in scene.py describes it.
const svg = takeTitles(camera.svg);
svg.setAttribute("role", "group");
svg.setAttribute("aria-label", document.title);
svg.removeAttribute("aria-labelledby");
showTipsOf(svg);
startCamera();

Object.defineProperty(netfig, "panning", {
  get: () => camera.panning,
  set: wanted => {
    camera.panning = wanted;
  },
});
Object.assign(netfig, {
  svg,
  at: e => placeIn(svg, e),
  resize: (width, height) => camera.resize(width, height),
  part(name) {
    const group = make("g");
    group.innerHTML = given.parts[name];
    return takeTitles(group);
  },
});
