// The map: zooming into clusters, and selecting by click and lasso.
const sheet = svg.querySelector(".sheet");
const indexOfRow = new Map(data.rows.map((row, index) => [row, index]));
const parentOf = name => name.split(".").slice(0, -1).join(".");
const chosenCluster = () => (typeof state.named === "string" ? state.named : null);

const back = button("Back", () => enter(parentOf(state.zoom)));
const inward = button("Enter", () => enter(chosenCluster()));
const lasso = button("Lasso", () => lasso.setAttribute("aria-pressed", (state.lassoing = !state.lassoing)));
button("Clear", () => {
  state.ranges.clear();
  select([]);
});
button("Table", openListing);
key("Backspace", "Leave the cluster", () => Boolean(state.zoom) && enter(parentOf(state.zoom)));
key("e", "Enter the selected cluster", () => enter(chosenCluster()));
search({
  label: "Find by name",
  items: bestFirst.map(i => ({
    i,
    name: data.names[i],
    note: data.axes[0] && `${data.axes[0].name} ${numeral(data.axes[0].values[i])}`,
  })),
  pick({i}) {
    // What was asked for must show, wherever it is and whatever was filtered.
    if (!membersOf(state.zoom).includes(i)) enter("");
    for (const [axis, range] of state.ranges) if (!within(axis.values[i], range)) state.ranges.delete(axis);
    if (failing.has(i))
      return panel.show(data.names[i], make("p", {}, `${factsOf(i)}\nThe spec's \`where\` leaves it out.`));
    select([i]);
    const circle = sheet.querySelector(`.cells [data-index="${i}"]`);
    if (circle) camera.reveal(circle);
  },
});

function select(members, named = null) {
  Object.assign(state, {selected: new Set(members), named});
  listsSelection = true;
  refresh();
  if (members.length) openListing();
}

function toggle(i, how) {
  const others = standing().selected.filter(each => each !== i),
    members = state.selected.has(i) ? others : [...others, i];
  if (!how) return select(members);
  Object.assign(state, {selected: new Set(members), named: null});
  refresh(how);
}

function enter(name) {
  if (!Object.hasOwn(data.zoomLevels, name) || name === state.zoom) return false;
  state.zoom = name;
  if (chosenCluster() === name) Object.assign(state, {selected: new Set(), named: null});
  drawLevel();
  refresh();
}

function adoptLevel() {
  sheet.querySelectorAll(".histogram").forEach(adoptHistogram);
  for (const caption of sheet.querySelectorAll(".caption"))
    pressable(caption, `Cluster ${caption.dataset.cluster}`);
}

function drawLevel() {
  const {members, places} = level();
  sheet.replaceChildren(...netfig.part(`level ${state.zoom}`).childNodes);
  const cells = sheet.querySelector(".cells");
  members.forEach((i, at) =>
    cells.append(make("circle", {cx: places[at][0], cy: places[at][1], "data-index": i})),
  );
  adoptLevel();
}

function paintMap({kept, selected}) {
  const {members, sizes} = level(),
    {shades, faded, accent, line, outline} = data.colors;
  const keeps = new Set(kept),
    chosen = new Set(selected),
    circles = sheet.querySelector(".cells").children;
  const set = (element, attributes) =>
    Object.entries(attributes).forEach(pair => element.setAttribute(...pair));
  members.forEach((i, at) => {
    const on = keeps.has(i),
      fill = on ? shades[data.shades[i]] : faded;
    set(circles[at], {
      r: sizes[at] * data.radii[on ? 0 : 1],
      fill: fill ?? "#0000",
      class: chosen.has(i) ? "selected" : on ? "" : "faded",
      stroke: chosen.has(i) ? accent : fill ? "none" : line,
      "stroke-width": sizes[at] * (chosen.has(i) ? 0.17 : 0.07),
    });
  });
  for (const disc of sheet.querySelectorAll(".cluster")) {
    const whole = disc.dataset.cluster === chosenCluster();
    set(disc.querySelector("circle"), {stroke: whole ? accent : outline, "stroke-width": whole ? 1.3 : 0.45});
  }
}

