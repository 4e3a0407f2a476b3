// The editing pane. The rest of the page uses `editor`, and knows nothing of CodeMirror.

import {
  Compartment, Decoration, EditorView, StateEffect, StateField, Transaction, bracketMatching, defaultKeymap,
  highlightSpecialChars, history, historyKeymap, indentLess, indentMore, insertNewlineKeepIndent, isolateHistory, keymap,
  lineNumbers, redo, search, searchKeymap, tooltips, undo,
} from "./codemirror.js";
import {completion} from "./completion.js";
import {byId, element, isField} from "./dom.js";
import {showEditor} from "./frame.js";
import {syntaxOf} from "./syntax.js";

/** The compiler counts characters from 1, and JavaScript counts UTF-16 units from 0. */
function offsetOf(doc, line, column) {
  const {from, text} = doc.line(Math.max(1, Math.min(line, doc.lines)));
  return from + [...text].slice(0, column - 1).join("").length;
}

function marksOf(doc, {severity, span}) {
  const at = offsetOf(doc, span.line, span.column), line = doc.lineAt(at);
  const from = Math.max(line.from, Math.min(at, line.to - 1));
  const to = Math.min(line.to, Math.max(from + 1, offsetOf(doc, span.end_line, span.end_column)));
  const row = Decoration.line({class: severity}).range(line.from);
  return from < to ? [row, Decoration.mark({class: `marked ${severity}`}).range(from, to)] : [row];
}

const setProblems = StateEffect.define();
const marks = StateField.define({
  create: () => Decoration.none,
  update(old, {effects, changes, newDoc}) {
    const problems = effects.find(effect => effect.is(setProblems))?.value;
    return problems ? Decoration.set(problems.flatMap(each => marksOf(newDoc, each)), true) : old.map(changes);
  },
  provide: field => EditorView.decorations.from(field),
});

/** The one change that makes `old` into `text`. It splits no character. */
function difference(old, text) {
  const [before, after] = [[...old], [...text]], most = Math.min(before.length, after.length);
  let head = 0, tail = 0;
  while (head < most && before[head] === after[head]) head++;
  while (head + tail < most && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const from = before.slice(0, head).join("").length, rest = before.slice(before.length - tail).join("").length;
  return {from, to: old.length - rest, insert: text.slice(from, text.length - rest)};
}

function indent(view) {
  if (!view.state.selection.main.empty) return indentMore(view);
  view.dispatch(view.state.replaceSelection("  "), {userEvent: "input.type"});
  return true;
}

// In a shadow root, CodeMirror needs no <style> element, which the page's policy would refuse.
const root = byId("sheet").attachShadow({mode: "open"});
const [syntax, undoing, editable] = [new Compartment(), new Compartment(), new Compartment()];
const listeners = [];
const view = new EditorView({
  root,
  parent: root,
  extensions: [
    completion,
    keymap.of([{key: "Tab", run: indent, shift: indentLess}, {key: "Enter", run: insertNewlineKeepIndent}]),
    keymap.of([...defaultKeymap, ...historyKeymap, ...searchKeymap]),
    [syntax.of([]), undoing.of([]), editable.of(EditorView.editable.of(false)), marks],
    [lineNumbers(), highlightSpecialChars(), bracketMatching(), search({top: true}), EditorView.lineWrapping],
    tooltips({position: "fixed"}),
    EditorView.contentAttributes.of({id: "text", "aria-label": "The spec's text. Escape, then Tab, leaves it."}),
    EditorView.updateListener.of(({transactions}) => {
      if (transactions.some(each => each.docChanged && !each.annotation(Transaction.remote)))
        for (const listener of listeners) listener();
    }),
  ],
});
root.append(element("link", {rel: "stylesheet", href: "editor.css", onload: () => view.requestMeasure()}));

export const editor = {
  get text() {
    return view.state.doc.toString();
  },
  /** Puts another text in the pane. Undo does not lead back from it, and the listeners are not told. */
  set text(text) {
    view.dispatch({effects: editable.reconfigure([])});
    if (text === this.text && undoing.get(view.state).length) return;
    view.dispatch({
      changes: difference(this.text, text),
      effects: undoing.reconfigure([]),
      annotations: Transaction.remote.of(true),
    });
    view.dispatch({effects: undoing.reconfigure([history()])});
  },
  /** Changes the text as the user might have, in one step that can be undone. */
  apply(text) {
    if (text === this.text) return;
    const changes = difference(this.text, text), effects = EditorView.scrollIntoView(changes.from);
    view.dispatch({changes, effects, annotations: isolateHistory.of("full")});
  },
  undo: () => undo(view),
  redo: () => redo(view),
  /** Until the next text comes, nothing can be typed or undone. */
  lock() {
    view.dispatch({effects: [editable.reconfigure(EditorView.editable.of(false)), undoing.reconfigure([])]});
  },
  highlightAs(file) {
    view.dispatch({effects: syntax.reconfigure(syntaxOf(file))});
  },
  onInput(listener) {
    listeners.push(listener);
  },
  mark(problems) {
    view.dispatch({effects: setProblems.of(problems)});
  },
  goTo({line, column = 1}) {
    const anchor = offsetOf(view.state.doc, line, column);
    showEditor(true);
    view.focus();
    view.dispatch({selection: {anchor}, effects: EditorView.scrollIntoView(anchor, {y: "center"})});
  },
};

// An edit that was made by pointing at the picture is undone from there too.
addEventListener("keydown", event => {
  if (event.defaultPrevented || !(event.ctrlKey || event.metaKey) || isField(event)) return;
  const action = {z: event.shiftKey ? redo : undo, y: redo}[event.key.toLowerCase()];
  if (action?.(view)) event.preventDefault();
});
