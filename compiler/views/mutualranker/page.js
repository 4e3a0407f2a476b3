// Opening an item, and switching between tags and users.
const sides = data.sides.map((side, index) => {
  const root = (index ? netfig.part("other") : svg).querySelector(".ranking");
  const changing = [".flows", ".cloud", ".notes"].map(name => root.querySelector(name)).filter(Boolean);
  for (const node of root.querySelectorAll(".node, .word, .doubt"))
    pressable(node, labelOf(+node.dataset.item));
  return {...side, root, own: changing.map(group => [group, [...group.childNodes]])};
});
const buttons =
  sides.length < 2 ? [] : sides.map((side, index) => button(capital(side.name), () => turnTo(index)));
let current = 0,
  selected = null;

function turnTo(index) {
  clear();
  if (index !== current) sides[current].root.replaceWith(sides[index].root);
  current = index;
  netfig.resize(...sides[index].size);
  buttons.forEach((each, at) => each.setAttribute("aria-pressed", at === index));
}

function mark(node, item) {
  for (const each of svg.querySelectorAll(".selected, .host")) each.classList.remove("selected", "host");
  node?.classList.add(+node.dataset.item === item ? "selected" : "host");
  svg.classList.toggle("selecting", item != null);
  selected = item;
}

function clear() {
  mark(null, null);
  for (const [group, children] of sides[current].own) group.replaceChildren(...children);
  panel.close();
}

function select(item, adding) {
  if (sideOf(item) !== current) turnTo(sideOf(item));
  const flows = svg.querySelector(".flows"),
    cloud = svg.querySelector(".cloud");
  const node = svg.querySelector(`.node[data-item="${fact("hosts", item)}"]`),
    cluster = node?.dataset.cluster;
  if (!adding || selected == null) flows.replaceChildren();
  if (node && !flows.querySelector(`[data-from="${cluster}"]`))
    flows.append(netfig.part(`flows ${current} ${cluster}`));
  svg.querySelector(".notes")?.replaceChildren(netfig.part(`notes ${current}`));
  if (cloud) drawCloud(cloud, item, sides[current].inks[cluster] ?? data.colors.ink);
  mark(node, item);
  describe(item, cluster);
  if (node) camera.reveal(node);
}

svg.addEventListener("click", e => {
  const cluster = e.target.closest("[data-cluster]")?.dataset.cluster;
  const target = e.target.closest("[data-item]") ?? svg.querySelector(`.node[data-cluster="${cluster}"]`);
  if (target) select(+target.dataset.item, e.shiftKey);
  else clear();
});
panel.onclose = clear;

button("List", () => {
  const rows = everyItem.filter(item => sideOf(item) === current),
    {name} = sides[current];
  const columns = [...ITEM_COLUMNS, {name: data.postNoun, value: item => fact("postCounts", item)}];
  panel.show(
    `All ${name}`,
    table({
      columns,
      rows,
      order: {column: 1, descending: true},
      count: `${counted(rows.length)} ${name}`,
      pick: item => select(item),
    }),
  );
});
search({
  label: `Find ${sides.map(({name}) => name).join(" or ")}`,
  items: everyItem.map(item => ({item, name: labelOf(item), note: `importance ${fact("ranks", item)}`})),
  pick: ({item}) => select(item),
});

// A block of the tree lights up its region.
svg.addEventListener("pointerover", e => {
  const letter = e.target.closest(".branch")?.dataset.cluster;
  for (const each of svg.querySelectorAll(".map [data-cluster]"))
    each.classList.toggle("dim", Boolean(letter) && each.dataset.cluster !== letter);
});
turnTo(0);
