// A block that is open: a frame with a title, its sheet, and the links from the frame's rim to the sheet's ends.
class Opening {
  constructor(spot) {
    const {item} = spot,
      plan = data.sheets[item.sheet],
      last = spot.covers.at(-1);
    const shape = spot.framed ? spot.element : spot.element.querySelector("path, rect");
    const fill = shape?.getAttribute("fill") ?? "none",
      stroke = shape?.getAttribute("stroke") ?? look.muted;
    const parent = item.parent?.module,
      short = parent && item.module?.startsWith(`${parent}.`);
    const place = short ? item.module.slice(parent.length + 1) : item.module;
    this.rect = make("rect", {
      rx: 4 * UNIT,
      fill,
      stroke,
      "stroke-width": 0.7 * UNIT,
      "aria-expanded": true,
      "data-tip": `${tipOf(item)}\nClick to close it.`,
      class: "rim",
    });
    if (!spot.framed && fill !== "none")
      this.rect.style.fill = `color-mix(in srgb, ${fill} ${100 * look.tint}%, var(--paper))`;
    this.title = make("text", {"font-size": look.size, fill: look.ink, class: "heading"}, `▾ ${item.name}`);
    if (place) {
      const tail = this.title.appendChild(document.createElementNS(svg.namespaceURI, "tspan"));
      tail.append(`\u00a0 ${place}`);
      for (const [name, value] of [
        ["font-size", look.small],
        ["fill", look.muted],
      ])
        tail.setAttribute(name, value);
    }
    Object.assign(this, {
      spot,
      links: [],
      lines: make("g"),
      part: netfig.part(item.sheet),
      offset: last.offset,
    });
    this.element = make(
      "g",
      {class: "opened", "data-block": item.id},
      this.rect,
      this.title,
      this.lines,
      this.part,
    );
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
      const [value] = wire.values,
        name = [value.index, ...point].join(),
        out = Boolean(wire.leaves);
      const readers = [...(ends.get(name)?.readers ?? []), ...wire.readers];
      ends.set(name, {wire, point, axis, side: side === "low" ? "high" : "low", out, value, readers});
    }
    return [...ends.values()];
  }

  // The box that it needs, around its glyph. The first line that comes in runs straight on.
  wanted(meeting) {
    const {box} = this.spot,
      size = this.sheet.now,
      {ends} = this;
    const origin = middleOf(box).map((middle, axis) => middle - size[axis] / 2);
    const pairs = ends.flatMap(end => meeting.filter(outer => joins(outer, end)).map(outer => [outer, end]));
    const straight = pairs.filter(([outer, end]) => outer.axis === ALONG && end.axis === ALONG);
    const [outer, end] =
      straight.find(([, own]) => own.value === this.spot.item.reads[0]) ?? straight[0] ?? [];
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
    return (this.box = frame);
  }

  tagWidth() {
    return 2 * PAD + 0.6 * look.small * Math.max(...this.tags.map(tag => tagText(tag, 0).length));
  }

  moveBy(shift) {
    const moved = ({low, high}) => ({
      low: low.map((v, axis) => v + shift[axis]),
      high: high.map((v, axis) => v + shift[axis]),
    });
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
    const ends = this.ends.map(placed),
      bundles = new Map();
    for (const outer of meeting) {
      const name = outer.point.map(value => value.toFixed(2)).join(),
        bundle = bundles.get(name) ?? {outer, ends: new Set()};
      for (const end of ends) if (joins(outer, end)) bundles.set(name, bundle).get(name).ends.add(end);
    }
    // Of lines that turn the same way, the foremost turns first, so that they do not cross.
    const turn = ({outer, ends: [end]}) => {
      const other = 1 - outer.axis;
      return Math.sign(end.point[other] - outer.point[other]) * outer.point[other];
    };
    const ordered = [...bundles.values()].sort((a, b) => turn(a) - turn(b));
    this.links = ordered.flatMap(({outer, ends: own}, lane) =>
      [...own].map(end => {
        const ring = grown(this.content, LANE * (lane + this.tags.length + 1));
        const route = straightened([outer.point, ...roundBox(ring, outer, end), end.point]);
        const element = make("g", {class: "link"}, end.wire.line.cloneNode());
        element.firstChild.setAttribute("d", pathText(end.out ? reversed(route) : route));
        return {element, values: [end.value], readers: end.readers, leaves: end.out, owner: this.spot.item};
      }),
    );
    this.lines.replaceChildren(
      ...this.links.map(link => link.element),
      ...this.tags.flatMap((tag, at) => this.tag(placed(tag), at)),
    );
  }

  // Where the figure has no line for a value, its end is numbered, and named at the foot of the frame.
  tag(end, at) {
    const radius = 0.55 * look.small,
      {point, axis, side} = end;
    const [x, y] = withAxis(point, axis, point[axis] + (side === "low" ? -radius : radius));
    const text = (words, place, size) =>
      make("text", {...place, "font-size": size, fill: look.ink, class: "heading"}, words);
    const foot = {
      x: this.box.low[0] + 1.5 * PAD,
      y: this.box.high[1] - PAD - 1.2 * look.small * (this.tags.length - 1 - at),
    };
    return [
      make("circle", {
        cx: x,
        cy: y,
        r: radius,
        fill: "var(--paper)",
        stroke: look.muted,
        "stroke-width": 0.5,
        class: "tag",
      }),
      text(at + 1, {x, y: y + 0.3 * look.small, "text-anchor": "middle"}, 0.85 * look.small),
      text(tagText(end, at), foot, look.small),
    ];
  }
}

const joins = (outer, end) => outer.out === end.out && outer.wire.values.includes(end.value);
const tagText = ({out, value}, at) => `${at + 1}: ${out ? "gives" : "from"} ${value.id}`;
