// What the tooltip and the panel say of an item.
const MOST_LISTED = 200,
  MOST_SHAPES = 4;
const plural = (number, noun) => `${counted(number)} ${noun}${number === 1 ? "" : "s"}`;

function shapesText(list) {
  const shapes = list.map(layer => layer.shape || "not known"),
    distinct = [...new Set(shapes)];
  const told = shapes.length > MOST_SHAPES ? distinct : shapes;
  return told.slice(0, MOST_SHAPES).join(", ") + (told.length > MOST_SHAPES ? ", …" : "");
}

function tipOf(item) {
  const shapes = shapesText(resultsOf(item)),
    unseen = item.guests?.filter(guest => guest.params) ?? [];
  return [
    item.name,
    item.id,
    item.settings,
    `output ${shapes}`,
    item.params && plural(item.params, "parameter"),
    ...unseen.map(guest => `hidden ${guest.name}: ${plural(guest.params, "parameter")}`),
  ]
    .filter(Boolean)
    .join("\n");
}

function factsOf(item) {
  const inputs = item.parts ? feeding(item) : item.operands;
  const pairs = [
    [item.parts ? "Block" : "Layer", item.name],
    ["Operation", item.op !== item.name && item.op],
    ["Settings", item.settings],
    ["Drawn layers", item.parts && counted(item.layers.length)],
    ["Input", inputs.length && shapesText(inputs)],
    ["Output", shapesText(resultsOf(item))],
    ["Parameters", counted(item.params)],
    ["Of these, not drawn", item.unseen && counted(item.unseen)],
  ];
  return netfig.facts(pairs.filter(([, value]) => value));
}

// `pick` is called with the item whose name is pressed.
function listOf(heading, list, pick) {
  if (!list.length) return null;
  const line = item =>
    make(
      "li",
      {},
      make("button", {click: () => pick(item)}, make("bdi", {}, item.id)),
      " ",
      make(
        "span",
        {class: "quiet"},
        [item.name, item.shape, item.drawn === false && item.params && plural(item.params, "parameter")]
          .filter(Boolean)
          .join(", "),
      ),
    );
  const more = list.length - MOST_LISTED;
  return make(
    "section",
    {"aria-label": heading},
    make("h3", {}, heading),
    make("ul", {}, list.slice(0, MOST_LISTED).map(line)),
    more > 0 ? make("p", {class: "quiet"}, `and ${counted(more)} more`) : null,
  );
}

function showFacts(item, status, pick) {
  const unseen =
    item.drawn === false && `It is not drawn.${item.host ? ` The figure marks ${item.host.id} for it.` : ""}`;
  panel.show(
    item.id,
    [status, unseen].filter(Boolean).map(words => make("p", {role: "status"}, words)),
    factsOf(item),
    item.note ? make("p", {class: "quiet"}, item.note) : null,
    listOf("Fed by", feeding(item), pick),
    listOf("Feeds", fedBy(item), pick),
    listOf("Not drawn, beside it", item.guests ?? [], pick),
    listOf("Inside", pathTo(item).slice(0, -1).reverse(), pick),
  );
}
