// The language server's completion, as a list under the caret.

import {
  Prec, acceptCompletion, autocompletion, closeCompletion, keymap, pickedCompletion, selectedCompletionIndex,
} from "./codemirror.js";
import {element} from "./dom.js";
import {post} from "./session.js";

const IN_A_NAME = /(?<![\p{L}\w])[\p{L}_][\p{L}\w]*$/u, AFTER_AN_OPENING = /(?:[(|"/]|[|>] |: ?|\.)$/;

/** Of Markdown, the help uses paragraphs, lists, and code in blocks and in lines. */
function helpFor(markdown) {
  const words = text => text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
  const prose = text => text.split(/\n\n+|\n?^- /m).filter(Boolean).map(each => element("p", {}, ...words(each)));
  const blocks = markdown.split(/^```.*$/m).map(part => part.trim());
  return element("div", {}, ...blocks.flatMap((part, index) => (index % 2 ? element("pre", {}, part) : prose(part))));
}

// Whether the list on show came up by itself, with no letter typed.
let unbidden = false;

async function suggest(context) {
  const {state, pos} = context, line = state.doc.lineAt(pos), before = line.text.slice(0, pos - line.from).slice(-200);
  if (!context.explicit && !IN_A_NAME.test(before) && !AFTER_AN_OPENING.test(before)) return null;
  let items;
  try {
    items = await (await post("complete", {text: state.doc.toString(), at: `${line.number - 1}:${pos - line.from}`})).json();
  } catch {
    return null;
  }
  if (!items.length) return null;
  unbidden = !context.explicit;
  // Words that start further back, as `hue-g` does, are the ones that match what stands there.
  const start = Math.min(...items.map(item => item.start));
  const options = items.filter(item => item.start === start).map(({label, text, detail, help, end}, rank) => ({
    label,
    detail,
    text,
    sortText: String(rank).padStart(5, "0"),
    info: help ? () => helpFor(help) : undefined,
    apply(view, option, from, to) {
      // The rest of the word, after the caret, is replaced too.
      view.dispatch({
        changes: {from, to: to + line.from + end - pos, insert: text},
        selection: {anchor: from + text.length},
        annotations: pickedCompletion.of(option),
        userEvent: "input.complete",
        scrollIntoView: true,
      });
    },
  }));
  return {from: line.from + start, options, validFor: /^\w*$/};
}

/** After `diagram(`, Enter is more likely meant to start a line than to pick the first option. */
function leaveUnbidden(view) {
  const caret = view.state.selection.main.head;
  const typed = /[\p{L}\w]/u.test(view.state.sliceDoc(caret - 1, caret));
  if (unbidden && !typed && selectedCompletionIndex(view.state) === 0) closeCompletion(view);
  return false;
}

export const completion = [
  Prec.highest(keymap.of([{key: "Enter", run: leaveUnbidden}, {key: "Tab", run: acceptCompletion}])),
  autocompletion({override: [suggest], icons: false, activateOnCompletion: option => /(: |\/)$/.test(option.text)}),
];
