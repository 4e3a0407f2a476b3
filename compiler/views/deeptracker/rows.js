// Opens and closes the rows of a DeepTracker figure, and stacks them again.
const {svg, data, aside} = netfig;
const rows = new Map(), drawn = new Map();
const learn = row => { rows.set(row.key, row); row.children?.forEach(learn); };
data.rows.forEach(learn);
const home = svg.querySelector(".row").parentNode;

function adopt(group) {
  const row = rows.get(group.dataset.row);
  drawn.set(row.key, group);
  group.classList.toggle("samples", "class" in row);
  if (row.children) {
    // So that the gaps between a row's shapes can be clicked too.
    const back = document.createElementNS(svg.namespaceURI, "rect");
    const box = {width: data.rowWidth, height: row.height, fill: "transparent"};
    for (const [name, value] of Object.entries(box)) back.setAttribute(name, value);
    group.prepend(back);
    group.classList.add("opens");
    group.setAttribute("tabindex", 0);
    group.setAttribute("role", "button");
    group.setAttribute("aria-expanded", row.open);
  }
  return group;
}
svg.querySelectorAll(".row").forEach(adopt);

function element(row) {
  if (drawn.has(row.key)) return drawn.get(row.key);
  const group = netfig.part(row.key).firstElementChild;
  // These pictures come with one pixel for each cell.
  for (const image of group.querySelectorAll("image")) image.setAttribute("preserveAspectRatio", "none");
  return adopt(group);
}

function stack() {
  const shown = new Set();
  let y = 0;
  const place = row => {
    if (!(row.open && row.givesWay)) {
      const group = element(row);
      y = Math.max(y, row.floor ?? 0);
      group.setAttribute("transform", `translate(0 ${y})`);
      if (row.children) group.setAttribute("aria-expanded", row.open);
      if (!group.isConnected) home.append(group);
      shown.add(group);
      y += row.height;
    }
    if (row.open) row.children.forEach(place);
  };
  data.rows.forEach(place);
  for (const group of drawn.values()) if (!shown.has(group)) group.remove();
  // The page grows and scrolls, so that opening a row does not shrink the figure.
  netfig.resize(data.width, y + data.margins);
}
Object.assign(netfig.camera, {fittedHeight: netfig.camera.size.height, wheelZooms: false});
netfig.camera.apply();

function describe(row, group, event) {
  const {classes, labels, names, ids, pictures, checks} = data.samples, own = classes[row.class];
  const box = group.querySelector("image").getBoundingClientRect();
  const at = Math.floor((event.clientY - box.top) / box.height * own.length);
  const [sample, wrong, takenFor] = own[Math.max(0, Math.min(at, own.length - 1))];
  const add = (tag, text) => Object.assign(aside.appendChild(document.createElement(tag)), {textContent: text});
  aside.replaceChildren();
  add("h3", `Sample ${ids[sample] ?? sample}: ${names[labels[row.class]]}`);
  if (pictures[sample]) Object.assign(add("img", ""), {src: `data:image/png;base64,${pictures[sample]}`, alt: ""});
  add("p", `Wrong at ${wrong} of ${checks} validations${wrong ? `, most often taken for ${names[takenFor]}` : ""}.`);
}

function act(event) {
  const group = event.target.closest(".row"), bar = event.target.closest("[data-toggles]");
  const row = rows.get(bar?.dataset.toggles ?? group?.dataset.row);
  if (row?.children) {
    row.open = !row.open;
    stack();
  } else if (row && "class" in row) describe(row, group, event);
}
let pressed = null;
svg.addEventListener("pointerdown", event => { pressed = event; });
svg.addEventListener("click", event => {
  // A drag moves the figure, and opens nothing.
  if (!pressed || Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 4) act(event);
});
svg.addEventListener("keydown", event => event.key === "Enter" && act(event));
