// Pointing at a figure's glyphs, by mouse, touch or keyboard. It is the same in the browser and in VS Code.
//
// A host has:
//   ask(picture, question)  a promise of the reply (see answers.py). It writes an edit's text into the spec.
//   undo()                  takes the last such edit back. It may fail with an Error for the user.
//   reveal(line)            shows a line of the spec or of the model's code, if `line.opens`
//   show(element)           brings a glyph into view

import {button, make, Menu} from "./menu.js";

// The classes that compiler/operator/subjects.py counts.
const GROUPS = "g.glyph, g.frame, g.plate, g.definition";
const STEPS = {ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1};
// In pixels: how far beside a glyph a finger or the mouse may land.
const FINGER = 10, MOUSE = 2;

export class Pointer {
  #host;
  #menu;
  #bar = make("div", {className: "pointing-bar", role: "status", hidden: true});
  /** Each part by its element. */
  #parts = new WeakMap();
  #selected = [];
  /** While glyphs are being picked: "group", or "arrow". */
  #picking = null;
  #source = null;
  #hovered = null;
  #last = null;

  constructor(host) {
    this.#host = host;
    this.#menu = new Menu(host, {
      pick: (what, part, up) => this.#pick(what, part, up),
      done: words => this.#done(words),
      closed: () => this.#picking || this.#select([]),
    });
    document.body.append(this.#bar);
    addEventListener("keydown", event => {
      if (event.key !== "Escape" || event.defaultPrevented || this.#bar.hidden) return;
      this.#cancel();
    });
  }

  /** `picture` has `parts`, and whatever the host needs to ask about it. Call it for each new SVG element. */
  attach(svg, picture) {
    if (this.#picking || this.#menu.isOpen) this.#cancel();
    if (!svg || !picture.parts?.length) return;
    const groups = svg.querySelectorAll(GROUPS);
    const parts = picture.parts.map(([number, name]) => ({number, name, picture, element: groups[number]}));
    svg.setAttribute("role", "group");
    // Chromium would stop at an SVG element that listens for focus.
    svg.setAttribute("tabindex", -1);
    for (const part of parts) {
      const attributes = {role: "button", "aria-label": part.name, "aria-haspopup": "dialog", tabindex: -1};
      for (const [name, value] of Object.entries(attributes)) part.element.setAttribute(name, value);
      part.element.classList.add("pointable");
      this.#parts.set(part.element, part);
    }
    // An edit replaces the picture, and the keyboard goes on from where it was.
    const last = this.#last?.picture.view === picture.view ? this.#last : null;
    const same = last && parts.find(({element}) => idOf(element) === idOf(last.element));
    const first = same ?? parts.find(({number}) => number >= (last?.number ?? 0)) ?? parts[0];
    first.element.setAttribute("tabindex", 0);
    if (last && !this.#bar.hidden && document.activeElement === document.body) first.element.focus({preventScroll: true});

    svg.addEventListener("pointermove", event => this.#hover(event.buttons ? null : under(parts, event)));
    svg.addEventListener("pointerleave", () => this.#hover(null));
    // A phone moves a click to what it takes for the nearest target, so the finger's own place is kept.
    let down = null;
    svg.addEventListener("pointerdown", event => (down = event));
    svg.addEventListener("click", event => {
      const part = event.detail ? under(parts, down ?? event) : this.#parts.get(event.target.closest(".pointable"));
      down = null;
      if (part) this.#press(part, event.shiftKey || event.ctrlKey || event.metaKey);
    });
    svg.addEventListener("focusin", ({target}) => {
      if (!this.#parts.has(target)) return;
      for (const {element} of parts) element.setAttribute("tabindex", element === target ? 0 : -1);
    });
    svg.addEventListener("keydown", event => this.#key(event, parts));
  }

  #key(event, parts) {
    const part = this.#parts.get(event.target), at = parts.indexOf(part);
    if (!part || event.ctrlKey || event.metaKey || event.altKey) return;
    const next = {Home: parts[0], End: parts.at(-1)}[event.key] ?? parts.at((at + STEPS[event.key]) % parts.length);
    if (event.key === "Enter" && this.#picking === "group") this.#group();
    else if (event.key === "Enter" || event.key === " ") this.#press(part, event.key === " ");
    else if (event.key in STEPS || event.key === "Home" || event.key === "End") {
      next.element.focus({preventScroll: true});
      this.#host.show(next.element);
    } else return;
    event.preventDefault();
  }

  #hover(part) {
    this.#hovered?.element.classList.remove("pointed");
    part?.element.classList.add("pointed");
    this.#hovered = part;
  }

  #select(parts) {
    for (const {element} of this.#selected) element.removeAttribute("aria-pressed");
    for (const {element} of parts) element.setAttribute("aria-pressed", true);
    this.#selected = parts;
  }

  #press(part, adds) {
    const [before, picking] = [this.#selected.filter(each => each.picture === part.picture), this.#picking];
    this.#last = part;
    if (picking === "arrow") {
      const source = this.#source;
      if (source.part === part || source.part.picture !== part.picture) return;
      this.#cancel();
      this.#select([source.part, part]);
      this.#menu.arrow(source.part, part, source.up);
    } else if (adds || picking) {
      this.#menu.close();
      this.#select(before.includes(part) ? before.filter(each => each !== part) : [...before, part]);
      this.#pick("group");
    } else {
      this.#cancel();
      this.#select([part]);
      this.#menu.open([part]);
    }
  }

  #pick(what, part, up) {
    this.#picking = what;
    this.#menu.close();
    const cancel = button("Cancel", () => this.#cancel()), count = this.#selected.length;
    if (what === "arrow") {
      this.#source = {part, up};
      this.#say("Pick where the arrow ends.", cancel);
    } else if (count) {
      const group = button("Group…", () => this.#group(), {disabled: count < 2});
      this.#say(count < 2 ? "Pick more glyphs." : `${count} glyphs are selected.`, group, cancel);
    } else this.#cancel();
  }

  #group() {
    const parts = this.#selected;
    if (parts.length < 2) return;
    this.#cancel();
    this.#select(parts);
    this.#menu.open(parts);
  }

  #cancel() {
    this.#picking = null;
    this.#menu.close();
    this.#select([]);
    this.#say();
  }

  #done(words) {
    this.#cancel();
    const dismiss = button("Dismiss", () => this.#say());
    const undo = async () => {
      try {
        await this.#host.undo();
        this.#say("The edit is undone.", dismiss);
      } catch (problem) {
        this.#say(problem.message, dismiss);
      }
    };
    this.#say(words, button("Undo", undo), dismiss);
  }

  #say(words, ...buttons) {
    if (this.#bar.contains(document.activeElement)) this.#last?.element.focus({preventScroll: true});
    this.#bar.hidden = !words;
    this.#bar.replaceChildren(make("span", {}, words), ...buttons);
  }
}

const idOf = ({dataset}) => dataset.id ?? dataset.frame ?? dataset.name;

/** The smallest part at the pointer. A glyph that is just missed beats the frame around it, unless its rim is nearer. */
function under(parts, {clientX: x, clientY: y, pointerType}) {
  let best = null, least = [Infinity, Infinity];
  for (const part of parts) {
    const {left, right, top, bottom, width, height} = part.element.getBoundingClientRect();
    const distance = Math.hypot(Math.max(left - x, 0, x - right), Math.max(top - y, 0, y - bottom));
    const reach = pointerType === "touch" ? FINGER : MOUSE, isGlyph = part.element.matches(".glyph");
    if (distance > (isGlyph ? reach : MOUSE)) continue;
    const toRim = Math.abs(Math.min(x - left, right - x, y - top, bottom - y));
    const rank = [isGlyph ? distance : Math.min(toRim, reach + 1), width * height];
    if (rank[0] < least[0] || (rank[0] === least[0] && rank[1] < least[1])) [best, least] = [part, rank];
  }
  return best;
}
