// The tags and users, and the panel of one of them.
const {svg, data, panel, camera, table, search, button, pressable, make, facts, counted} = netfig;

const fact = (column, item) => data.items[column]?.[item - data.first];
const sideOf = item => data.sides.findIndex(({span: [start, end]}) => item >= start && item < end);
const labelOf = item => data.sides[sideOf(item)].sign + fact("names", item);
const keyOf = item => JSON.stringify(data.sides[sideOf(item)].keySign + fact("names", item));
const everyItem = data.items.names
  .map((_, index) => data.first + index)
  .sort((a, b) => fact("scores", b) - fact("scores", a));

const twoDigits = value => value.toLocaleString("en", {maximumSignificantDigits: 2});
const percent = share => `${twoDigits(100 * share)}%`;
const capital = words => words[0].toUpperCase() + words.slice(1);

const ITEM_COLUMNS = [
  {name: "name", value: labelOf},
  {name: "importance", value: item => fact("scores", item), text: item => String(fact("ranks", item))},
  {
    name: "uncertainty",
    value: item => fact("uncertainties", item),
    text: item => `${twoDigits(fact("uncertainties", item))}×`,
  },
];

function correction(item) {
  const line = make("pre");
  const write = () => {
    line.textContent = `corrections: {${keyOf(item)}: ${slider.value}}`;
  };
  const slider = make("input", {
    type: "range",
    min: 1,
    max: 10,
    value: fact("ranks", item),
    "aria-label": "Importance",
    input: write,
  });
  write();
  return [make("h3", {}, "To correct it, add to the spec"), slider, line];
}

function numbers(item, cluster) {
  const host = fact("hosts", item),
    score = percent(fact("scores", item));
  const before = data.items.ranksBefore && [
    "before correction",
    `importance ${fact("ranksBefore", item)}, score ${percent(fact("scoresBefore", item))}`,
  ];
  const place =
    host < 0
      ? "outside the clusters shown"
      : host === item
        ? `cluster ${cluster}`
        : make(
            "span",
            {},
            `cluster ${cluster}, in the ring of `,
            make("button", {click: () => select(host)}, labelOf(host)),
          );
  return facts(
    [
      ["importance", `${fact("ranks", item)} of 10`],
      ["score", `${score}, give or take ${percent(fact("errors", item))} of that`],
      before,
      ["uncertainty", `${twoDigits(fact("uncertainties", item))}× the median`],
      [data.postNoun, counted(fact("postCounts", item))],
      ["on the map", place],
    ].filter(Boolean),
  );
}

function postsAndLinks(item) {
  const details = data.details[item],
    heading = make("h3", {}, `Top ${data.postNoun}`);
  if (!details) {
    const held = counted(Object.keys(data.details).length);
    return [
      heading,
      make("p", {}, `This page holds those of ${held} names only. To draw these, add to the spec:`),
      make("pre", {}, `select: ${keyOf(item)}`),
    ];
  }
  const {posts, links, linkCount} = details,
    shared = new Map(links),
    others = data.sides[1 - sideOf(item)]?.name;
  return [
    heading,
    make("p", {class: "quiet"}, `${posts.length} of ${counted(fact("postCounts", item))}, with no repeats`),
    ...posts
      .map(post => data.posts[post])
      .map(([rank, by, words]) =>
        make("article", {}, make("b", {}, by), ` · importance ${rank}`, make("p", {dir: "auto"}, words)),
      ),
    ...(linkCount
      ? [
          make("h3", {}, `Its ${others}`),
          table({
            columns: [...ITEM_COLUMNS, {name: "shared", value: each => shared.get(each)}],
            rows: [...shared.keys()],
            count: `${shared.size} of ${counted(linkCount)}`,
            pick: each => select(each),
          }),
        ]
      : []),
  ];
}

function describe(item, cluster) {
  const members = everyItem.filter(each => fact("hosts", each) === item);
  panel.show(
    labelOf(item),
    numbers(item, cluster),
    correction(item),
    members.length > 1 && [
      make("h3", {}, "What its ring stands for"),
      table({
        columns: ITEM_COLUMNS,
        rows: members,
        order: {column: 2, descending: true},
        count: `${counted(members.length)} ${data.sides[sideOf(item)].name}`,
        pick: each => select(each),
      }),
    ],
    postsAndLinks(item),
  );
}
