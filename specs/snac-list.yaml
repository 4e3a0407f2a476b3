# A plain JSON list of layers.
sources:
  net: {type: network, path: snac-list.json}
views:
  main: {type: snac, from: net}
