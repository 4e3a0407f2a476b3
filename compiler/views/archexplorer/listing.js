// The panel: all that is kept or selected as a table, the first of them as structures, and the state as options.
const MOST_STRUCTURES = 12;
const order = {
  column: 1 + data.axes.findIndex(axis => axis.expression === data.order?.name) || null,
  descending: data.order?.descending,
};
const boxes = {
  counts: make("p", {role: "status"}),
  tabs: make("p"),
  table: make("div"),
  structures: make("div"),
  lines: make("div"),
  options: make("div"),
};
let listsSelection = false,
  inYaml = false;

function showStructures(rows) {
  const shown = rows.slice(0, MOST_STRUCTURES);
  boxes.structures.replaceChildren(
    make(
      "h3",
      {},
      shown.length < rows.length ? `Structures of the first ${shown.length} rows` : "Structures",
    ),
    make("div", {class: "structures"}, shown.map(structure)),
  );
}

function showTable(now) {
  const rows = listsSelection ? now.selected : now.kept;
  const columns = data.axes.map(axis => {
    const {share} = rangeOf(axis, now.inView),
      descending = axis.expression === data.order?.name ? data.order.descending : true;
    return {name: axis.name, value: i => axis.values[i], share: i => share(axis.values[i]), descending};
  });
  boxes.table.replaceChildren(
    table({
      columns: [{name: "name", value: i => data.names[i]}, ...columns],
      rows,
      order,
      sorted: showStructures,
      count: `${counted(rows.length)} ${rows.length === 1 ? "row" : "rows"}. Click one to select or unselect it.`,
      current: i => state.selected.has(i),
      pick: i => toggle(i, {fromTable: true}),
    }),
  );
}

function showOptions(now) {
  const lines = options(now).map(pair => pair.join(": "));
  const yaml = make("input", {
    type: "checkbox",
    checked: inYaml ? "" : null,
    change() {
      inYaml = yaml.checked;
      text.textContent = joined();
    },
  });
  const joined = () => lines.join(inYaml ? "\n" : ",\n"),
    text = make("pre", {}, joined());
  boxes.options.replaceChildren(
    ...(lines.length
      ? [make("h3", {}, "As options"), text, make("label", {}, yaml, " For a YAML spec")]
      : []),
  );
}

// A click in the table leaves it as it is, so that the next row is still where it was.
function showListing(now, {fromTable = false} = {}) {
  const {inView, kept, selected, keptWords} = now,
    drawn = new Set(level().members);
  const unseen = selected.filter(i => !drawn.has(i)).length;
  if (!fromTable) listsSelection &&= selected.length > 0;
  boxes.counts.textContent = [
    `${keptWords}; ${counted(selected.length)} selected${unseen ? `, ${counted(unseen)} of them with no circle on the map` : ""}.`,
    inView.length < level().size &&
      `Of all ${counted(level().size)}, this page holds the best and those that it draws.`,
  ]
    .filter(Boolean)
    .join(" ");
  const tab = (words, selection) =>
    make(
      "button",
      {
        "aria-pressed": listsSelection === selection,
        click() {
          listsSelection = selection;
          showListing(standing());
          boxes.tabs.children[+listsSelection].focus();
        },
        disabled: selection && !selected.length ? "" : null,
      },
      words,
    );
  boxes.tabs.replaceChildren(
    tab(kept.length < inView.length ? "Kept" : "All", false),
    " ",
    tab("Selected", true),
  );
  if (!fromTable) showTable(now);
  const some = selected.length ? selected : kept.length < inView.length ? kept : [];
  const height = 30 * Math.min(MOST_AXES, data.axes.length) + 10;
  boxes.lines.replaceChildren(
    ...(data.axes.length > 1 && !data.comparison
      ? [
          make(
            "svg",
            {viewBox: `0 0 354 ${height}`},
            coordinates(some, inView, {width: 350, height, size: 11}),
          ),
        ]
      : []),
  );
  showRanges();
  showOptions(now);
}

function openListing() {
  showListing(standing());
  if (!boxes.table.isConnected) {
    panel.show(
      "Architectures",
      boxes.counts,
      filterBox,
      boxes.tabs,
      boxes.table,
      boxes.options,
      boxes.lines,
      boxes.structures,
    );
  }
}
