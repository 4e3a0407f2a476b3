// An edge's line as a list of points. A point is [x, y], so that one piece of code serves both axes.
const NEAR = 0.03,
  CORNER = 3;
const same = (a, b) => Math.abs(a - b) < NEAR;
const between = (a, b, share) => [0, 1].map(axis => a[axis] + (b[axis] - a[axis]) * share);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const withAxis = (point, axis, value) => (axis ? [point[0], value] : [value, point[1]]);
const axisOf = (a, b) => b.curve ?? Number(Math.abs(b[1] - a[1]) > Math.abs(b[0] - a[0]));

function commandsOf(path) {
  return [...path.getAttribute("d").matchAll(/([MLCZl])([^MLCZl]*)/g)].map(([, letter, rest]) => {
    const numbers = rest.split(" ").filter(Boolean).map(Number);
    return {letter, points: numbers.flatMap((x, at) => (at % 2 ? [] : [[x, numbers[at + 1]]]))};
  });
}

// A rounded corner becomes its point again. The point after an S-curve has the curve's axis in `curve`.
function routeOf(path, offset) {
  const route = [];
  for (const command of commandsOf(path)) {
    const points = command.points.map(([x, y]) => [x + offset[0], y + offset[1]]),
      end = points.at(-1);
    if (command.letter === "C") {
      const start = route.at(-1),
        first = axisOf(start, points[0]);
      if (first === axisOf(points[1], end)) {
        if (!same(start[1 - first], end[1 - first])) end.curve = first;
      } else {
        route.push(withAxis(start, first, end[first]));
      }
    }
    route.push(end);
  }
  return straightened(route);
}

// Without the points that a line only passes.
function straightened(route) {
  const kept = [];
  for (const point of route) {
    if (kept.length && distance(kept.at(-1), point) < NEAR) continue;
    const [a, b] = kept.slice(-2),
      plain = b && b.curve == null && point.curve == null;
    if (plain && [0, 1].some(axis => same(a[axis], b[axis]) && same(b[axis], point[axis]))) kept.pop();
    kept.push(point);
  }
  return kept.length > 1 ? kept : [route[0], route.at(-1)];
}

function reversed(route) {
  return route.map((point, at) => Object.assign([...point], {curve: route[at + 1]?.curve})).reverse();
}

// The same route, a little to one side.
function alongside(route, by) {
  const normal = (a, b) => {
    const axis = axisOf(a, b),
      way = Math.sign(b[axis] - a[axis]);
    return axis ? [-way, 0] : [0, way];
  };
  return route.map((point, at) => {
    const before = at ? normal(route[at - 1], point) : [0, 0],
      after = route[at + 1] ? normal(point, route[at + 1]) : [0, 0];
    return Object.assign(
      point.map((value, axis) => value + by * (before[axis] || after[axis])),
      {curve: point.curve},
    );
  });
}

function pathText(route, offset = [0, 0]) {
  const text = (...points) =>
    points.map(p => `${(p[0] - offset[0]).toFixed(2)} ${(p[1] - offset[1]).toFixed(2)}`).join(" ");
  return route
    .map((point, at) => {
      const before = route[at - 1],
        after = route[at + 1];
      if (!before) return `M${text(point)}`;
      if (point.curve != null) {
        const middle = between(before, point, 0.5)[point.curve];
        return `C${text(withAxis(before, point.curve, middle), withAxis(point, point.curve, middle), point)}`;
      }
      if (!after || after.curve != null) return `L${text(point)}`;
      const reach = Math.min(CORNER, distance(before, point) / 2, distance(point, after) / 2);
      const toward = (other, length) => between(point, other, length / (distance(point, other) || 1));
      return `L${text(toward(before, reach))}C${text(toward(before, reach * 0.45), toward(after, reach * 0.45), toward(after, reach))}`;
    })
    .join("");
}

// A box is {low, high}, two of its corners.
const holds = (box, point) =>
  [0, 1].every(axis => box.low[axis] - NEAR <= point[axis] && point[axis] <= box.high[axis] + NEAR);
const grown = (box, by) => ({low: box.low.map(v => v - by), high: box.high.map(v => v + by)});
const middleOf = box => between(box.low, box.high, 0.5);
const around = boxes => ({
  low: [0, 1].map(axis => Math.min(...boxes.map(box => box.low[axis]))),
  high: [0, 1].map(axis => Math.max(...boxes.map(box => box.high[axis]))),
});
const placeRect = (rect, {low, high}, offset = [0, 0]) => {
  const sizes = {
    x: low[0] - offset[0],
    y: low[1] - offset[1],
    width: high[0] - low[0],
    height: high[1] - low[1],
  };
  for (const [name, value] of Object.entries(sizes)) rect.setAttribute(name, value.toFixed(2));
};

// Where a route ends: its point, and the side of a box that it comes in by.
function endOf(route) {
  const [before, point] = route.slice(-2),
    axis = axisOf(before, point);
  return {point: [...point], axis, side: point[axis] > before[axis] ? "low" : "high"};
}

// A route that ends in a box, up to where it last enters that.
function cutAt(route, box) {
  const at = route.findLastIndex(point => !holds(box, point));
  if (at < 0 || at === route.length - 1) return route;
  const kept = route.slice(0, at + 2),
    {point, axis, side} = endOf(kept);
  return [
    ...kept.slice(0, -1),
    Object.assign(withAxis(point, axis, box[side][axis]), {curve: kept.at(-1).curve}),
  ];
}

// The shorter way along a box's outline, from one end to another.
function roundBox(box, from, to) {
  const onto = ({point, axis, side}) => withAxis(point, axis, box[side][axis]);
  const [a, b] = [onto(from), onto(to)],
    {axis} = from,
    other = 1 - axis;
  if (axis !== to.axis) return [a, withAxis(a, other, b[other]), b];
  if (from.side === to.side) return [a, b];
  const by = box[a[other] + b[other] < box.low[other] + box.high[other] ? "low" : "high"][other];
  return [a, withAxis(a, other, by), withAxis(b, other, by), b];
}
