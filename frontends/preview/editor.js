// The editing pane: a plain textarea, so undo, selection and input methods are the browser's own.

import {byId, element} from "./dom.js";

const area = byId("text"), painted = byId("painted");

const TOKENS = new RegExp(
  [
    /(?<comment>(?<!\S)#.*)/,
    /(?<string>"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*')/,
    /(?<keyword>^[a-z]+(?= +[\w"'])|^\w+(?=:)|\b(?:if|else|for|in|as|and|or|not)\b(?!:))/,
    /(?<call>\b[A-Za-z_][\w.]*(?=\()|(?<=\btype: +)\w+)/,
    /(?<number>\b\d[\w.]*|\b(?:true|false|null)\b)/,
    /(?<flow>->|\|)/,
  ].map(part => part.source).join("|"),
  "g",
);
const LONGEST_PAINTED_LINE = 2000;

let problems = [];

function paintLine(line, problem) {
  // The compiler counts characters, and JavaScript counts UTF-16 units.
  const offset = column => [...line].slice(0, column - 1).join("").length;
  let from = 0, to = 0;
  if (problem) {
    const {span} = problem;
    from = Math.min(offset(span.column), Math.max(0, line.length - 1));
    to = Math.max(from + 1, span.end_line > span.line ? line.length : offset(span.end_column));
  }
  const row = element("div", {className: problem?.severity ?? ""});
  let done = 0;
  const paintUpTo = (end, kind) => {
    for (const stop of [from, to, end]) {
      if (stop <= done || stop > end) continue;
      const className = `${kind} ${done >= from && stop <= to ? "marked" : ""}`.trim();
      const text = line.slice(done, stop);
      row.append(className ? element("span", {className}, text) : text);
      done = stop;
    }
  };
  for (const match of line.length > LONGEST_PAINTED_LINE ? [] : line.matchAll(TOKENS)) {
    paintUpTo(match.index, "");
    paintUpTo(match.index + match[0].length, Object.keys(match.groups).find(kind => match.groups[kind]));
  }
  paintUpTo(line.length, "");
  return row;
}

function paint() {
  const rows = [...painted.children], lines = area.value.split("\n");
  lines.forEach((line, index) => {
    const problem = problems.find(each => each.span.line === index + 1);
    const source = JSON.stringify([line, problem]);
    if (rows[index]?.source === source) return;
    const row = Object.assign(paintLine(line, problem), {source});
    if (rows[index]) rows[index].replaceWith(row);
    else painted.append(row);
  });
  for (const row of rows.slice(lines.length)) row.remove();
  // The textarea scrolls to its caret before the painted copy has made room.
  area.scrollTop = 0;
}

function insert(text) {
  // Unlike setRangeText, this old command can be undone.
  if (document.execCommand("insertText", false, text)) return;
  area.setRangeText(text, area.selectionStart, area.selectionEnd, "end");
  area.dispatchEvent(new Event("input"));
}

const lineStart = at => at && area.value.lastIndexOf("\n", at - 1) + 1;

function shiftLines(outwards) {
  const start = lineStart(area.selectionStart), caret = area.selectionStart === area.selectionEnd;
  const end = caret ? (area.value + "\n").indexOf("\n", start) : area.selectionEnd;
  const old = area.value.slice(start, end);
  const shifted = outwards ? old.replace(/^ {1,2}/gm, "") : old.replace(/^(?=.)/gm, "  ");
  if (shifted === old) return;
  area.setSelectionRange(start, end);
  insert(shifted);
  if (!caret) area.setSelectionRange(start, start + shifted.length);
}

let leaving = false;
area.addEventListener("keydown", event => {
  const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.isComposing);
  if (plain && event.key === "Tab" && !leaving) {
    event.preventDefault();
    if (event.shiftKey || area.selectionStart !== area.selectionEnd) shiftLines(event.shiftKey);
    else insert("  ");
  } else if (plain && event.key === "Enter") {
    event.preventDefault();
    insert("\n" + area.value.slice(lineStart(area.selectionStart), area.selectionStart).match(/^ */)[0]);
  }
  leaving = event.key === "Escape" || (leaving && event.key === "Shift");
});
area.addEventListener("input", paint);

export const editor = {
  get text() {
    return area.value;
  },
  set text(text) {
    area.disabled = false;
    if (text === area.value) return paint();
    const {selectionStart, selectionEnd} = area;
    area.value = text;
    area.setSelectionRange(selectionStart, selectionEnd);
    paint();
  },
  onInput(listener) {
    area.addEventListener("input", listener);
  },
  mark(found) {
    problems = found;
    paint();
  },
  goTo({line, column}) {
    const lines = area.value.split("\n");
    const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")];
    const at = before.join("\n").length;
    area.focus({preventScroll: true});
    area.setSelectionRange(at, at);
    painted.children[line - 1]?.scrollIntoView({block: "nearest"});
  },
};
