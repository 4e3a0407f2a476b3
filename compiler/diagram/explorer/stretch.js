// Makes room in a finished picture. It is cut along the sides of each block that opens, and pulled apart there.
// What lay to the left of a thing, or above it, still does, so nothing comes to overlap and no edge is routed anew.
const RIGID = ".node, .glyph, .legend, .summary, .definition, .formula, text, circle, image";

class Cuts {
  // needs: for each block, its box as it is and the larger one that it wants, both in the picture as it was
  constructor(needs) {
    this.cuts = [[], []];
    for (const axis of [0, 1]) {
      const extent = ({box}) => box.high[axis] - box.low[axis];
      for (const {box, wanted} of [...needs].sort((a, b) => extent(a) - extent(b))) {
        for (const [side, sign] of [
          ["low", -1],
          ["high", 1],
        ]) {
          const at = box[side][axis] + 2 * NEAR * sign;
          const has = Math.abs(this.shift(axis, at + NEAR * sign) - this.shift(axis, middleOf(box)[axis]));
          const more = Math.abs(wanted[side][axis] - box[side][axis]) - has;
          if (more > 0) this.cuts[axis].push({at, more});
        }
      }
    }
  }
  shift(axis, place) {
    return this.cuts[axis].reduce((sum, {at, more}) => (place > at ? sum + more : sum), 0);
  }
  shifts(point) {
    return [this.shift(0, point[0]), this.shift(1, point[1])];
  }
  moved(point, by = this.shifts(point)) {
    return Object.assign([point[0] + by[0], point[1] + by[1]], {curve: point.curve});
  }
}

function offsetOf(element) {
  const found = /^translate\((\S+) (\S+)\)$/.exec(element.getAttribute("transform") ?? "");
  return found ? [Number(found[1]), Number(found[2])] : [0, 0];
}

function boxOf(element, [left, top]) {
  const {x, y, width, height} = element.getBBox();
  return {low: [left + x, top + y], high: [left + x + width, top + y + height]};
}

// Moves as a whole, with one of its points.
class Rigid {
  constructor(element, offset) {
    this.element = element;
    this.transform = element.getAttribute("transform") ?? "";
    const own = offsetOf(element).map((value, axis) => value + offset[axis]);
    this.glyph = element.matches(".glyph") ? element : element.querySelector(":scope.node > .glyph");
    if (this.glyph) {
      this.box = boxOf(this.glyph, own);
      this.anchor = middleOf(this.box);
    } else if (element.matches("text")) {
      this.anchor = ["x", "y"].map((name, axis) => offset[axis] + Number(element.getAttribute(name)));
    } else {
      this.anchor = boxOf(element, own).low;
    }
  }
  stretch(cuts, [x, y] = cuts.shifts(this.anchor)) {
    const transform = `${x || y ? `translate(${x} ${y}) ` : ""}${this.transform}`;
    if (transform) this.element.setAttribute("transform", transform);
    else this.element.removeAttribute("transform");
  }
}

// A frame's outline, which grows with what it holds.
class Outline {
  constructor(element, offset) {
    Object.assign(this, {element, offset, box: boxOf(element, offset)});
    this.anchor = middleOf(this.box);
  }
  stretch(cuts) {
    placeRect(this.element, {low: cuts.moved(this.box.low), high: cuts.moved(this.box.high)}, this.offset);
  }
}

// A brace or a rule, each of whose points moves by itself.
class Stroke {
  constructor(element, offset) {
    Object.assign(this, {
      element,
      offset,
      commands: commandsOf(element),
      anchor: middleOf(boxOf(element, offset)),
    });
  }
  stretch(cuts) {
    const moved = point =>
      cuts.moved(point, cuts.shifts(point.map((value, axis) => value + this.offset[axis]))).join(" ");
    const step = ({letter, points}) =>
      letter + points.map(letter === "l" ? p => p.join(" ") : moved).join(" ");
    this.element.setAttribute("d", this.commands.map(step).join(""));
  }
}

class Wire {
  constructor(element, offset) {
    const [line, ...rest] = element.children;
    Object.assign(this, {element, offset, line, text: line.getAttribute("d"), route: routeOf(line, offset)});
    [this.from, this.to] = [element.dataset.from, element.dataset.to];
    this.head = rest[0]?.matches("path") ? new Rigid(rest.shift(), offset) : null;
    this.labels = rest.map(label => new Rigid(label, offset));
  }
  // `route` is what is left of its own outside the open blocks. `ends` gives each end's new place, if it has one.
  stretch(cuts, route, ends) {
    let moved = route.map(point => cuts.moved(point));
    moved = reversed(pinned(reversed(moved), ends[0]));
    this.now = straightened(pinned(moved, ends[1]));
    this.line.setAttribute("d", cuts.cuts.flat().length ? pathText(this.now, this.offset) : this.text);
    this.head?.stretch(
      cuts,
      [0, 1].map(axis => this.now.at(-1)[axis] - this.route.at(-1)[axis]),
    );
    for (const label of this.labels) label.stretch(cuts, cuts.shifts(this.labels[0].anchor));
  }
}

// A route that ends at `place`. If that is off its last line, it steps aside just before the end.
function pinned(route, place) {
  if (!place) return route;
  const {point, axis, lane} = place,
    before = route.at(-2),
    last = route.at(-1),
    other = 1 - axis;
  const end = Object.assign([...point], {curve: last.curve});
  if (last.curve != null || same(last[other], point[other])) return [...route.slice(0, -1), end];
  const room = before[axis] - point[axis],
    turn = point[axis] + Math.sign(room) * Math.min(lane, Math.abs(room) / 2);
  return [...route.slice(0, -1), withAxis(last, axis, turn), withAxis(point, axis, turn), end];
}

function piecesOf(group, offset = [0, 0]) {
  return [...group.children]
    .flatMap(element => {
      if (element.matches(".edge, .stub")) return new Wire(element, offset);
      if (element.matches(RIGID)) return new Rigid(element, offset);
      if (element.matches("rect[x]")) return new Outline(element, offset);
      if (element.matches("path")) return new Stroke(element, offset);
      if (!element.matches("g:not(.leader)")) return [];
      return piecesOf(
        element,
        offsetOf(element).map((value, axis) => value + offset[axis]),
      );
    })
    .map(piece => Object.assign(piece, {offset: piece.offset ?? offset}));
}
