// Filtering: by dragging on a histogram or an axis, and by typing the ends of a range.
function setRange(axis, range) {
  if (range?.some(end => end != null)) state.ranges.set(axis, range);
  else state.ranges.delete(axis);
  refresh();
}

// `frame` maps values to places in `group`. `show` draws the range while it is dragged.
function brush(axis, {low, high, left, right}, group, e, show) {
  const from = placeIn(group, e).x,
    ends = now => [from, placeIn(group, now).x].sort((a, b) => a - b);
  // Past an end, the range is open, so that it takes in the outliers there.
  const decimals = Math.max(0, 3 - Math.floor(Math.log10(high - low || 1)));
  const value = x => +(low + ((x - left) / (right - left)) * (high - low)).toFixed(Math.min(100, decimals));
  drag(
    now => show(...ends(now)),
    end => {
      const [x0, x1] = ends(end);
      setRange(axis, x1 - x0 < 1 ? null : [x0 <= left ? null : value(x0), x1 >= right ? null : value(x1)]);
    },
  );
}

function frameOf(histogram) {
  const frame = Object.fromEntries(Object.entries(histogram.dataset).map(([name, text]) => [name, +text]));
  return {...frame, axis: data.axes[frame.axis]};
}

function drawBrush(histogram, x0, x1) {
  const {left, right, top, base} = frameOf(histogram),
    held = x => Math.max(left, Math.min(right, x));
  histogram.querySelector(".brush")?.remove();
  if (x0 == null) return;
  histogram.append(
    make("rect", {
      class: "brush",
      x: held(x0),
      y: top,
      width: held(x1) - held(x0),
      height: base - top,
      fill: data.colors.accent,
      "fill-opacity": 0.2,
      stroke: data.colors.accent,
      "stroke-width": 0.6,
    }),
  );
}

// Gives the pointer something to press between the bars.
function adoptHistogram(histogram) {
  const {axis, left, right, top, base, ...frame} = frameOf(histogram);
  histogram.prepend(
    make("rect", {
      class: "pad",
      x: left - 3,
      y: top,
      width: right - left + 6,
      height: base - top + 8,
      opacity: 0,
    }),
  );
  histogram.addEventListener(
    "pointerdown",
    e =>
      e.button ||
      brush(axis, {...frame, left, right}, histogram, e, (x0, x1) => drawBrush(histogram, x0, x1)),
  );
}

function drawHistogram(histogram, {inView, kept, keptWords}) {
  const {axis, low, high, left, right, top, base, bins} = frameOf(histogram),
    step = (right - left) / bins;
  function counts(rows) {
    const found = Array(bins).fill(0);
    for (const value of rows.map(i => axis.values[i])) {
      if (value != null)
        found[Math.max(0, Math.min(bins - 1, Math.trunc(((value - low) / (high - low)) * bins)))]++;
    }
    return found;
  }
  const all = counts(inView),
    most = Math.max(...all);
  const bars = (some, fill, kind) =>
    some.flatMap((count, bin) => {
      const height = Math.max(0.4, (count / most) * (base - top));
      return count
        ? make("rect", {
            class: kind,
            x: left + (bin + 0.07) * step,
            y: base - height,
            width: 0.86 * step,
            height,
            fill,
          })
        : [];
    });
  for (const old of histogram.querySelectorAll(":scope > rect:not(.pad), .handle")) old.remove();
  histogram
    .querySelector(".pad")
    .after(...bars(all, data.colors.bars[0]), ...bars(counts(kept), data.colors.bars[1], "kept"));
  histogram.dataset.tip = `${axis.name}\n${keptWords}`;
  const range = state.ranges.get(axis),
    place = value => left + ((value - low) / (high - low)) * (right - left);
  drawBrush(histogram, ...(range ? [place(range[0] ?? low), place(range[1] ?? high)] : []));
}

const rangeFields = data.axes.map(axis => {
  const change = () =>
    setRange(
      axis,
      fields.map(field => (field.value === "" ? null : field.valueAsNumber)),
    );
  const fields = ["from", "to"].map(end =>
    make("input", {
      type: "number",
      step: "any",
      placeholder: end,
      "aria-label": `${axis.name} ${end}`,
      change,
    }),
  );
  return {axis, fields};
});
const filterBox = make(
  "details",
  {},
  make("summary"),
  make(
    "div",
    {class: "ranges"},
    rangeFields.flatMap(({axis, fields}) => [make("span", {}, axis.name), ...fields]),
  ),
);

function showRanges() {
  const names = [...state.ranges.keys()].map(axis => axis.name);
  filterBox.firstChild.textContent = `Filters: ${[...(data.where ? [data.where] : []), ...names].join(", ") || "none"}`;
  for (const {axis, fields} of rangeFields)
    fields.forEach((field, end) => {
      field.value = state.ranges.get(axis)?.[end] ?? "";
    });
}
