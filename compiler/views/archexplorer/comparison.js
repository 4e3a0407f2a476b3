// Architectures compared: on parallel coordinates, in a short table, and as structures.
const MOST_LINES = 300,
  MOST_AXES = 8,
  MOST_COLUMNS = 3;
const compact = new Intl.NumberFormat("en", {maximumSignificantDigits: 4, notation: "compact"});
const brief = value =>
  Math.abs(value) >= 1e4 && Math.abs(value) < 1e15 ? compact.format(value) : numeral(value);

function rangeOf(axis, members) {
  let low = Infinity,
    high = -Infinity;
  for (const value of members.map(i => axis.values[i])) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) [low, high] = [0, 1];
  return {low, high, share: value => (high > low ? (value - low) / (high - low) : 0.5)};
}

// Text that is cut to about `room`. It need not be in the page yet, so it is not measured.
function label(words, x, y, size, {room = Infinity, ...more} = {}) {
  const letters = [...words],
    most = Math.max(2, Math.floor(room / (0.52 * size)));
  const cut = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : words;
  return make("text", {x, y, "font-size": size, fill: data.colors.ink, ...more}, cut);
}

function structure(index) {
  const {
    path,
    nodes,
    box: [across, down, width, height],
  } = data.shapes[data.shape[index]];
  const layers = data.layers[index];
  const shapes = nodes.map(([node, x, y]) => {
    const place = node - data.inputs;
    const op = place < 0 ? data.ends[0] : (data.ops[layers[place]] ?? data.ends[1]);
    const [left, right] = op.sides.map(side => (side * down) / 2),
      x0 = x - across / 2,
      x1 = x + across / 2;
    const points = [x0, y - left, x1, y - right, x1, y + right, x0, y + left].join(" ");
    return make("polygon", {points, fill: op.colors[0], stroke: op.colors[1], "stroke-width": 0.45});
  });
  const wires = make("path", {d: path, fill: "none", stroke: data.colors.line, "stroke-width": 0.5});
  const viewBox = `-1 -1 ${width + 2} ${height + 2}`;
  const picture = make("svg", {viewBox, width: 2.3 * (width + 2), height: 2.3 * (height + 2)}, wires, shapes);
  return make("figure", {}, picture, make("figcaption", {}, data.names[index]));
}

// `some` over the rest of `members`. Dragging along an axis filters by that range.
function coordinates(some, members, {width, height, size}) {
  const axes = data.axes.slice(0, MOST_AXES),
    left = 0.3 * width,
    wide = width - left,
    chart = make("g");
  const ranges = axes.map(axis => rangeOf(axis, members));
  const heightOf = row => 1.3 * size + (row * (height - 3.4 * size)) / Math.max(1, axes.length - 1);
  const thinned = rows => rows.filter((_, place) => place % Math.ceil(rows.length / MOST_LINES) === 0);
  const lines = (rows, stroke, opacity) =>
    thinned(rows).map(i => {
      const points = axes.flatMap(({values}, row) =>
        values[i] == null ? [] : [left + wide * ranges[row].share(values[i]), heightOf(row)],
      );
      return make("polyline", {
        points: points.join(" "),
        fill: "none",
        stroke,
        opacity,
        "stroke-width": size / 12,
      });
    });
  const own = new Set(some),
    rest = members.filter(i => !own.has(i));
  chart.append(
    ...lines(rest, data.colors.faded, 0.2),
    ...lines(some, data.colors.accent, Math.max(0.25, some.length ** -0.3)),
  );
  axes.forEach((axis, row) => {
    const {low, high} = ranges[row],
      y = heightOf(row),
      halo = {class: "haloed", "stroke-width": size / 4};
    const pointerdown = e => {
      const band = chart.appendChild(
        make("rect", {y: y - size / 2, height: size, fill: data.colors.line, opacity: 0.3}),
      );
      brush(axis, {low, high, left, right: width}, chart, e, (x0, x1) => {
        band.setAttribute("x", x0);
        band.setAttribute("width", x1 - x0);
      });
    };
    chart.append(
      make("path", {d: `M${left} ${y}h${wide}`, stroke: data.colors.line, "stroke-width": size / 12}),
      label(axis.name, left - size / 2, y + size / 4, size, {"text-anchor": "end", room: left - size / 2}),
      label(brief(low), left, y - size / 3, size, halo),
      label(brief(high), width, y - size / 3, size, {"text-anchor": "end", ...halo}),
      make("rect", {
        class: "axis",
        x: left - size,
        y: y - 0.7 * size,
        width: wide + size,
        height: 1.4 * size,
        opacity: 0,
        pointerdown,
      }),
    );
  });
  const shares = [
    [thinned(some).length + thinned(rest).length, members.length, "lines"],
    [axes.length, data.axes.length, "attributes"],
  ];
  const note = shares
    .filter(([drawn, all]) => drawn < all)
    .map(([drawn, all, noun]) => `${drawn} of ${counted(all)} ${noun}`);
  chart.append(
    label(note.join(", "), width, height - 0.3 * size, size, {"text-anchor": "end", fill: data.colors.muted}),
  );
  return chart;
}

// The figure's own comparison and table, for the reader's state.
function sideComparison({inView, kept, selected}) {
  const {
      box: [width, height],
      rows: most,
    } = data.comparison,
    {small, heading} = data.type,
    line = 1.5 * small;
  const some = selected.length ? selected : kept,
    listed = some.slice(0, most),
    parts = [];
  const partial = inView.length < level().size,
    noun = selected.length ? "selected" : kept.length < inView.length ? "kept" : "";
  const title = (y, words, note) =>
    make(
      "text",
      {y: y + 0.8 * heading, "font-size": heading, fill: data.colors.ink},
      make("tspan", {"font-weight": "bold"}, words),
      make("tspan", {dx: 4, "font-size": small, fill: data.colors.muted}, note),
    );
  const tall = height - (most + 1) * line - 2 * heading - 16,
    compares = data.axes.length > 1 && tall > 9 * small;
  let y = 0;
  if (compares) {
    const lines = coordinates(noun ? some : [], inView, {width, height: tall, size: small});
    lines.setAttribute("transform", `translate(0 ${heading + 4})`);
    parts.push(title(0, "(c) Comparison", noun ? `the ${noun} over the rest` : ""), lines);
    y = tall + heading + 10;
  }
  const fitting = listed.slice(0, Math.max(1, Math.floor((height - y - heading - 4) / line) - 1));
  const words = `(${compares ? "d" : "c"}) ${data.order ? "Top" : "First"} ${fitting.length} of ${counted(some.length)} ${noun}`;
  parts.push(title(y, words.trim(), partial ? "in this page" : data.order ? `by ${data.order.name}` : ""));
  const axes = data.axes.slice(0, MOST_COLUMNS),
    each = width / (axes.length + 1);
  const cells = (texts, at, more) =>
    texts.map((words, column) =>
      label(words, column ? (column + 1) * each : 0, y + heading + (at + 1) * line, small, {
        room: each - 5,
        "text-anchor": column ? "end" : null,
        ...more,
      }),
    );
  parts.push(
    ...cells(["", ...axes.map(axis => axis.name)], 0, {fill: data.colors.muted}),
    ...fitting.map((i, at) =>
      make(
        "g",
        {class: "listed", "data-index": i},
        cells([data.names[i], ...axes.map(axis => brief(axis.values[i]))], at + 1),
      ),
    ),
  );
  return parts;
}
