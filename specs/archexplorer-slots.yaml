# A space of your own slots, with generated scores: its map, and two designs compared.
sources:
  nets:
    type: space
    path: data/archexplorer-stages.csv
    slots: [stage1, stage2, stage3, stage4, width]
views:
  map: {type: archexplorer_map, from: nets}
  compared:
    type: archexplorer_comparison
    from: nets
    rows: 6
    select:
      attention last: "has('conv -> ... -> attention') and stage4 == 'attention'"
      attention first: "stage1 == 'attention'"
