// Selecting a node, and switching between tags and users. Users' text only ever becomes textContent.
const {svg, data, aside, nav} = netfig;
const sides = data.sides.map((side, index) => {
  const root = (index ? netfig.part("other") : svg).querySelector(".ranking");
  const kept = [".flows", ".cloud"].map(name => root.querySelector(name)).filter(Boolean);
  return {...side, root, kept: kept.map(group => [group, [...group.childNodes]])};
});
let current = 0, selected = null;

function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}

const buttons = sides.length < 2 ? [] : sides.map((side, index) => {
  const button = element("button", side.name);
  button.onclick = () => turnTo(index);
  nav.querySelector("span").before(button);
  return button;
});

function turnTo(index) {
  clear();
  if (index !== current) sides[current].root.replaceWith(sides[index].root);
  current = index;
  const [width, height] = sides[index].size;
  svg.querySelector(":scope > rect")?.setAttribute("height", height);
  netfig.resize(width, height);
  buttons.forEach((button, at) => button.setAttribute("aria-pressed", at === index));
  for (const node of svg.querySelectorAll(".node")) {
    node.setAttribute("tabindex", 0);
    node.setAttribute("role", "button");
    node.setAttribute("aria-label", node.dataset.name);
  }
}

function clear() {
  selected?.classList.remove("selected");
  selected = null;
  for (const [group, children] of sides[current].kept) group.replaceChildren(...children);
  aside.replaceChildren();
}

function select(item, adding) {
  const id = data.nodes[item] ? item : data.hosts[item], details = data.nodes[id];
  if (!details) return;
  if (details.side !== current) turnTo(details.side);
  const flows = svg.querySelector(".flows"), node = svg.querySelector(`.node[data-item="${id}"]`);
  if (!adding || !selected) flows.replaceChildren();
  if (!flows.querySelector(`[data-from="${node.dataset.cluster}"]`))
    flows.append(netfig.part(`flows ${current} ${node.dataset.cluster}`));
  selected?.classList.remove("selected");
  selected = node;
  node.classList.add("selected");
  svg.querySelector(".cloud")?.replaceChildren(netfig.part(`cloud ${id}`));
  describe(details);
}

function describe({facts: [name, ...facts], key, rank, members, posts}) {
  const slider = Object.assign(element("input"), {type: "range", min: 1, max: 10, value: rank});
  const line = element("code");
  slider.setAttribute("aria-label", "Importance");
  slider.oninput = () => { line.textContent = `corrections: {${JSON.stringify(key)}: ${slider.value}}`; };
  slider.oninput();
  const row = cell => cells => element("tr", ...cells.map(text => element(cell, text)));
  const text = words => Object.assign(element("p", words), {dir: "auto"});
  aside.replaceChildren(
    element("h2", name), ...facts.map(text),
    element("h3", "To correct it, add to the spec"), slider, line,
    element("h3", "What it stands for, the most uncertain first"),
    element("table", row("th")(["name", "importance", "uncertainty"]), ...members.map(row("td"))),
    element("h3", data.posts),
    ...posts.map(([own, by, words]) => element("article", element("b", by), ` · importance ${own}`, text(words))),
  );
}

let pressed = null;
svg.addEventListener("pointerdown", e => { pressed = e; });
svg.addEventListener("click", e => {
  if (pressed && Math.hypot(e.clientX - pressed.clientX, e.clientY - pressed.clientY) > 4) return;
  const cluster = e.target.closest("[data-cluster]")?.dataset.cluster;
  const target = e.target.closest("[data-item]") ?? svg.querySelector(`.node[data-cluster="${cluster}"]`);
  if (target) select(target.dataset.item, e.shiftKey);
  else clear();
});
addEventListener("keydown", e => {
  if (e.key === "Escape") clear();
  if (e.key === "Enter" && e.target.matches(".node")) select(e.target.dataset.item, e.shiftKey);
});

// A block of the tree lights up its region.
svg.addEventListener("pointerover", e => {
  const letter = e.target.closest(".branch")?.dataset.cluster;
  for (const each of svg.querySelectorAll(".map [data-cluster]"))
    each.classList.toggle("dim", Boolean(letter) && each.dataset.cluster !== letter);
});
turnTo(0);
