// What the reader has chosen, and the architectures that follow from it. They go by their index in the data.
const {
  svg,
  data,
  panel,
  camera,
  table,
  search,
  button,
  key,
  pressable,
  drag,
  make,
  numeral,
  counted,
  placeIn,
} = netfig;

const state = {
  zoom: data.zoom,
  ranges: new Map(data.axes.filter(axis => axis.range).map(axis => [axis, axis.range])),
  selected: new Set(data.selected),
  // The selection as the value of `select`, if it has a shorter one than its rows.
  named: data.select,
  lassoing: false,
  // Until something changes, the figure stays as the spec drew it.
  changed: false,
};
const failing = new Set(data.failing);
const bestFirst = data.rows.map((_, i) => i).sort((a, b) => data.places[a] - data.places[b]);

const level = () => data.zoomLevels[state.zoom];
const within = (value, [low, high]) =>
  value != null && value >= (low ?? -Infinity) && value <= (high ?? Infinity);

function membersOf(cluster) {
  const held = data.clusters.map(name => !cluster || `${name}.`.startsWith(`${cluster}.`));
  return bestFirst.filter(i => held[data.leaves[i]]);
}

// Those in the cluster that is shown, those of them that the filters keep, and those of them that are selected.
function standing() {
  const ranges = [...state.ranges],
    inView = membersOf(state.zoom);
  const kept = inView.filter(
    i => !failing.has(i) && ranges.every(([axis, range]) => within(axis.values[i], range)),
  );
  const all = counted(inView.length);
  const total = inView.length < level().size ? `${all} in this page` : all;
  const keptWords = kept.length < inView.length ? `${counted(kept.length)} kept of ${total}` : total;
  return {inView, kept, selected: kept.filter(i => state.selected.has(i)), total, keptWords};
}

// The options that give a static figure of this state, as pairs of a name and its value's text.
function options({selected}) {
  const quoted = JSON.stringify,
    braced = pairs => `{${pairs.map(([name, value]) => `${quoted(name)}: ${value}`).join(", ")}}`;
  const ranges = [...state.ranges].map(([axis, ends]) => [
    axis.expression,
    `[${ends.map(end => end ?? "null").join(", ")}]`,
  ]);
  const rows = selected.map(i => data.rows[i] + 1).sort((a, b) => a - b);
  const groups = state.named ?? {selected: `row() in [${rows.join(", ")}]`};
  const select =
    typeof groups === "string"
      ? quoted(groups)
      : braced(Object.entries(groups).map(([name, test]) => [name, quoted(test)]));
  return [
    state.zoom && ["zoom", quoted(state.zoom)],
    data.where && ["where", quoted(data.where)],
    ranges.length && ["ranges", braced(ranges)],
    rows.length && ["select", select],
  ].filter(Boolean);
}
