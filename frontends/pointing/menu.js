// The menu at a glyph, and the small forms that it leads to. Text goes in as text nodes only.

export function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

export const button = (label, onclick, more) => make("button", {type: "button", onclick, ...more}, label);

// Each action's label, its label for a selection, and what is said afterwards.
const ACTIONS = {
  rename: ["Rename…", null, "Renamed."],
  recolour: ["Recolour…", null, "Recoloured."],
  open: ["Open into its layers", null, "Opened."],
  close: ["Close into one box", "Group into one box…", "Closed."],
  inset: ["Show in an inset", "Group into a box with an inset…", "It has an inset now."],
  frame: ["Draw in a frame", "Group in a frame…", "Framed."],
  hide: ["Hide", null, "Hidden."],
  arrow: ["Draw an arrow from here…", null, "The arrow is drawn."],
};
const COLORS = {
  Red: "#d6453d", Orange: "#ee8a2e", Yellow: "#e5be2c", Green: "#45a557",
  Teal: "#1fa39c", Blue: "#3f7fd9", Purple: "#8d62d1", Grey: "#8b929c",
};
const GAP = 8;

export class Menu {
  #host;
  #tell;
  #dialog = make("dialog", {className: "pointing-menu", tabIndex: -1});
  #parts = [];
  #up = 0;
  /** Counts what has been shown, so that a late reply is dropped. */
  #turn = 0;

