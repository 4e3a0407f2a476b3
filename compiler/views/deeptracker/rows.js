// Opens and closes the rows of a DeepTracker figure, and stacks them again.
const {
  svg,
  stage,
  data,
  panel,
  camera,
  table,
  search,
  key,
  pressable,
  make,
  facts,
  numeral,
  counted,
  placeIn,
} = netfig;
const rows = new Map(),
  drawn = new Map();
function learn(row, parent) {
  rows.set(row.key, Object.assign(row, {parent}));
  row.children?.forEach(child => learn(child, row));
}
data.rows.forEach(row => learn(row, null));
const home = svg.querySelector(".row")?.parentNode;
const opens = data.rows.some(row => row.children);

function adopt(group) {
  const row = rows.get(group.dataset.row);
  drawn.set(row.key, group);
  group.classList.toggle("samples", "class" in row);
  if (row.children || "class" in row) {
    // So that the gaps between a row's shapes can be clicked too.
    group.prepend(make("rect", {width: data.rowWidth, height: row.height, fill: "transparent"}));
    pressable(group);
  }
  if (row.children) {
    group.classList.add("opens");
    group.setAttribute("aria-expanded", row.open);
  }
  return group;
}
svg.querySelectorAll(".row").forEach(adopt);

function element(row) {
  if (drawn.has(row.key)) return drawn.get(row.key);
  const group = netfig.part(row.key).firstElementChild;
  // These pictures come with one pixel for each cell.
  for (const image of group.querySelectorAll(":scope > image"))
    image.setAttribute("preserveAspectRatio", "none");
  return adopt(group);
}

function stack() {
  const shown = new Set();
  let y = 0,
    last = null;
  const place = row => {
    if (!(row.open && row.givesWay)) {
      const group = element(row);
      y = Math.max(y, row.floor ?? 0);
      group.setAttribute("transform", `translate(0 ${y})`);
      if (row.children) group.setAttribute("aria-expanded", row.open);
      if (!group.isConnected) last ? last.after(group) : home.querySelector(".row").before(group);
      shown.add((last = group));
      y += row.height;
    }
    if (row.open) row.children.forEach(place);
  };
  data.rows.forEach(place);
  for (const group of drawn.values()) if (!shown.has(group)) group.remove();
  netfig.resize(data.width, y + data.margins);
}

const standIn = row => (row.open && row.givesWay ? standIn(row.children[0]) : drawn.get(row.key));

function setOpen(row, open) {
  const focused = svg.contains(document.activeElement);
  row.open = open;
  stack();
  if (focused) standIn(row).focus({preventScroll: true});
}

function showRow(row) {
  for (let above = row.parent; above; above = above.parent) above.open = true;
  stack();
  camera.reveal(standIn(row));
  return standIn(row);
}

if (opens) {
  // The page grows and scrolls, so that opening a row does not shrink the figure.
  Object.assign(camera, {fittedHeight: camera.size.height, wheelZooms: false});
  camera.apply();
  key("Backspace", "Close what holds this row", ({target}) => {
    const parent = rows.get(target.dataset?.row)?.parent;
    return parent ? setOpen(parent, false) : false;
  });
}

// While the step axis is below the window, a copy of it stays at the window's lower edge.
const stepAxis = svg.querySelector(".row .steps");
if (stepAxis) {
  const box = stepAxis.getBBox(),
    pinned = svg.appendChild(make("g", {class: "pinned", "aria-hidden": true}));
  const copy = stepAxis.cloneNode(true);
  for (const each of [copy, ...copy.querySelectorAll("[id]")]) each.removeAttribute("id");
  copy.removeAttribute("class");
  pinned.append(
    make("rect", {
      x: -20,
      y: box.y - 1,
      width: data.width + 40,
      height: box.height + 4,
      fill: "var(--paper)",
    }),
    copy,
  );
  const pin = () => {
    const {e: x, f: y} = svg.getScreenCTM().inverse().multiply(stepAxis.getScreenCTM());
    const edge = netfig.at({clientX: 0, clientY: stage.getBoundingClientRect().y + stage.clientHeight}).y;
    const top = edge - box.y - box.height - 1;
    pinned.setAttribute("transform", `translate(${x} ${top})`);
    pinned.style.display = top < y - 1 ? "" : "none";
  };
  for (const name of ["scroll", "camera"]) stage.addEventListener(name, pin);
  pin();
}
