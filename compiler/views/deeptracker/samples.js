// The samples of a class in the panel, clicks on rows, and finding a sample, class or layer by name.
const samples = (data.samples?.classes ?? []).map((own, index) =>
  own.map(([sample, wrong, takenFor]) => {
    const {ids, names, labels} = data.samples;
    return {
      sample,
      wrong,
      index,
      id: String(ids[sample] ?? sample),
      label: names[labels[index]],
      takenFor: wrong ? names[takenFor] : null,
    };
  }),
);

const wrongness = ({wrong}) => `wrong at ${counted(wrong)} of ${counted(data.samples.checks)} validations`;

function pictureOf({sample}) {
  const png = data.samples.pictures[sample];
  return png && make("img", {src: `data:image/png;base64,${png}`, alt: ""});
}

function listOf(index) {
  const columns = [
    {name: "sample", value: each => each.id},
    {name: "times wrong", value: each => each.wrong},
    {name: "most often as", value: each => each.takenFor},
    ...(samples[index].some(pictureOf)
      ? [{name: "picture", value: each => each.wrong, text: each => pictureOf(each) ?? "–"}]
      : []),
  ];
  const own = samples[index].toReversed();
  return table({
    columns,
    rows: own,
    order: {column: 1, descending: true},
    count: `${counted(own.length)} samples`,
    pick: describe,
  });
}

function describe(one) {
  const mistake = one.wrong ? `, most often taken for ${one.takenFor}` : "";
  panel.show(
    `Sample ${one.id}: ${one.label}`,
    pictureOf(one),
    make("p", {}, `It is ${wrongness(one)}${mistake}.`),
    make("h3", {}, "Its class"),
    listOf(one.index),
  );
}

// That of a thumbnail, or of a line of the pixel chart.
function sampleAt(e) {
  const group = e.target.closest(".row.samples"),
    own = samples[rows.get(group?.dataset.row)?.class];
  const thumbnail = e.target.closest("[data-sample]");
  if (!own || e.target === group) return null;
  if (thumbnail) return own.find(each => each.sample === +thumbnail.dataset.sample);
  const {left, right, top, height} = group.querySelector(":scope > image").getBoundingClientRect();
  return e.clientX >= left && e.clientX <= right
    ? own[Math.floor(((e.clientY - top) / height) * own.length)]
    : null;
}

svg.addEventListener("click", e => {
  const row = rows.get(
    e.target.closest("[data-toggles]")?.dataset.toggles ?? e.target.closest(".row")?.dataset.row,
  );
  if (row?.children) setOpen(row, !row.open);
  else if (sampleAt(e)) describe(sampleAt(e));
  else if (row && "class" in row) panel.show(`Samples of ${samples[row.class][0].label}`, listOf(row.class));
});

if (opens) {
  const named = [...rows.values()]
    .filter(row => row.name)
    .map(row => ({name: row.name, note: row.classes ? "class" : "", row}));
  const listed = samples
    .flat()
    .map(one => ({name: one.id, note: `sample of ${one.label}`, also: "sample", one}));
  search({
    label: "Find by name",
    items: [...named, ...listed],
    pick({row, one}) {
      if (one) describe(one);
      const target = row ?? rows.get(`samples ${one.index}`);
      if (target) showRow(target).focus({preventScroll: true});
    },
  });
}
