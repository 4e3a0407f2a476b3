// The errors and warnings that lie over the picture.

import {byId, element} from "./dom.js";
import {editor} from "./editor.js";

// A warning that was closed stays so while it lasts, wherever an edit moves its line.
let shown = [], closed = new Set();
const isClosed = ({severity, message}) => severity === "warning" && closed.has(message);

function place({span, here}) {
  const name = `${span.file}:${span.line}:${span.column}`;
  return here ? element("button", {className: "place", onclick: () => editor.goTo(span)}, name)
    : element("span", {className: "place"}, name);
}

function close(message) {
  closed.add(message);
  showProblems(shown);
  (byId("problems").querySelector(".close") ?? byId("reopen")).focus();
}

function item(problem) {
  const {severity, message, hint, code} = problem;
  // The place that is at fault comes first, be it in the spec or in the model's code.
  const [first, second] = code?.at_fault ? [code, problem] : [problem, code];
  const onclick = () => close(message);
  return element(
    "li",
    {className: severity},
    severity === "warning" && element("button", {className: "close", ariaLabel: "Close this warning", onclick}, "×"),
    first.span && place(first),
    element("b", {}, severity),
    message,
    first.excerpt && element("pre", {}, first.excerpt),
    second?.span && element("p", {}, second === code ? "It failed at " : "The spec runs it at ", place(second)),
    code && second === code && code.excerpt && element("pre", {}, code.excerpt),
    hint && element("p", {}, `hint: ${hint}`),
  );
}

/** On a narrow screen, a long line is scrolled to its marks. */
function showMarks(excerpt) {
  const [line, marks = ""] = excerpt.textContent.split("\n"), {scrollWidth, clientWidth} = excerpt;
  const xOf = column => (column / line.length) * scrollWidth;
  excerpt.scrollLeft = Math.min(xOf(marks.indexOf("^")), xOf(marks.length + 2) - clientWidth);
}

export function showProblems(problems) {
  shown = problems;
  const open = problems.filter(each => !isClosed(each)), count = problems.length - open.length;
  byId("problems").replaceChildren(...open.map(item));
  byId("problems").hidden = open.length === 0;
  for (const excerpt of byId("problems").querySelectorAll("pre")) showMarks(excerpt);
  byId("reopen").hidden = count === 0;
  byId("reopen").textContent = `Show ${count} closed`;
  editor.mark(problems.filter(each => each.here));
}

export function reopenWarnings() {
  closed = new Set();
  showProblems(shown);
}
byId("reopen").onclick = reopenWarnings;
