// Keeps every text that is in no file. The server stores them; until it has, this browser does.

import {post} from "./session.js";
import {keysFrom, recall, remember} from "./storage.js";

export class Shelf {
  /** `key` names the spec. `changed()` hears whenever `texts`, `isKept` or `problem` may have changed. */
  constructor(key, changed) {
    Object.assign(this, {key, changed, tab: null, stored: [], problem: null, queue: Promise.resolve()});
    // This page's draft, the one that the server was last sent, and the id of the one that it has stored.
    Object.assign(this, {draft: null, sent: null, id: null, isKept: true, slot: this.newSlot()});
    // What the server has not stored yet, by its key in the browser's storage. Earlier pages may have left some.
    this.waiting = new Map();
    for (const slot of keysFrom(`unsent:${key}\n`)) this.waiting.set(slot, recall(slot));
    this.takeOverOldStorage();
  }

  newSlot() {
    return `unsent:${this.key}\n${crypto.getRandomValues(new BigUint64Array(1))[0]}`;
  }

  /** Version 0.1 kept one draft and one list for each spec, in the browser alone. */
  takeOverOldStorage() {
    const [draft, aside] = [`draft:${this.key}`, `aside:${this.key}`];
    for (const text of recall(aside) ?? []) this.add({text, base: null, aside: true});
    if (recall(draft)) this.add({...recall(draft), aside: false});
    for (const key of [draft, aside]) remember(key, null);
  }

  /** The draft that this tab had before it was reloaded, or showed another spec. */
  get own() {
    return recall(`draft:${this.key}`, "sessionStorage");
  }

  /** The newest first, and none that an open page is editing. */
  get texts() {
    const all = [...this.waiting.values(), ...this.stored].filter(Boolean).sort((a, b) => b.time - a.time);
    return all.filter((each, index) => all.findIndex(({text}) => text === each.text) === index);
  }

  /** Whether the draft would outlive this page, though perhaps only for a preview on this port. */
  get isSafe() {
    return this.isKept || recall(this.slot) !== null;
  }

  connect(tab) {
    [this.tab, this.sent] = [tab, null];
    for (const slot of this.waiting.keys()) this.send(slot);
  }

  /** Goes on with a draft, so that the next edit replaces it. */
  adopt({id = null}) {
    this.id = id;
  }

  /** Has the draft drawn and stored. With a `text` of null there is none, and the file is drawn. */
  hold(text, base) {
    if (text !== (this.draft?.text ?? null) || (text !== null && base !== this.draft.base)) {
      this.draft = text === null ? null : {text, base};
      this.isKept = text === null;
      this.note();
    }
    this.enqueue(async () => {
      const {draft} = this;
      if (draft === this.sent && (draft !== null || this.id === null)) return;
      this.sent = draft;
      const {id, problem} = await this.post("edit", {text: null, ...draft, replaces: this.id});
      this.problem = problem && `Unsaved text is kept only in this browser, since ${problem}.`;
      if (problem) return;
      this.id = id;
      this.isKept ||= draft === this.draft;
      this.note();
    });
  }

  note() {
    const entry = this.draft && {...this.draft, id: this.id, aside: false, time: Date.now() / 1000};
    remember(`draft:${this.key}`, entry, "sessionStorage");
    remember(this.slot, this.isKept ? null : entry);
  }

  setAside(text, base) {
    this.send(this.add({text, base, aside: true}));
  }

  discard(text) {
    for (const [slot, entry] of this.waiting) if (entry?.text === text) this.forget(slot);
    this.stored = this.stored.filter(each => each.text !== text);
    this.enqueue(() => this.post("discard", {text}));
  }

  add(entry) {
    const slot = this.newSlot();
    this.waiting.set(slot, {...entry, time: Date.now() / 1000});
    remember(slot, this.waiting.get(slot));
    return slot;
  }

  forget(slot) {
    this.waiting.delete(slot);
    remember(slot, null);
  }

  send(slot) {
    this.enqueue(async () => {
      const entry = this.waiting.get(slot);
      if (!entry) return;
      const {text, base, aside, id: replaces = null} = entry;
      const {id, problem} = await this.post("keep", {text, base, replaces, as: aside ? "aside" : "draft"});
      if (problem) return;
      if (text === this.draft?.text) this.id = id;
      // The stream of events may not have told of it yet.
      if (aside && this.waiting.has(slot)) this.stored = [...this.stored, entry];
      this.forget(slot);
    });
  }

  async post(command, body) {
    return (await post(command, {...body, tab: this.tab})).json();
  }

  /** One at a time, so that an older text cannot arrive after a newer one. */
  enqueue(job) {
    this.queue = this.queue.then(() => this.tab && job()).catch(problem => {
      if (problem.status && problem.status !== 410) this.problem = `This text cannot be drawn: ${problem.message}.`;
    }).then(this.changed);
  }
}
