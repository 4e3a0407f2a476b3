# ArchExplorer with its defaults, on 3,000 cells in NAS-Bench-201's format with generated scores.
sources:
  cells: {type: space, path: data/archexplorer-cells.csv}
views:
  main: {type: archexplorer, from: cells}
