// What the reader can do: open and close, choose, search, and step through the forward pass.
const {width, height} = svg.viewBox.baseVal;
const figure = new Sheet(
  svg,
  [width, height],
  data.figure.glyphs.map(([id, at]) => [id, items[at]]),
  data.figure,
  layers,
);
// In pixels for one point. A figure that grows is shown smaller, but no smaller than this.
const LEAST_SCALE = 1.8;
// How the closed figure was fitted, and the scale that the page last chose. Any other is the reader's.
const fitted = {following: null, scale: null, last: null};
camera.doubleClickFits = false;

let chosen = null,
  stepping = false;
// The blocks that a step has opened. The step that leaves one closes it again.
const visited = new Set();

// Where an item is seen now: at its own glyph or frame, or at the closed one that holds it.
function seenAt(item) {
  if (item.drawn === false) return item.host ? seenAt(item.host) : null;
  const spot = spots.get(pathTo(item).find(own => own === item || !spots.get(own)?.opening));
  if (!spot?.framed || spot.opening || spot.item === item) return spot ?? null;
  const holder = own => own.frame === spot && item.layers.every(layer => own.item.layers.includes(layer));
  return figure.spots.find(holder) ?? spot;
}
const elementOf = spot => spot.opening?.rect ?? spot.element;

function setOpen(item, wanted) {
  const spot = spots.get(item);
  if (!spot || !opens(item) || Boolean(spot.opening) === wanted) return;
  spot.opening?.remove();
  spot.opening = wanted ? new Opening(spot) : null;
  for (let {sheet} = spot; sheet; sheet = sheet.owner?.sheet) sheet.layOut();
  visited.delete(item);
}

// `held` keeps its place in the window as far as it can.
function change(held, action) {
  const middle = () => {
    const spot = held && seenAt(held),
      box = spot && elementOf(spot).getBoundingClientRect();
    return box && [box.x + box.width / 2, box.y + box.height / 2];
  };
  const before = middle(),
    wasOpen = svg.classList.contains("explored");
  action();
  const isOpen = figure.spots.some(spot => spot.opening);
  if (!wasOpen) Object.assign(fitted, {following: camera.following, scale: camera.scale, last: camera.scale});
  const free = fitted.following && fitted.last === camera.scale;
  if (isOpen || free) camera.following = isOpen ? null : fitted.following;
  svg.classList.toggle("explored", isOpen);
  closeAll.disabled = !isOpen;
  netfig.resize(...(figure.now ?? figure.size));
  if (isOpen && free) {
    fitted.last = camera.scale = Math.min(fitted.scale, Math.max(camera.whole(), LEAST_SCALE));
    camera.apply();
  }
  const after = middle();
  if (before && after) stage.scrollBy(after[0] - before[0], after[1] - before[1]);
  netfig.tip.hide();
}

function light() {
  for (const element of svg.querySelectorAll(".chosen, .feeds, .fed, .later")) {
    element.classList.remove("chosen", "feeds", "fed", "later");
  }
  if (!chosen) return;
  const item = chosen.drawn === false ? chosen.host : chosen,
    here = item && seenAt(item);
  if (!here) return;
  const sources = new Set(feeding(item)),
    own = new Set(item.layers),
    readers = new Set(fedBy(item));
  for (const [list, name] of [
    [sources, "feeds"],
    [readers, "fed"],
  ]) {
    for (const spot of [...list].map(seenAt)) if (spot && spot !== here) elementOf(spot).classList.add(name);
  }
  elementOf(here).classList.add("chosen");
  const reaches = (wire, set) => wire.readers.some(reader => reader.layers.some(layer => set.has(layer)));
  for (const wire of figure.allWires()) {
    if (
      wire.values.some(value => sources.has(value)) &&
      (reaches(wire, own) || (wire.leaves && leavesFor(wire, item)))
    ) {
      wire.element.classList.add("feeds");
    } else if (wire.values.some(value => own.has(value)) && (wire.leaves || reaches(wire, readers))) {
      wire.element.classList.toggle(
        "fed",
        !wire.leaves || wire.values.some(value => value.readers.some(r => readers.has(r))),
      );
    }
  }
  for (const spot of stepping ? spots.values() : []) {
    const later = !spot.opening && !spot.framed && spot.item.layers[0].index > item.layers.at(-1).index;
    spot.covers[0].element.classList.toggle("later", later);
  }
}

// Whether a line that leaves a block is on its way to an item, which is so if that lies outside the block.
const leavesFor = (wire, item) => !wire.owner.layers.includes(item.layers[0]);

function stepText(item) {
  const [first, last] = [item.layers[0], item.layers.at(-1)].map(layer => counted(drawn.indexOf(layer) + 1));
  return `${first === last ? `Step ${first}` : `Steps ${first} to ${last}`} of ${counted(drawn.length)}`;
}

