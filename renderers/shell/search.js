// A field in the bar that finds things by name.
const MOST_MATCHES = 50;
const folded = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// The items that hold every word of the query: whole names first, then beginnings, and otherwise as they were given.
function matching(items, query) {
  const asked = folded(query.trim()),
    words = asked.split(/\s+/),
    ranks = [[], [], [], [], []];
  for (const item of items) {
    const name = folded(item.name),
      all = `${name} ${folded(item.also ?? "")}`;
    if (!words.every(word => all.includes(word))) continue;
    const spellings = [name, name.replace(/^[^\p{L}\p{N}]+/u, "")];
    const tests = [
      item.name === query.trim(),
      spellings.includes(asked),
      spellings.some(each => each.startsWith(asked)),
      name.includes(asked),
      true,
    ];
    ranks[tests.indexOf(true)].push(item);
  }
  return ranks.flat();
}

// items: a list of {name, note? shown beside it, also? more words to match}, or a function that gives one
function search({label, items, pick}) {
  const list = make("ul", {id: "matches", role: "listbox"}),
    count = make("p", {class: "quiet", role: "status"});
  // A press on the list must not take the focus from the field, which would close the list.
  const menu = make("div", {hidden: "", mousedown: e => e.preventDefault()}, list, count);
  let shown = [],
    active = 0;

  function open(wanted) {
    menu.hidden = !wanted;
    field.setAttribute("aria-expanded", wanted);
  }
  function activate(index) {
    active = (index + shown.length) % shown.length;
    [...list.children].forEach((line, at) => line.setAttribute("aria-selected", at === active));
    field.setAttribute("aria-activedescendant", `match-${active}`);
    list.children[active]?.scrollIntoView({block: "nearest"});
  }
  function choose(item) {
    field.blur();
    pick(item);
  }
  function update() {
    const asked = field.value.trim() !== "";
    const found = asked ? matching(typeof items === "function" ? items() : items, field.value) : [];
    shown = found.slice(0, MOST_MATCHES);
    list.replaceChildren(
      ...shown.map((item, index) =>
        make(
          "li",
          {id: `match-${index}`, role: "option", click: () => choose(item)},
          make("bdi", {}, item.name),
          item.note ? make("small", {class: "quiet"}, item.note) : null,
        ),
      ),
    );
    count.textContent =
      found.length > shown.length
        ? `The first ${shown.length} of ${counted(found.length)} matches`
        : found.length === 1
          ? "1 match"
          : `${found.length || "No"} matches`;
    open(asked);
    activate(0);
  }
  function keydown(e) {
    if (e.isComposing) return;
    if (e.key === "ArrowDown") activate(active + 1);
    else if (e.key === "ArrowUp") activate(active - 1);
    else if (e.key === "Enter") shown[active] && choose(shown[active]);
    else if (e.key === "Escape") field.blur();
    else return;
    e.preventDefault();
  }

  const field = make("input", {
    type: "search",
    role: "combobox",
    placeholder: label,
    "aria-label": label,
    "aria-controls": "matches",
    "aria-expanded": false,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: false,
    input: update,
    focus: update,
    blur: () => open(false),
    keydown,
  });
  addToBar(make("div", {class: "search"}, field, menu));
  key("/", label, () => {
    field.focus();
    field.select();
  });
  return field;
}
