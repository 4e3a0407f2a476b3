// The word cloud of the item that is open, drawn in place of the figure's own.
function drawCloud(group, item, ink) {
  const {
    box: [width, height],
    letter,
    growth,
  } = data.sides[sideOf(item)].cloud;
  const {small, heading, top} = data.type,
    {links, linkCount} = data.details[item] ?? {};
  function text(parent, words, room, attributes) {
    const made = parent.appendChild(make("text", attributes, words)),
      letters = [...words].slice(0, 200);
    while (made.getComputedTextLength() > room && letters.pop()) made.textContent = `${letters.join("")}…`;
    return made;
  }
  group.replaceChildren(
    make("path", {d: `M0 ${heading + 1.5}h${width}`, stroke: data.colors.rule, "stroke-width": 0.4}),
  );

  // Each name takes the first free place on a spiral from the middle.
  const taken = [],
    tall = height - top;
  const free = a =>
    Math.abs(a.x) + a.wide / 2 <= width / 2 &&
    Math.abs(a.y) + a.high / 2 <= tall / 2 &&
    taken.every(
      b => 2 * Math.abs(a.x - b.x) >= a.wide + b.wide || 2 * Math.abs(a.y - b.y) >= a.high + b.high,
    );
  function placeFor(wide, high) {
    for (let step = 0; step < 3000; step++) {
      const reach = 0.7 * Math.sqrt(step / 3000),
        turn = 2.4 * step;
      const box = {x: reach * width * Math.cos(turn), y: reach * tall * Math.sin(turn), wide, high};
      if (free(box)) return box;
    }
  }
  for (const [other, shared, share] of links ?? []) {
    const size = small * (1 + (growth - 1) * share),
      label = labelOf(other);
    const tooltip = `${label}\nimportance ${fact("ranks", other)}\n${data.postNoun} in common: ${counted(shared)}`;
    const word = group.appendChild(make("g", {class: "word", "data-item": other, "data-tip": tooltip}));
    const fill = share > 0.25 ? ink : data.colors.muted;
    const name = text(word, label, 0.8 * width, {"font-size": size, fill, "text-anchor": "middle"});
    const box = placeFor(name.getComputedTextLength() + 2.5, 1.15 * size);
    if (box) {
      taken.push(box);
      name.setAttribute("x", width / 2 + box.x);
      name.setAttribute("y", top + tall / 2 + box.y + 0.3 * size);
      pressable(word, label);
    } else word.remove();
  }

  const muted = {"font-size": small, fill: data.colors.muted},
    y = 0.8 * heading;
  const count = !linkCount
    ? ""
    : taken.length < linkCount
      ? `${taken.length} of ${counted(linkCount)}`
      : `all ${linkCount}`;
  const note = text(group, count, width, {x: width, y, "text-anchor": "end", ...muted});
  text(
    group,
    `${letter}${capital(data.sides[1 - sideOf(item)].name)} of ${labelOf(item)}`,
    width - note.getComputedTextLength() - 5,
    {y, "font-size": heading, "font-weight": "bold", fill: data.colors.ink},
  );
  if (!linkCount) text(group, links ? "None" : "Not in this page", width, {y: top + small, ...muted});
}
