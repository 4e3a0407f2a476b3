// Keys work wherever the focus is, except in a field.
const bindings = [];

// The latest binding of a key is asked first, and passes the key on by returning false. The help lists `words`.
function key(names, words, action) {
  bindings.unshift({names: [names].flat(), words, action});
}

addEventListener("keydown", e => {
  if (e.defaultPrevented || e.ctrlKey || e.metaKey || e.altKey) return;
  if (e.key !== "Escape" && e.target.closest?.("input, select, textarea")) return;
  if ([" ", "Enter"].includes(e.key) && e.target.closest?.("button, a, summary")) return;
  if (bindings.some(({names, action}) => names.includes(e.key) && action(e) !== false)) e.preventDefault();
});

// Lets Tab reach a shape, and Enter or Space click it.
function pressable(element, label) {
  element.setAttribute("tabindex", 0);
  element.setAttribute("role", "button");
  if (label) element.setAttribute("aria-label", label);
  return element;
}

key(["Enter", " "], null, ({target, shiftKey}) => {
  if (!target.matches?.("[role=button]")) return false;
  const {x, y, width, height} = target.getBoundingClientRect();
  const middle = {clientX: x + width / 2, clientY: y + height / 2};
  target.dispatchEvent(new MouseEvent("click", {bubbles: true, shiftKey, ...middle}));
});

for (const each of nav.querySelectorAll("button")) {
  each.addEventListener("click", e => bindings.find(({names}) => names.includes(each.value)).action(e));
}
