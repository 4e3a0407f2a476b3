// The panel lists every trial that the brush holds. The drawer in the chart is a window of a few rows on them.
const {
  view,
  stage,
  data: {drawer},
  panel,
  table,
  search,
  button,
  key,
  make,
  facts,
  counted,
  plain,
} = netfig;
const {trials, strips} = netfig.spec.datasets;
const stripOf = new Map(strips.map(strip => [strip.key, strip]));
const nameOf = index => trials[index].facts.Trial;

function snac(index) {
  const strip = stripOf.get(trials[index].architecture);
  return (
    strip &&
    make("img", {src: strip.picture, alt: "Its layers", width: 1.5 * strip.width, style: "display: block"})
  );
}

let listing = false;
function describe(index) {
  const pairs = Object.entries(trials[index].facts)
    .slice(1)
    .map(pair => pair.map(plain));
  listing = false;
  panel.show(
    `Trial ${nameOf(index)}`,
    snac(index),
    facts(pairs),
    drawer && make("button", {click: list}, "All trials"),
  );
}
search({
  label: "Find a trial",
  items: trials.map(({index, facts}) => ({index, name: nameOf(index), note: facts.State})),
  pick: ({index}) => describe(index),
});

// The brushed trials, in the drawer's order.
const chosen = () =>
  (stage.querySelector(".drawer_count_marks text")?.__data__.datum.all ?? [])
    .toSorted((a, b) => a.rank - b.rank)
    .map(row => row.index);

const brushNow = () => JSON.stringify(drawer.brushed ? view.data("brush_store") : []);

function scrollDrawer(first) {
  const skipped = Math.max(0, Math.min(first, chosen().length - drawer.rows)),
    moved = skipped !== view.signal("skipped");
  if (moved) view.signal("skipped", skipped).runAsync();
  return moved;
}

function list() {
  const rows = chosen(),
    sorting = view.signal("sorted").column?.[0] ?? 0,
    by = drawer.columns[sorting >> 1];
  const number = value => (value?.infinite ? value.infinite * Infinity : value);
  const columns = [
    {name: "Trial", value: nameOf},
    ...drawer.columns.map(({name, values, descending}) => ({
      name: plain(name),
      descending,
      value: i => number(values[i]),
    })),
    {name: "State", value: i => trials[i].facts.State},
    ...(strips.length
      ? [{name: "Architecture", value: i => trials[i].architecture, text: i => snac(i) ?? "–"}]
      : []),
  ];
  listing = true;
  panel.show(
    brushNow() !== "[]" ? "Trials in the brush" : "Trials",
    table({
      columns,
      rows,
      count: `${counted(rows.length)} of ${counted(trials.length)} trials`,
      // The drawer may put the Pareto front first, so its own order is shown as it is.
      order: sorting ? {column: 1 + (sorting >> 1), descending: by.descending !== Boolean(sorting & 1)} : {},
      pick: index => scrollDrawer(rows.indexOf(index)),
    }),
  );
}

if (drawer) {
  button("All rows", list);
  panel.onclose = () => {
    listing = false;
  };

  // The panel waits for the end of a drag, since it takes room from the chart.
  let known = String(chosen()),
    brush = "[]",
    waiting = false;
  async function follow() {
    await view.runAsync();
    const now = String(chosen()),
      latest = brushNow();
    const drawn = latest !== brush && latest !== "[]";
    if (now !== known) scrollDrawer(0);
    if (drawn || (listing && panel.open && (now !== known || latest !== brush))) list();
    [known, brush] = [now, latest];
  }
  stage.addEventListener(
    "pointerdown",
    () => {
      waiting = true;
    },
    true,
  );
  addEventListener("pointerup", () => {
    if (waiting) setTimeout(follow);
    waiting = false;
  });
  // Two quick clicks on a heading reverse the sort. Vega would take them to clear the brush as well.
  stage.addEventListener(
    "dblclick",
    e => e.target.closest(".drawer_headings_marks") && e.stopPropagation(),
    true,
  );
  for (const name of ["click", "dblclick"]) stage.addEventListener(name, () => setTimeout(follow), true);

  const turn = rows => scrollDrawer(view.signal("skipped") + rows);
  key("PageUp", "Earlier rows of the chart's table", () => turn(-drawer.rows));
  key("PageDown", "Later rows of the chart's table", () => turn(drawer.rows));
  let turned = 0;
  stage.addEventListener(
    "wheel",
    e => {
      const rows = stage.querySelector(".drawer_stripes_marks");
      if (netfig.embedded || e.ctrlKey || !rows?.parentNode.contains(e.target)) return;
      turned += e.deltaY / (e.deltaMode ? 1 : 40);
      const whole = Math.trunc(turned);
      turned -= whole;
      if (!whole || turn(whole)) e.preventDefault();
    },
    {passive: false},
  );
}