function choose(item, {told = true, steps = false, focus = true} = {}) {
  [chosen, stepping] = [item, steps];
  if (told) showFacts(item, steps && stepText(item), goTo);
  else panel.close();
  light();
  const spot = seenAt(item);
  if (!spot) return;
  if (focus) elementOf(spot).focus({preventScroll: true});
  // The focus brings a tooltip, which would repeat the panel and cover the neighbours.
  requestAnimationFrame(() => netfig.tip.hide());
  const fits = ({element}) => {
    const {width, height} = element.getBoundingClientRect();
    return width <= stage.clientWidth && height <= stage.clientHeight;
  };
  const around = spot.sheet.owner?.opening;
  if (around && fits(around)) camera.reveal(around.rect);
  // Of a block that is too large for the window, the beginning is shown.
  camera.reveal(
    spot.opening && !fits(spot.opening) ? elementOf(spot.opening.sheet.spots[0] ?? spot) : elementOf(spot),
  );
}

function openTo(item) {
  const target = item.drawn === false ? item.host : item,
    closed = [];
  for (const own of target ? pathTo(target).slice(0, -1) : []) {
    if (!spots.get(own)?.opening) closed.push(own);
    setOpen(own, true);
  }
  return closed;
}

function goTo(item) {
  change(item, () => openTo(item));
  const spot = seenAt(item);
  if (spot) camera.reveal(elementOf(spot), {legible: true});
  choose(item);
}

function press(spot) {
  // A glyph in a frame with ×N is seen in the first repeat.
  const every = new Set(spot.item.layers),
    [first] = every;
  const item = spot.frame
    ? pathTo(first)
        .slice(1)
        .find(own => own.layers.every(layer => every.has(layer)))
    : spot.item;
  const wanted = !spot.opening;
  change(item, () => {
    openTo(item);
    setOpen(item, wanted);
  });
  // On a phone the panel would cover half of what has just been opened.
  choose(item, {told: !opens(item) || !netfig.narrow()});
}

// With `over`, a closed block is one step.
function step(way, over, focus = true) {
  const from = chosen?.drawn === false ? chosen.host : chosen;
  const whole = from && !spots.get(from)?.opening;
  let at = way > 0 ? 0 : drawn.length - 1;
  if (from && way < 0) at = drawn.indexOf(from.layers[0]) - 1;
  else if (from) at = whole ? drawn.indexOf(from.layers.at(-1)) + 1 : drawn.indexOf(from.layers[0]);
  // A closed block has its turn at its last layer, since another branch may run between its layers.
  const closed = layer => pathTo(layer).find(own => !spots.get(own)?.opening);
  const ends = layer => closed(layer).layers.at(-1) === layer;
  while (over && drawn[at] && !ends(drawn[at])) at += way;
  if (!drawn[at]) return;
  const item = over ? closed(drawn[at]) : drawn[at];
  change(from, () => {
    for (const own of [...visited]) if (!pathTo(item).includes(own)) setOpen(own, false);
    for (const own of openTo(item)) visited.add(own);
  });
  choose(item, {steps: true, focus});
}

function closeEverything() {
  change(null, () => figure.spots.forEach(spot => setOpen(spot.item, false)));
  light();
}

const focused = () => spotOf.get(document.activeElement)?.item ?? chosen;

function follow(neighbours) {
  const item = focused(),
    [next] = item ? neighbours(item) : [];
  if (next) goTo(next);
}

// The press of a frame's title or of a glyph's label counts as one of the frame or the glyph.
svg.addEventListener("click", ({target}) => {
  const named =
    target.closest(".node")?.querySelector(".glyph") ?? target.closest(".frame")?.firstElementChild;
  const spot = spotOf.get(target.closest("[role=button]")) ?? spotOf.get(named);
  if (spot) press(spot);
});
panel.onclose = () => {
  const spot = chosen && seenAt(chosen);
  if (spot && !stage.contains(document.activeElement)) elementOf(spot).focus({preventScroll: true});
  chosen = null;
  light();
};

let entries = null;
const entryOf = item => ({
  item,
  name: item.id,
  note: item.drawn === false ? `${item.name}, not drawn` : item.name,
  also: `${item.name} ${item.op ?? ""}`,
});
netfig.search({
  label: "Find a layer or block",
  items: () =>
    (entries ??= [
      ...new Set([...drawn.flatMap(pathTo), ...layers.filter(layer => layer.params), ...layers]),
    ].map(entryOf)),
  pick: ({item}) => goTo(item),
});
netfig.button("‹ Back", () => step(-1, false, false));
netfig.button("Step ›", () => step(1, false, false));
const closeAll = netfig.button("Close all", closeEverything);
closeAll.disabled = true;

key("c", "Close all blocks", closeEverything);
key("Backspace", "Close the block around the chosen layer", () => {
  const item = focused(),
    block = item && pathTo(item.host ?? item).findLast(own => spots.get(own)?.opening);
  if (block) press(spots.get(block));
});
key("]", "Go to the first layer that it feeds", () => follow(fedBy));
key("[", "Go to the last layer that feeds it", () => follow(item => feeding(item).reverse()));
key(["N", "P"], "The same, over closed blocks", e => step(e.key === "N" ? 1 : -1, true));
key(["n", "p"], "Step to the next or the previous layer", e => step(e.key === "n" ? 1 : -1, false));
key("Enter", "Open or close a block, or choose a layer. Tab moves between them.", () => false);
