// The text in the editor and the file on disk. Neither replaces the other unless the user says so.

import {byId, notice, passingNotice} from "./dom.js";
import {editor} from "./editor.js";
import {recall, remember} from "./storage.js";

export class Draft {
  /** `save(text, base)` gives the saved file. `changed()` hears of every change of `unsaved`. */
  constructor(key, name, save, changed) {
    Object.assign(this, {key, name, write: save, changed});
    this.file = null;
    // The version of the file that the text was edited from.
    this.base = null;
    this.stored = null;
    this.saving = null;
    this.aside = recall(`aside:${key}`) ?? [];
  }

  /** The editor's text, or null if that is what the file holds. */
  get unsaved() {
    return this.file === null || editor.text === (this.file.text ?? "") ? null : editor.text;
  }

  get conflict() {
    return this.unsaved !== null && this.file.version !== null && this.file.version !== this.base;
  }

  fileChanged(file) {
    const first = this.file === null, clean = this.unsaved === null, conflict = this.conflict;
    // This tab's own text comes before one that another tab left.
    const kept = first && (recall(`draft:${this.key}`, "sessionStorage") ?? recall(`draft:${this.key}`));
    // An editor that deletes a file and writes it anew has not made the text here an edit.
    const untouched = !first && this.file.text === null && editor.text === this.lastOnDisk;
    this.file = file;
    if (kept) {
      [editor.text, this.base, this.stored] = [kept.text, kept.base, kept.text];
    } else if (first || (file.text !== null && (clean || untouched))) {
      editor.text = file.text ?? "";
    } else if (file.text !== null && (file.text === this.saving || (!conflict && file.text === this.lastOnDisk))) {
      this.base = file.version;
    }
    this.lastOnDisk = file.text ?? this.lastOnDisk;
    this.update();
  }

  update() {
    const text = this.unsaved;
    if (text === null) this.base = this.file.version;
    this.store(text);
    const gone = this.file.version === null;
    byId("saved").textContent = gone ? "Deleted on disk" : text === null ? "Saved" : "Unsaved changes";
    byId("save").disabled = text === null || this.conflict;
    byId("revert").disabled = text === null || this.file.text === null;
    document.title = `${text === null ? "" : "• "}${this.name} – netfig`;
    notice("conflict", this.conflict && `${this.name} changed on disk while you were editing it here.`, {
      "Use the file": () => this.revert(),
      "Overwrite it with my text": () => this.save(true),
    });
    notice("aside", this.aside.length > 0 && "The text that was replaced has been set aside.", {
      "Bring it back": () => this.bringBack(),
      "Discard it": () => this.setAside(this.aside.slice(0, -1)),
    });
    this.changed();
  }

  store(text) {
    const key = `draft:${this.key}`, kept = text === null ? null : {text, base: this.base};
    remember(key, kept, "sessionStorage");
    // What another tab has stored is not this one's to remove.
    if (kept || recall(key)?.text === this.stored) this.safe = remember(key, kept);
    this.stored = text;
  }

  setAside(texts) {
    this.aside = texts.filter((text, index) => text !== null && texts.lastIndexOf(text) === index);
    remember(`aside:${this.key}`, this.aside.length ? this.aside : null);
    this.update();
  }

  revert() {
    const text = this.unsaved;
    editor.text = this.file.text ?? "";
    this.setAside([...this.aside, text]);
  }

  bringBack() {
    const text = this.unsaved;
    editor.text = this.aside.at(-1);
    this.setAside([text, ...this.aside.slice(0, -1)]);
  }

  async save(overwrite = false) {
    if (this.unsaved === null || this.saving !== null || (this.conflict && !overwrite)) return;
    const replaced = this.conflict ? this.file.text : null, before = this.file;
    this.saving = editor.text;
    try {
      const file = await this.write(this.saving, overwrite ? this.file.version : this.base);
      // The stream of events may have told of this save, or of a later one, already.
      if (this.file === before) this.fileChanged(file);
      notice("save");
      this.setAside([...this.aside, replaced]);
    } catch (problem) {
      if (problem.status !== 409) passingNotice("save", `${this.name} was not saved: ${problem.message}.`);
    } finally {
      this.saving = null;
    }
  }
}
