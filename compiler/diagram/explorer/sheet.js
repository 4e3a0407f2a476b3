// The figure and the insides of its open blocks. Each was laid out by netfig; here they are nested and joined.
const {look} = data,
  ALONG = ["up", "down"].includes(look.direction) ? 1 : 0,
  ACROSS = 1 - ALONG;
const UNIT = look.size / 7,
  LANE = 2.4 * UNIT,
  PAD = 3 * UNIT,
  RIBBON = 10 * UNIT,
  BAND = 1.5 * look.size;

// For each item that is in the picture now, where it is.
const spots = new Map();
const spotOf = new WeakMap();
const show = (element, wanted) => element.classList.toggle("covered", !wanted);

class Sheet {
  // glyphs: pairs of an id in the picture and an item. `values` are the layers that the plan's edges count in.
  constructor(group, size, glyphs, plan, values, owner = null) {
    Object.assign(this, {size, owner, spots: [], strands: []});
    const pieces = piecesOf(group),
      itemOf = new Map(glyphs);
    this.wires = pieces.filter(piece => piece instanceof Wire);
    this.pieces = pieces.filter(piece => !(piece instanceof Wire));
    this.glyphs = new Map(
      this.pieces.filter(piece => piece.glyph).map(piece => [piece.glyph.dataset.id, piece]),
    );

    const waiting = [...plan.edges];
    for (const wire of this.wires) {
      const at = waiting.findIndex(([from, to]) => from === wire.from && to === wire.to);
      const [, , carried = [], readers = []] = at < 0 ? [] : waiting.splice(at, 1)[0];
      wire.values = carried.map(place => values[place]);
      wire.readers = readers.map(id => itemOf.get(id));
      // The lines of a block's own ends run on to its frame.
      wire.enters = owner && !itemOf.has(wire.from) && wire.from.startsWith("entry ");
      wire.leaves = owner && !itemOf.has(wire.to) && wire.to.startsWith("exit ");
      wire.owner = owner?.item;
      if (owner) this.rename(wire, itemOf);
    }
    for (const [id, item] of glyphs) {
      const piece = this.glyphs.get(id);
      if (!piece) continue;
      this.add({item, element: piece.glyph, box: piece.box, ids: new Set([id]), covers: [piece]});
      if (owner) piece.glyph.dataset.tip = tipOf(item);
    }
    for (const [id, {glyph}] of owner ? this.glyphs : []) glyph.dataset.id = this.idOf(id, itemOf);
    for (const [at, id, members] of plan.frames ?? []) this.addFrame(items[at], id, members);
  }

  // A sheet was drawn for the first block of its look, and has that one's ids.
  idOf(id, itemOf) {
    return itemOf.get(id)?.layers.at(-1).id ?? `${id} for ${this.owner.item.id}`;
  }

  rename(wire, itemOf) {
    const name = (id, loose) => (loose ? `${id.split(" ")[0]} ${wire.values[0]?.id}` : this.idOf(id, itemOf));
    Object.assign(wire.element.dataset, {from: name(wire.from, wire.enters), to: name(wire.to, wire.leaves)});
  }

  add(spot) {
    const {item, element} = Object.assign(spot, {sheet: this, opening: null});
    this.spots.push(spot);
    spots.set(item, spot);
    spotOf.set(netfig.pressable(element, `${item.name}, ${item.id}`), spot);
    if (opens(item)) element.setAttribute("aria-expanded", false);
    element.classList.toggle("opens", Boolean(item.parts));
    return spot;
  }

  addFrame(item, id, members) {
    const held = members.map(key => this.glyphs.get(key)).filter(Boolean);
    if (!held.length) return;
    const least = around(held.map(piece => piece.box)),
      area = ({box}) => distance(box.low, box.high);
    const outline = this.pieces
      .filter(
        piece => piece instanceof Outline && holds(piece.box, least.low) && holds(piece.box, least.high),
      )
      .filter(({box}) =>
        [...this.glyphs].every(([key, own]) => key === id || held.includes(own) || !holds(box, own.anchor)),
      )
      .sort((a, b) => area(a) - area(b))[0];
    // A brace has no outline to press, and opens by its glyphs.
    const box = outline?.box ?? least,
      element = outline?.element ?? make("g");
    const covers = this.pieces.filter(
      piece => holds(box, piece.anchor) && !(piece instanceof Outline && area(piece) > area({box})),
    );
    element.dataset.tip = tipOf(item);
    const spot = this.add({item, element, box, ids: new Set([id, ...members]), covers, framed: true});
    for (const piece of held) Object.assign(spotOf.get(piece.glyph) ?? {}, {frame: spot});
  }

