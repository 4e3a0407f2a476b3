// A table that holds all of its rows: it scrolls, sorts both ways by any column, and says how many there are.
const ROWS_AT_ONCE = 100;
const collator = new Intl.Collator("en", {numeric: true});

// Missing values come last in both directions, and ties keep their order.
function sortedBy(rows, value, descending) {
  const missing = each => each == null || Number.isNaN(each);
  const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
  return rows
    .map(row => [value(row), row])
    .sort(([a], [b]) =>
      missing(a) || missing(b) ? missing(a) - missing(b) : compare(a, b) * (descending ? -1 : 1),
    )
    .map(([, row]) => row);
}

// columns: {name, value(row), text(row)? which may give an element, share(row)? for a bar from 0 to 1, descending? at the first click}
// order:   {column, descending}, with the column's index. Clicks change it in place, so it can outlive the table.
// count:   the words above the table, or null for none
// pick(row, event) makes the rows clickable, current(row) marks some, and sorted(rows) hears of each new order.
function table({columns, rows, order = {}, count = `${counted(rows.length)} rows`, pick, current, sorted}) {
  const body = make("tbody"),
    rowOf = new WeakMap();
  const numeric = columns.map(({value}) => rows.some(row => typeof value(row) === "number"));
  const kind = index => (numeric[index] ? "number" : null);
  let listed = rows;

  function cell({value, text, share}, index, row) {
    const held = value(row),
      words = text?.(row) ?? (typeof held === "number" ? numeral(held) : String(held ?? "–"));
    const style = share && held != null ? `--share: ${100 * share(row)}%` : null;
    return make(
      "td",
      {class: kind(index), style, dir: "auto", title: words.length > 20 ? words : null},
      words,
    );
  }
  function extend() {
    const start = body.childElementCount;
    body.append(
      ...listed.slice(start, start + ROWS_AT_ONCE).map((row, index) => {
        const tabindex = pick ? (start + index ? -1 : 0) : null;
        const line = make(
          "tr",
          {tabindex, "aria-current": current?.(row) || null},
          columns.map((column, at) => cell(column, at, row)),
        );
        rowOf.set(line, row);
        return line;
      }),
    );
  }
  function fill() {
    const by = columns[order.column];
    listed = by ? sortedBy(rows, by.value, order.descending) : rows;
    heads.forEach((head, index) =>
      head.setAttribute(
        "aria-sort",
        index !== order.column ? "none" : order.descending ? "descending" : "ascending",
      ),
    );
    body.replaceChildren();
    extend();
    scroller.scrollTop = 0;
    sorted?.(listed);
  }
  function press(e) {
    const line = e.target.closest("tr");
    pick(rowOf.get(line), e);
    if (current)
      for (const each of body.children) each.setAttribute("aria-current", current(rowOf.get(each)));
  }

  const heads = columns.map((column, index) =>
    make(
      "th",
      {class: kind(index), scope: "col", title: column.name},
      make(
        "button",
        {
          click() {
            order.descending =
              order.column === index ? !order.descending : (column.descending ?? numeric[index]);
            order.column = index;
            fill();
          },
        },
        column.name,
      ),
    ),
  );
  const scroller = make(
    "div",
    {
      scroll() {
        if (scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight) extend();
      },
    },
    make("table", {"aria-rowcount": rows.length + 1}, make("thead", {}, make("tr", {}, heads)), body),
  );
  if (pick) {
    body.addEventListener("click", press);
    body.addEventListener("keydown", e => {
      if (e.key === "ArrowDown") e.target.nextElementSibling?.focus();
      else if (e.key === "ArrowUp") e.target.previousElementSibling?.focus();
      else if (e.key === "Enter" || e.key === " ") press(e);
      else return;
      e.preventDefault();
    });
  }
  fill();
  return make(
    "div",
    {class: "table"},
    count && make("p", {class: "count quiet", role: "status"}, count),
    scroller,
  );
}
