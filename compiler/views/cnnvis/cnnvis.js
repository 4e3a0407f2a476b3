// Lights a cluster's edges, and switches its card between patches and matrix.
const {svg, stage, data, camera, button, key, pressable, make, numeral} = netfig;
const clusters = [...svg.querySelectorAll(".cluster")],
  bundles = [...svg.querySelectorAll(".bundle")];
const joined = bundle => bundle.dataset.clusters.split(" ");

function light(target) {
  const name = target?.dataset.cluster;
  const lit = target && bundles.filter(bundle => bundle === target || joined(bundle).includes(name));
  const reached = new Set([name, ...(lit?.flatMap(joined) ?? [])]);
  for (const bundle of bundles) bundle.classList.toggle("dim", Boolean(lit) && !lit.includes(bundle));
  for (const cluster of clusters)
    cluster.classList.toggle("dim", Boolean(lit) && !reached.has(cluster.dataset.cluster));
}
for (const each of [...clusters, ...bundles]) {
  each.addEventListener("pointerenter", () => light(each));
  each.addEventListener("pointerleave", () => light(null));
}
stage.addEventListener("focusin", ({target}) => target.matches(".cluster:focus-visible") && light(target));
stage.addEventListener("focusout", () => light(null));

const switchable = clusters.filter(cluster => data.switchable.includes(cluster.dataset.cluster));
const putAside = new Map(),
  switched = new Set(),
  {width, height} = camera.size;
const legend = make(
  "g",
  {class: "other-legend", transform: `translate(${data.legend.x} ${height})`},
  netfig.part("legend"),
);
const showsMatrix = cluster => data.matrixFirst !== switched.has(cluster);

function switchFacets(some) {
  for (const cluster of some) {
    const facet = cluster.querySelector(".facet"),
      next = putAside.get(cluster) ?? [netfig.part(cluster.dataset.cluster)];
    putAside.set(cluster, [...facet.childNodes]);
    facet.replaceChildren(...next);
    if (!switched.delete(cluster)) switched.add(cluster);
  }
  if (switched.size) svg.append(legend);
  else legend.remove();
  for (const names of svg.querySelectorAll(".classes"))
    names.style.display = switchable.some(showsMatrix) ? "" : "none";
}

// All show the same facet afterwards.
const switchAll = () =>
  switchFacets(switchable.filter(each => switched.size === switchable.length || !switched.has(each)));

for (const cluster of switchable) pressable(cluster).addEventListener("click", () => switchFacets([cluster]));
if (switchable.length) {
  // The other facet's legend goes below the figure's own. Its room is kept, so that a click moves nothing.
  netfig.resize(width, height + data.legend.height);
  button("Switch facet", switchAll);
  key("f", "Switch the facet of all cards", switchAll);
}

netfig.tip.source = e => {
  const cluster = e.target.closest(".cluster");
  if (!cluster || !e.target.matches("image") || !showsMatrix(cluster)) return null;
  const {x, width} = e.target.getBoundingClientRect(),
    last = data.columns.length - 1;
  const names = data.columns[Math.max(0, Math.min(last, Math.floor(((e.clientX - x) / width) * (last + 1))))];
  const [low, high] = data.extents[cluster.dataset.cluster.split("-")[0]].map(numeral);
  const listed = names.slice(0, 12).join(", ") + (names.length > 12 ? ` and ${names.length - 12} more` : "");
  return `Mean response to ${listed}\n${cluster.dataset.tip}\nThis layer's colours run from ${low} to ${high}.`;
};