  // Gives each open block its room, and says how large the sheet then is.
  layOut() {
    const open = this.spots.filter(spot => spot.opening),
      at = id => open.find(spot => spot.ids.has(id));
    const routes = new Map(),
      meeting = new Map(open.map(spot => [spot, []]));
    for (const {element} of this.strands.splice(0)) element.remove();
    for (const whole of this.wires) {
      const source = at(whole.from),
        target = at(whole.to),
        within = source && source === target;
      const parted = source && target && whole.values.length > 1;
      show(whole.element, !within && !parted);
      if (within) continue;
      if (whole.head) show(whole.head.element, !(whole.leaves || target?.opening.takes(whole)));
      for (const {element, anchor} of whole.labels) {
        show(element, ![source, target].some(spot => spot && holds(spot.box, anchor)));
      }
      let rest = whole.route;
      if (target) rest = cutAt(rest, target.box);
      if (source) rest = reversed(cutAt(reversed(rest), source.box));
      for (const [wire, route] of parted ? this.parted(whole, rest) : [[whole, rest]]) {
        const ends = [
          {...endOf(reversed(route)), wire, spot: source, id: wire.from, out: true},
          {...endOf(route), wire, spot: target, id: wire.to, out: false},
        ];
        for (const end of ends) meeting.get(end.spot)?.push(end);
        routes.set(wire, {route, ends});
      }
    }

    const cuts = new Cuts(
      open.map(spot => ({box: spot.box, wanted: spot.opening.wanted(meeting.get(spot))})),
    );
    for (const piece of this.pieces) piece.stretch(cuts);
    for (const spot of open) spot.opening.moveBy(cuts.shifts(middleOf(spot.box)));
    const steps = new Map();
    for (const [wire, {route, ends}] of routes) {
      wire.stretch(
        cuts,
        route,
        ends.map(end => this.moved(end, cuts, steps)),
      );
    }
    for (const spot of open) spot.opening.join(meeting.get(spot));
    return (this.now = cuts.moved(this.size, cuts.shifts([Infinity, Infinity])));
  }

  // Between two open blocks, a line for several values becomes one for each, so that each can be followed.
  parted(whole, route) {
    // A line that is moved aside by more than its first or last stretch would meet the frame from within.
    const room = route[2] ? 1.5 * Math.min(distance(...route), distance(...route.slice(-2))) : Infinity;
    const {values, readers, owner, offset} = whole,
      pitch = Math.min(LANE, Math.min(RIBBON, room) / (values.length - 1));
    return values.map((value, at) => {
      const element = whole.element.cloneNode();
      element.append(whole.line.cloneNode());
      show(element, true);
      whole.element.after(element);
      this.strands.push(Object.assign(new Wire(element, offset), {values: [value], readers, owner}));
      return [this.strands.at(-1), alongside(route, pitch * (at - (values.length - 1) / 2))];
    });
  }

  // An end stays on its glyph, or on the rim of the frame that has taken the glyph's place.
  moved(end, cuts, steps) {
    const {axis, side, spot} = end,
      glyph = this.glyphs.get(end.id),
      other = 1 - axis;
    if (spot) {
      const {box} = spot.opening,
        free = cuts.moved(end.point)[other];
      const meets = box.low[other] + PAD + (other ? BAND : 0) <= free && free <= box.high[other] - PAD;
      const across = meets ? free : end.point[other] + cuts.shifts(middleOf(spot.box))[other];
      end.point = withAxis([across, across], axis, box[side][axis]);
    } else if (glyph && !this.isHeading(end.id, glyph)) {
      end.point = cuts.moved(end.point, cuts.shifts(glyph.anchor));
    } else {
      return null;
    }
    const name = `${end.out} ${end.id}`;
    steps.set(name, (steps.get(name) ?? 0) + 1);
    return {point: end.point, axis, lane: (2.6 + 1.2 * steps.get(name)) * UNIT};
  }

  // An edge that names a frame's heading ends on the frame's outline.
  isHeading(id, {glyph}) {
    return id.startsWith("frame ") && !spotOf.has(glyph);
  }

  *allWires() {
    yield* [...this.wires, ...this.strands];
    for (const {opening} of this.spots) if (opening) yield* [...opening.links, ...opening.sheet.allWires()];
  }
}