  /** `tell` has pick(what, part, up), done(words) and closed(). */
  constructor(host, tell) {
    [this.#host, this.#tell] = [host, tell];
    document.body.append(this.#dialog);
    this.#dialog.addEventListener("keydown", event => this.#key(event));
    addEventListener("pointerdown", event => {
      // With one of these keys, the glyph of the open menu stays in the selection.
      if (!this.#dialog.contains(event.target) && !(event.shiftKey || event.ctrlKey || event.metaKey)) this.close();
    }, true);
    addEventListener("resize", () => this.isOpen && this.#place());
  }

  get isOpen() {
    return this.#dialog.open;
  }

  close() {
    if (!this.isOpen) return;
    this.#turn++;
    if (this.#dialog.contains(document.activeElement)) this.#parts.at(-1).element.focus({preventScroll: true});
    this.#dialog.open = false;
    this.#tell.closed();
  }

  async open(parts, up = 0) {
    [this.#parts, this.#up] = [parts, up];
    const title = parts.length > 1 ? `${parts.length} glyphs` : parts[0].name;
    this.#show(title, note("Looking…"));
    const turn = this.#turn, reply = await this.#ask({});
    if (turn !== this.#turn) return;
    if (reply.refused) return this.#show(title, note(sentence(reply.refused), "alert"));
    const item = (label, onclick) => button(label, onclick, {role: "menuitem"});
    const several = parts.length > 1;
    const items = reply.offers.map(action => item(ACTIONS[action][+several], () => this.#choose(action, reply)));
    if (!several && !up && items.length) items.push(item("Group with others…", () => this.#tell.pick("group")));
    if (reply.around) items.push(item(`Around it: ${reply.around}`, () => this.open(parts, up + 1)));
    const matches = reply.matches > 1 && ` (${reply.matches} in the model)`;
    this.#show(
      reply.name,
      reply.selector && make("p", {className: "selector"}, make("code", {}, reply.selector), matches),
      reply.note && note(sentence(reply.note)),
      items.length && make("div", {role: "menu", ariaLabel: "Edits"}, ...items),
      reply.lines.length && make("div", {role: "menu", ariaLabel: "Lines"}, ...reply.lines.map(line => this.#line(line))),
    );
  }

  arrow(source, target, up) {
    [this.#parts, this.#up] = [[source, target], up];
    const dashed = make("input", {type: "checkbox"});
    const more = [make("label", {className: "check"}, dashed, "Dashed")];
    this.#form(`${up ? "Arrow" : source.name} → ${target.name}`, "arrow", "Label", "", "Draw", more, () => ({dashed: dashed.checked}));
  }

  #line(line) {
    const place = make("span", {className: "place"}, `${line.shown}:${line.line}`);
    const onclick = () => {
      if (!line.opens) return this.#code(line);
      this.close();
      this.#host.reveal(line);
    };
    return make("button", {type: "button", role: "menuitem", onclick}, make("span", {}, line.what), " ", place);
  }

  /** For a file that the host cannot open. */
  #code({shown, file, line, excerpt}) {
    const rows = (excerpt ?? []).map(([number, text]) =>
      make(number === line ? "mark" : "span", {}, `${String(number).padStart(4)}  ${text}\n`));
    const place = make("input", {value: `${file}:${line}`, readOnly: true, ariaLabel: "File and line", onfocus: () => place.select()});
    this.#show(
      `${shown}:${line}`,
      rows.length ? make("pre", {}, ...rows) : note("The preview shows no file from outside the project's folder."),
      make("div", {className: "row"}, place, this.#back()),
    );
  }

  #back() {
    return button("Back", () => this.open(this.#parts, this.#up));
  }

  #choose(action, {name}) {
    if (action === "arrow") this.#tell.pick("arrow", this.#parts[0], this.#up);
    else if (action === "rename") this.#form(name, action, "New name", name.replace(/\s+/g, " "), "Rename");
    else if (action === "recolour") this.#colors(name);
    else if (this.#parts.length > 1) this.#form(name, action, "Name of the group", "Group", "Group");
    else this.#edit({action});
  }

  #form(title, action, label, value, verb, fields = [], values = () => ({})) {
    const text = make("input", {value, maxLength: 500, required: action !== "arrow", autocomplete: "off"});
    const rich = make("input", {type: "checkbox"});
    const onsubmit = event => {
      event.preventDefault();
      this.#edit({action, text: text.value, rich: rich.checked, ...values()});
    };
    const buttons = [button("Cancel", () => this.close()), make("button", {className: "primary"}, verb)];
    this.#show(title, make(
      "form", {onsubmit},
      make("label", {}, label, text),
      ...fields,
      make("label", {className: "check"}, rich, "Read $x^2$ as a formula and {params} as a value"),
      make("div", {className: "row"}, ...buttons),
    ));
    text.select();
  }

  #colors(title) {
    const recolour = color => this.#edit({action: "recolour", color});
    const swatches = Object.entries(COLORS).map(([name, color]) => {
      const swatch = button("", () => recolour(color), {ariaLabel: name, title: name});
      swatch.style.background = color;
      return swatch;
    });
    const other = make("input", {type: "color", value: COLORS.Blue, onchange: () => recolour(other.value)});
    this.#show(
      title,
      make("div", {className: "swatches"}, ...swatches),
      make("div", {className: "row"}, make("label", {className: "check"}, other, "Another colour"), this.#back()),
    );
  }

  async #ask(more) {
    const parts = this.#parts.map(part => part.number);
    try {
      return await this.#host.ask(this.#parts[0].picture, {parts, up: this.#up, ...more});
    } catch (problem) {
      return {refused: problem.message};
    }
  }

  async #edit(question) {
    if (this.#dialog.ariaBusy) return;
    const words = this.#parts.length > 1 && question.action !== "arrow" ? "Grouped." : ACTIONS[question.action][2];
    this.#remark(note("Drawing…"));
    this.#dialog.ariaBusy = "true";
    const turn = this.#turn, {refused} = await this.#ask(question);
    if (!refused) return this.#tell.done(words);
    if (turn === this.#turn) this.#remark(note(`The spec is unchanged: ${refused.replace(/\.$/, "")}.`, "alert"));
  }

  #remark(remark) {
    this.#dialog.ariaBusy = null;
    this.#dialog.querySelector(".remark")?.remove();
    remark.classList.add("remark");
    this.#dialog.append(remark);
    this.#place();
  }

  #show(title, ...children) {
    this.#turn++;
    this.#dialog.replaceChildren(make("h2", {}, title), ...children.filter(Boolean));
    Object.assign(this.#dialog, {open: true, ariaLabel: title, ariaBusy: null});
    this.#place();
    (this.#stops()[0] ?? this.#dialog).focus({preventScroll: true});
  }

  #stops() {
    return [...this.#dialog.querySelectorAll("button, input")];
  }

  /** Beside the glyph, or under it in a wide figure, so that its neighbours can still be picked. */
  #place() {
    const {element} = this.#parts.at(-1), {style} = this.#dialog;
    const [glyph, figure] = [element, element.ownerSVGElement].map(each => each.getBoundingClientRect());
    style.left = style.top = 0;
    const {offsetWidth: width, offsetHeight: height} = this.#dialog;
    const within = (value, size, room) => Math.max(GAP, Math.min(value, room - size - GAP));
    const beside = [glyph.right + GAP, glyph.left - GAP - width].find(x => x === within(x, width, innerWidth));
    const under = [glyph.bottom + GAP, glyph.top - GAP - height].find(y => y === within(y, height, innerHeight));
    const isUnder = beside === undefined || (under !== undefined && figure.width > figure.height);
    const [left, top] = isUnder ? [glyph.left, under ?? glyph.bottom + GAP] : [beside, glyph.top];
    style.left = `${within(left, width, innerWidth)}px`;
    style.top = `${within(top, height, innerHeight)}px`;
  }

  #key(event) {
    const stops = this.#stops(), at = stops.indexOf(event.target), onButton = event.target.matches("button");
    const arrow = onButton && {ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1}[event.key];
    const step = event.key === "Tab" ? (event.shiftKey ? -1 : 1) : arrow;
    if (event.key === "Escape") this.close();
    else if (step) stops.at((at + step) % stops.length)?.focus();
    else return;
    event.preventDefault();
  }
}

const note = (text, role = "status") => make("p", {className: "note", role}, text);
const sentence = text => `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;