function refresh(how) {
  if (!state.changed) {
    // These tell of the spec's own filters and selection.
    for (const each of svg.querySelectorAll(".lasso, .legend .group")) each.remove();
    state.changed = true;
    drawLevel();
  }
  const now = standing();
  paintMap(now);
  for (const histogram of sheet.querySelectorAll(".histogram")) drawHistogram(histogram, now);
  const count = sheet.querySelectorAll(".filters text")[1];
  if (count)
    count.textContent =
      now.kept.length < now.inView.length || now.total.endsWith("page")
        ? now.keptWords
        : `of all ${now.total}`;
  if (data.comparison) svg.querySelector(".comparison").replaceChildren(...sideComparison(now));
  if (boxes.table.isConnected) showListing(now, how);
  enableButtons();
}

function enableButtons() {
  back.disabled = !state.zoom;
  inward.disabled = !Object.hasOwn(data.zoomLevels, chosenCluster()) || chosenCluster() === state.zoom;
}

function factsOf(i) {
  return [
    data.names[i],
    ...data.axes.slice(0, MOST_AXES).map(axis => `${axis.name}: ${numeral(axis.values[i])}`),
  ].join("\n");
}
netfig.tip.source = e => {
  const index = e.target.closest("[data-index]")?.dataset.index;
  return index && factsOf(+index);
};

function encloses(polygon, [x, y]) {
  return (
    polygon.filter(([x0, y0], index) => {
      const [x1, y1] = polygon[(index + 1) % polygon.length];
      return y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
    }).length %
      2 ===
    1
  );
}

netfig.stage.addEventListener(
  "pointerdown",
  e => {
    if (e.button || !(e.shiftKey || state.lassoing) || e.target.closest(".histogram, .axis")) return;
    const map = sheet.querySelector(".map"),
      polygon = [],
      {members, places} = level();
    const outline = make("polygon", {
      fill: "#8883",
      stroke: data.colors.line,
      "stroke-width": 0.6,
      "stroke-dasharray": 2,
    });
    function extend(now) {
      const {x, y} = placeIn(map, now);
      polygon.push([x, y]);
      outline.setAttribute("points", polygon.join(" "));
    }
    extend(e);
    map.append(outline);
    drag(extend, () => {
      outline.remove();
      if (polygon.length > 2) select(members.filter((_, at) => encloses(polygon, places[at])));
    });
  },
  true,
);

function clusterAt(e) {
  const name = e.target.closest(".caption")?.dataset.cluster;
  return (
    name ??
    document
      .elementsFromPoint(e.clientX, e.clientY)
      .map(each => each.closest(".cluster"))
      .find(Boolean)?.dataset.cluster
  );
}

// The first of two clicks may open the panel, and so move the map from under the second.
let first = null;
camera.doubleClickFits = false;
addEventListener(
  "click",
  e => {
    if (e.detail !== 2 || !first?.cluster) return;
    e.stopPropagation();
    Object.assign(state, first.before);
    if (enter(first.cluster) === false) refresh();
  },
  true,
);
addEventListener(
  "pointerdown",
  e => {
    if (e.timeStamp - first?.time > 600) first = null;
  },
  true,
);
svg.addEventListener("click", e => {
  const {index, row} = e.target.closest("[data-index], [data-row]")?.dataset ?? {};
  const i = index ? +index : indexOfRow.get(+row),
    cluster = clusterAt(e),
    focused = document.activeElement === e.target;
  first = {cluster, time: e.timeStamp, before: {selected: state.selected, named: state.named}};
  if (i != null) toggle(i);
  else if (cluster) select(membersOf(cluster), cluster);
  if (focused) sheet.querySelector(`.caption[data-cluster="${cluster}"]`)?.focus();
});

// The spec's own picture has a circle for each member, and then its rings.
[...sheet.querySelector(".cells").children].forEach((circle, at) => {
  if (at < level().members.length) circle.dataset.index = level().members[at];
});
adoptLevel();
enableButtons();
listsSelection = state.selected.size > 0;
if (!netfig.narrow() && !netfig.embedded) openListing();
