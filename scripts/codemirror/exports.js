// The parts of CodeMirror that the preview's pane uses. The bundle leaves out the rest.

export {
  acceptCompletion, autocompletion, closeCompletion, pickedCompletion, selectedCompletionIndex,
} from "@codemirror/autocomplete";
export {
  defaultKeymap, history, historyKeymap, indentLess, indentMore, insertNewlineKeepIndent, isolateHistory, redo, undo,
} from "@codemirror/commands";
export {HighlightStyle, StreamLanguage, bracketMatching, syntaxHighlighting} from "@codemirror/language";
export {search, searchKeymap} from "@codemirror/search";
export {Compartment, EditorState, Prec, StateEffect, StateField, Transaction} from "@codemirror/state";
export {Decoration, EditorView, highlightSpecialChars, keymap, lineNumbers, tooltips} from "@codemirror/view";
export {tags} from "@lezer/highlight";
