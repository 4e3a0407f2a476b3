// The text in the editor and the file on disk. Whenever one replaces the other, that other is set aside.

import {byId, element, notice, passingNotice} from "./dom.js";
import {editor} from "./editor.js";
import {showOffline} from "./offline.js";
import {post} from "./session.js";
import {Shelf} from "./shelf.js";

/** When a text was kept, and its first line that the pane does not have. */
function summary({text, time}) {
  const known = new Set(editor.text.split("\n")), line = text.split("\n").find(each => !known.has(each));
  const when = new Date(time * 1000), today = when.toDateString() === new Date().toDateString();
  const clock = when.toLocaleString([], {timeStyle: "short", dateStyle: today ? undefined : "medium"});
  return `${clock}: ${line?.trim().slice(0, 90) || (text ? "some of these lines" : "no text")}`;
}

export class Draft {
  /** `handed` is a draft that a page of an earlier preview has passed on. */
  constructor(key, name, handed) {
    Object.assign(this, {key, name, handed, shelf: new Shelf(key, () => this.show())});
    // `base` is the version of the file that the text was edited from.
    Object.assign(this, {file: null, base: null, saving: null, closed: false, offline: false});
    // Of the texts that are set aside, the one that the buttons act on; and the file's, if this page put it there.
    Object.assign(this, {chosen: null, displaced: null});
  }

  /** The editor's text, or null if that is what the file holds. */
  get unsaved() {
    return this.file === null || editor.text === (this.file.text ?? "") ? null : editor.text;
  }

  get conflict() {
    return this.unsaved !== null && this.file.version !== null && this.file.version !== this.base;
  }

  get aside() {
    return this.shelf.texts.filter(({text}) => text !== editor.text && text !== this.file.text);
  }

  /** This tab's own draft, or else one that a closed page left, unless the file has moved on since. */
  draftToResume(file) {
    const {handed, shelf} = this;
    if (handed?.key === this.key) return handed;
    if (handed) shelf.setAside(handed.text, null);
    return shelf.own ?? shelf.texts.find(({aside, base}) => !aside && base === file.version);
  }

  fileChanged(file) {
    const first = this.file === null, clean = this.unsaved === null, conflict = this.conflict;
    const resumed = first && this.draftToResume(file);
    // An editor that deletes a file and writes it anew has not made the text here an edit.
    const untouched = !first && this.file.text === null && editor.text === this.lastOnDisk;
    this.file = file;
    if (resumed) {
      [editor.text, this.base] = [resumed.text, resumed.base];
      this.shelf.adopt(resumed);
    } else if (first || (file.text !== null && (clean || untouched))) {
      editor.text = file.text ?? "";
    } else if (file.text !== null && (file.text === this.saving || (!conflict && file.text === this.lastOnDisk))) {
      this.base = file.version;
    }
    this.lastOnDisk = file.text ?? this.lastOnDisk;
    this.update();
  }

  update() {
    if (this.file === null || this.closed) return;
    if (this.unsaved === null) this.base = this.file.version;
    this.shelf.hold(this.unsaved, this.base);
    this.show();
  }

  show() {
    if (this.file === null || this.closed) return;
    const text = this.unsaved, gone = this.file.version === null;
    byId("saved").textContent = gone ? "Deleted on disk" : text === null ? "Saved" : "Unsaved changes";
    byId("save").disabled = text === null || this.conflict;
    byId("revert").disabled = text === null || this.file.text === null;
    document.title = `${text === null ? "" : "• "}${this.name} – netfig`;
    notice("conflict", this.conflict && `${this.name} changed on disk while you were editing it here.`, {
      "Use the file": () => this.revert(),
      "Overwrite it with my text": () => this.save(true),
    });
    notice("edit", this.shelf.problem);
    this.showAside();
    if (this.offline) showOffline(this);
  }

  showAside() {
    const {aside} = this;
    const said = aside.length > 1 ? `${aside.length} other texts are set aside:` : "Another text is set aside:";
    const row = notice("aside", aside.length > 0 && said, {
      "Bring it back": () => this.bringBack(),
      "Discard it": () => this.discard(),
    });
    if (!row) return;
    let list = row.querySelector("select");
    if (!list) row.firstChild.after(list = element("select", {ariaLabel: "Texts that are set aside"}));
    const labels = aside.map(summary);
    if (String(labels) !== String([...list.options].map(option => option.label)))
      list.replaceChildren(...labels.map(label => element("option", {label}, label)));
    list.selectedIndex = aside.indexOf(this.pick(aside));
    list.onchange = () => { this.chosen = aside[list.selectedIndex].text; };
  }

  pick(aside = this.aside) {
    return aside.find(({text}) => text === this.chosen) ?? aside[0];
  }

  discard() {
    this.shelf.discard(this.pick().text);
    this.show();
  }

  revert() {
    if (this.unsaved === null) return;
    this.shelf.setAside(this.chosen = editor.text, this.base);
    editor.text = this.file.text ?? "";
    if (this.displaced === editor.text) this.shelf.discard(editor.text);
    this.update();
  }

  /** The file's text is set aside as well, since the next save will replace it with one not edited from it. */
  bringBack() {
    const {aside, file, shelf} = this, brought = this.pick(aside);
    if (file.text !== null) shelf.setAside(this.displaced = file.text, file.version);
    if (this.unsaved !== null) shelf.setAside(editor.text, this.base);
    [editor.text, this.base] = [brought.text, file.version];
    // Pressing again leads through all of them.
    this.chosen = aside[aside.indexOf(brought) + 1]?.text ?? null;
    this.update();
    shelf.discard(brought.text);
  }

  async save(overwrite = false) {
    if (this.unsaved === null || this.saving !== null || (this.conflict && !overwrite)) return;
    const before = this.file, base = overwrite ? before.version : this.base, {tab} = this.shelf;
    if (this.conflict && before.text !== null) this.shelf.setAside(this.chosen = before.text, before.version);
    this.saving = editor.text;
    try {
      await this.shelf.queue;
      const file = await (await post("save", {tab, text: this.saving, base})).json();
      // The stream of events may have told of this save, or of a later one, already.
      if (this.file === before && !this.closed) this.fileChanged(file);
      notice("save");
    } catch (problem) {
      if (problem.status !== 409) passingNotice("save", `${this.name} was not saved: ${problem.message}.`);
    } finally {
      this.saving = null;
    }
  }
}
