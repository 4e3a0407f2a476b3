// The values at the step under the pointer.
const unit = data.unit[0].toUpperCase() + data.unit.slice(1);
const stepText = step => step.toLocaleString("en", {maximumFractionDigits: 4});
const percent = share => `${numeral(100 * share)}%`;

function nearest(steps, step) {
  let low = 0,
    high = steps.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (steps[middle] < step) low = middle;
    else high = middle;
  }
  return step - steps[low] <= steps[high] - step ? low : high;
}

// Each value is one that was logged, so it comes with its own step.
function reading({name, steps, values, share}, step) {
  const at = nearest(steps, step),
    value = values[at];
  return `${name}: ${value == null ? "not finite" : share ? percent(value) : numeral(value)} at ${data.unit} ${stepText(steps[at])}`;
}

function stepAt(group, e, {left, right}) {
  const {x} = placeIn(group, e),
    {low, high} = data.time;
  return x < left - 1 || x > right + 1
    ? null
    : Math.max(low, Math.min(high, low + ((x - left) / (right - left)) * (high - low)));
}

function errorOf(classes, step) {
  const at = nearest(data.checks, step),
    known = classes.map(index => data.errors[index][at]).filter(each => each != null);
  const mean = known.length
    ? percent(known.reduce((sum, each) => sum + each) / known.length)
    : "not measured";
  return `${classes.length > 1 ? "mean error of its classes" : "error"}: ${mean} at ${data.unit} ${stepText(data.checks[at])}`;
}

// The filters of a row's layers lie one below the other.
function filterAt(group, {filters}, e) {
  const {top, height} = group.querySelector(":scope > image").getBoundingClientRect();
  let at = Math.floor(((e.clientY - top) / height) * filters.reduce((sum, {count}) => sum + count, 0));
  for (const {name, count, deaths} of at < 0 ? [] : filters) {
    if (at < count)
      return `filter ${at} of ${name}${at in deaths ? `, dead from ${data.unit} ${stepText(deaths[at])}` : ""}`;
    at -= count;
  }
}

for (const chart of svg.querySelectorAll(".chart")) {
  const {left, right, height} = chart.dataset;
  chart.prepend(make("rect", {x: left, width: right - left, height, fill: "transparent"}));
}
const cursor = make("line", {class: "cursor", stroke: "var(--ink)", "stroke-width": 0.4, opacity: 0.5});
svg.addEventListener("pointerleave", () => cursor.remove());

function pointedAt(e) {
  const chart = e.target.closest(".chart"),
    group = e.target.closest(".row"),
    row = rows.get(group?.dataset.row);
  const own = e.target.closest("[data-tip]"),
    one = sampleAt(e);
  if (one) return [`Sample ${one.id}: ${one.label}`, wrongness(one)];
  if (own && own !== group && !own.matches(".curve")) return [];
  const step = chart
    ? stepAt(chart, e, {left: +chart.dataset.left, right: +chart.dataset.right})
    : row?.classes || row?.series || row?.filters
      ? stepAt(group, e, data.time)
      : null;
  if (step == null) return [];
  const {x} = placeIn(chart ?? group, e),
    y2 = chart ? chart.dataset.height : row.height;
  for (const pair of Object.entries({x1: x, x2: x, y2})) cursor.setAttribute(...pair);
  (chart ?? group).append(cursor);
  const near = `${unit} ${stepText(data.time.high - data.time.low > 20 ? Math.round(step) : +step.toPrecision(3))}`;
  if (chart)
    return [
      near,
      ...data.charts[chart.dataset.measure]
        .filter(({steps}) => steps.length)
        .map(curve => reading(curve, step)),
    ];
  return [
    group.dataset.tip ?? near,
    row.classes && data.errors && errorOf(row.classes, step),
    ...(row.series ?? []).map(series => reading(series, step)),
    row.filters && filterAt(group, row, e),
    row.filters && group.dataset.tip && near.toLowerCase(),
  ];
}

netfig.tip.source = e => {
  cursor.remove();
  return pointedAt(e).filter(Boolean).join("\n") || null;
};
