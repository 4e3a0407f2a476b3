// The figure and the insides of its open blocks. Each was laid out by netfig; here they are nested and joined.
const {look} = data, ALONG = ["up", "down"].includes(look.direction) ? 1 : 0, ACROSS = 1 - ALONG;
const UNIT = look.size / 7, LANE = 2.4 * UNIT, PAD = 3 * UNIT, RIBBON = 10 * UNIT, BAND = 1.5 * look.size;

// For each item that is in the picture now, where it is.
const spots = new Map();
const spotOf = new WeakMap();
const show = (element, wanted) => element.classList.toggle("covered", !wanted);

class Sheet {
  // glyphs: pairs of an id in the picture and an item. `values` are the layers that the plan's edges count in.
  constructor(group, size, glyphs, plan, values, owner = null) {
    Object.assign(this, {size, owner, spots: [], strands: []});
    const pieces = piecesOf(group), itemOf = new Map(glyphs);
    this.wires = pieces.filter(piece => piece instanceof Wire);
    this.pieces = pieces.filter(piece => !(piece instanceof Wire));
    this.glyphs = new Map(this.pieces.filter(piece => piece.glyph).map(piece => [piece.glyph.dataset.id, piece]));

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
    const name = (id, loose) => loose ? `${id.split(" ")[0]} ${wire.values[0]?.id}` : this.idOf(id, itemOf);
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
    const least = around(held.map(piece => piece.box)), area = ({box}) => distance(box.low, box.high);
    const outline = this.pieces
      .filter(piece => piece instanceof Outline && holds(piece.box, least.low) && holds(piece.box, least.high))
      .filter(({box}) => [...this.glyphs].every(([key, own]) => key === id || held.includes(own) || !holds(box, own.anchor)))
      .sort((a, b) => area(a) - area(b))[0];
    // A brace has no outline to press, and opens by its glyphs.
    const box = outline?.box ?? least, element = outline?.element ?? make("g");
    const covers = this.pieces.filter(piece => holds(box, piece.anchor) && !(piece instanceof Outline && area(piece) > area({box})));
    element.dataset.tip = tipOf(item);
    const spot = this.add({item, element, box, ids: new Set([id, ...members]), covers, framed: true});
    for (const piece of held) Object.assign(spotOf.get(piece.glyph) ?? {}, {frame: spot});
  }

  // Gives each open block its room, and says how large the sheet then is.
  layOut() {
    const open = this.spots.filter(spot => spot.opening), at = id => open.find(spot => spot.ids.has(id));
    const routes = new Map(), meeting = new Map(open.map(spot => [spot, []]));
    for (const {element} of this.strands.splice(0)) element.remove();
    for (const whole of this.wires) {
      const source = at(whole.from), target = at(whole.to), within = source && source === target;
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
        const ends = [{...endOf(reversed(route)), wire, spot: source, id: wire.from, out: true},
          {...endOf(route), wire, spot: target, id: wire.to, out: false}];
        for (const end of ends) meeting.get(end.spot)?.push(end);
        routes.set(wire, {route, ends});
      }
    }

