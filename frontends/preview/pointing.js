// Joins the menu at a glyph to this page: its edits go into the pane, as steps that can be undone.

import {byId} from "./dom.js";
import {editor} from "./editor.js";
import {Pointer} from "./pointer.js";
import {currentPicture, post} from "./session.js";
import {bringIntoView} from "./stage.js";

let edited = null;

const pointer = new Pointer({
  async ask({view, digest}, question) {
    const text = editor.text;
    const reply = await (await post("point", {text, question: JSON.stringify({view, svg: digest, ...question})})).json();
    if (reply.text === undefined) return reply;
    if (editor.text !== text) return {refused: "its text changed meanwhile"};
    editor.apply(reply.text);
    edited = editor.text;
    return reply;
  },
  undo() {
    if (editor.text !== edited) throw new Error("The text has changed since. Ctrl+Z goes back step by step.");
    editor.undo();
  },
  reveal: line => editor.goTo(line),
  show: bringIntoView,
});

byId("stage").addEventListener("picture", () => pointer.attach(byId("paper").firstChild, currentPicture()));