    const cuts = new Cuts(open.map(spot => ({box: spot.box, wanted: spot.opening.wanted(meeting.get(spot))})));
    for (const piece of this.pieces) piece.stretch(cuts);
    for (const spot of open) spot.opening.moveBy(cuts.shifts(middleOf(spot.box)));
    const steps = new Map();
    for (const [wire, {route, ends}] of routes) {
      wire.stretch(cuts, route, ends.map(end => this.moved(end, cuts, steps)));
    }
    for (const spot of open) spot.opening.join(meeting.get(spot));
    return this.now = cuts.moved(this.size, cuts.shifts([Infinity, Infinity]));
  }

  // Between two open blocks, a line for several values becomes one for each, so that each can be followed.
  parted(whole, route) {
    // A line that is moved aside by more than its first or last stretch would meet the frame from within.
    const room = route[2] ? 1.5 * Math.min(distance(...route), distance(...route.slice(-2))) : Infinity;
    const {values, readers, owner, offset} = whole, pitch = Math.min(LANE, Math.min(RIBBON, room) / (values.length - 1));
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
    const {axis, side, spot} = end, glyph = this.glyphs.get(end.id), other = 1 - axis;
    if (spot) {
      const {box} = spot.opening, free = cuts.moved(end.point)[other];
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

// A block that is open: a frame with a title, its sheet, and the links from the frame's rim to the sheet's ends.
class Opening {
  constructor(spot) {
    const {item} = spot, plan = data.sheets[item.sheet], last = spot.covers.at(-1);
    const shape = spot.framed ? spot.element : spot.element.querySelector("path, rect");
    const fill = shape?.getAttribute("fill") ?? "none", stroke = shape?.getAttribute("stroke") ?? look.muted;
    const parent = item.parent?.module, short = parent && item.module?.startsWith(`${parent}.`);
    const place = short ? item.module.slice(parent.length + 1) : item.module;
    this.rect = make("rect", {
      rx: 4 * UNIT, fill, stroke, "stroke-width": 0.7 * UNIT,
      "aria-expanded": true, "data-tip": `${tipOf(item)}\nClick to close it.`, class: "rim",
    });
    if (!spot.framed && fill !== "none") this.rect.style.fill = `color-mix(in srgb, ${fill} ${100 * look.tint}%, var(--paper))`;
    this.title = make("text", {"font-size": look.size, fill: look.ink, class: "heading"}, `▾ ${item.name}`);
    if (place) {
      const tail = this.title.appendChild(document.createElementNS(svg.namespaceURI, "tspan"));
      tail.append(`\u00a0 ${place}`);
      for (const [name, value] of [["font-size", look.small], ["fill", look.muted]]) tail.setAttribute(name, value);
    }
    Object.assign(this, {spot, links: [], lines: make("g"), part: netfig.part(item.sheet), offset: last.offset});
    this.element = make("g", {class: "opened", "data-block": item.id}, this.rect, this.title, this.lines, this.part);
    last.element.after(this.element);
    spotOf.set(netfig.pressable(this.rect, `${item.name}, ${item.id}`), spot);
    const glyphs = plan.glyphs.map((id, at) => [id, item.parts[at]]);
    this.sheet = new Sheet(this.part, plan.size, glyphs, plan, [...item.reads, ...item.layers], spot);
    this.titleWidth = this.title.getComputedTextLength();
    this.sheet.layOut();
    for (const piece of spot.covers) show(piece.element, false);
  }

  remove() {
    for (const spot of this.sheet.spots) {
      spot.opening?.remove();
      spots.delete(spot.item);
    }
    for (const piece of this.spot.covers) show(piece.element, true);
    this.element.remove();
  }

  takes(wire) {
    return wire.values.some(value => this.spot.item.reads.includes(value));
  }

  // The loose ends of its sheet. Each is given as the end of a line that comes from outside.
  get ends() {
    const ends = new Map();
    for (const wire of this.sheet.wires.filter(({enters, leaves}) => enters || leaves)) {
      const {point, axis, side} = endOf(wire.leaves ? wire.now : reversed(wire.now));
      const [value] = wire.values, name = [value.index, ...point].join(), out = Boolean(wire.leaves);
      const readers = [...ends.get(name)?.readers ?? [], ...wire.readers];
      ends.set(name, {wire, point, axis, side: side === "low" ? "high" : "low", out, value, readers});
    }
    return [...ends.values()];
  }

  // The box that it needs, around its glyph. The first line that comes in runs straight on.
  wanted(meeting) {
    const {box} = this.spot, size = this.sheet.now, {ends} = this;
    const origin = middleOf(box).map((middle, axis) => middle - size[axis] / 2);
    const pairs = ends.flatMap(end => meeting.filter(outer => joins(outer, end)).map(outer => [outer, end]));
    const straight = pairs.filter(([outer, end]) => outer.axis === ALONG && end.axis === ALONG);
    const [outer, end] = straight.find(([, own]) => own.value === this.spot.item.reads[0]) ?? straight[0] ?? [];
    if (outer) origin[ACROSS] = outer.point[ACROSS] - end.point[ACROSS];
    this.content = {low: origin, high: origin.map((value, axis) => value + size[axis])};

    const loose = ends.filter(own => !pairs.some(pair => pair[1] === own));
    this.tags = [...new Map(loose.map(own => [`${own.out} ${own.value.index}`, own])).values()];
    const lanes = new Set(meeting.map(own => own.point.join())).size + this.tags.length;
    const frame = around([box, grown(this.content, PAD + LANE * lanes)]);
    frame.low[1] = Math.min(frame.low[1], origin[1] - PAD - LANE * lanes - BAND);
    // The title keeps clear of the lines that come in over it.
    const above = meeting.filter(own => own.axis === 1 && own.side === "low").map(own => own.point[0]);
    frame.low[0] = Math.min(frame.low[0], Math.min(frame.high[0], ...above) - this.titleWidth - 3 * PAD);
    frame.high[1] += 1.2 * look.small * this.tags.length;
    if (this.tags.length) frame.high[0] = Math.max(frame.high[0], frame.low[0] + this.tagWidth());
    return this.box = frame;
  }

  tagWidth() {
    return 2 * PAD + 0.6 * look.small * Math.max(...this.tags.map(tag => tagText(tag, 0).length));
  }

  moveBy(shift) {
    const moved = ({low, high}) => ({low: low.map((v, axis) => v + shift[axis]), high: high.map((v, axis) => v + shift[axis])});
    [this.box, this.content] = [moved(this.box), moved(this.content)];
    this.element.setAttribute("transform", `translate(${-this.offset[0]} ${-this.offset[1]})`);
    this.part.setAttribute("transform", `translate(${this.content.low.join(" ")})`);
    placeRect(this.rect, this.box);
    this.title.setAttribute("x", this.box.low[0] + 1.5 * PAD);
    this.title.setAttribute("y", this.box.low[1] + BAND - 0.2 * look.size);
  }

  // Each point of the rim has a lane round the sheet, by which its lines reach the ends that have their values.
  join(meeting) {
    const placed = end => ({...end, point: end.point.map((value, axis) => value + this.content.low[axis])});
    const ends = this.ends.map(placed), bundles = new Map();
    for (const outer of meeting) {
      const name = outer.point.map(value => value.toFixed(2)).join(), bundle = bundles.get(name) ?? {outer, ends: new Set()};
      for (const end of ends) if (joins(outer, end)) bundles.set(name, bundle).get(name).ends.add(end);
    }
    // Of lines that turn the same way, the foremost turns first, so that they do not cross.
    const turn = ({outer, ends: [end]}) => {
      const other = 1 - outer.axis;
      return Math.sign(end.point[other] - outer.point[other]) * outer.point[other];
    };
    const ordered = [...bundles.values()].sort((a, b) => turn(a) - turn(b));
    this.links = ordered.flatMap(({outer, ends: own}, lane) => [...own].map(end => {
      const ring = grown(this.content, LANE * (lane + this.tags.length + 1));
      const route = straightened([outer.point, ...roundBox(ring, outer, end), end.point]);
      const element = make("g", {class: "link"}, end.wire.line.cloneNode());
      element.firstChild.setAttribute("d", pathText(end.out ? reversed(route) : route));
      return {element, values: [end.value], readers: end.readers, leaves: end.out, owner: this.spot.item};
    }));
    this.lines.replaceChildren(...this.links.map(link => link.element), ...this.tags.flatMap((tag, at) => this.tag(placed(tag), at)));
  }

  // Where the figure has no line for a value, its end is numbered, and named at the foot of the frame.
  tag(end, at) {
    const radius = 0.55 * look.small, {point, axis, side} = end;
    const [x, y] = withAxis(point, axis, point[axis] + (side === "low" ? -radius : radius));
    const text = (words, place, size) => make("text", {...place, "font-size": size, fill: look.ink, class: "heading"}, words);
    const foot = {x: this.box.low[0] + 1.5 * PAD, y: this.box.high[1] - PAD - 1.2 * look.small * (this.tags.length - 1 - at)};
    return [
      make("circle", {cx: x, cy: y, r: radius, fill: "var(--paper)", stroke: look.muted, "stroke-width": 0.5, class: "tag"}),
      text(at + 1, {x, y: y + 0.3 * look.small, "text-anchor": "middle"}, 0.85 * look.small),
      text(tagText(end, at), foot, look.small),
    ];
  }
}

const joins = (outer, end) => outer.out === end.out && outer.wire.values.includes(end.value);
const tagText = ({out, value}, at) => `${at + 1}: ${out ? "gives" : "from"} ${value.id}`;
