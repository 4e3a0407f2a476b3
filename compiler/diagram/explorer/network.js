// The network as items: layers, and blocks of them. page.py describes the data.
const {data, make, svg, stage, camera, panel, key, counted} = netfig;

// `operands` and `users` are those of the model. `inputs` and `readers` pass over layers that are not drawn.
const layers = data.layers.map(([id, sort], index) => {
  const [name, op, shape, params, settings, note] = data.sorts[sort];
  return {index, id, name, op, shape, params, settings, note, users: [], readers: [], guests: []};
});
data.layers.forEach(([, , operands, more], index) => {
  const layer = layers[index];
  layer.drawn = Array.isArray(more);
  layer.layers = [layer];
  layer.operands = operands.map(at => layers[at]);
  layer.inputs = layer.drawn ? more.map(at => layers[at]) : [];
  layer.host = layer.drawn ? layer : layers[more];
  for (const source of new Set(layer.operands)) source.users.push(layer);
  for (const source of layer.inputs) source.readers.push(layer);
  if (!layer.drawn) layer.host?.guests.push(layer);
});
const drawn = layers.filter(layer => layer.drawn);
const inOrder = list => [...new Set(list)].sort((a, b) => a.index - b.index);

// A block with no sheet is a glyph in a frame with ×N, and stands for its like in every repeat.
const items = [...layers];
for (const block of data.blocks) {
  const parts = block.parts.map(at => items[at]),
    own = inOrder(parts.flatMap(part => part.layers));
  const span = own.length > 1 ? `${own[0].id} … ${own.at(-1).id}` : own[0].id;
  const item = {
    ...block,
    parts,
    layers: own,
    id: block.module ?? span,
    reads: block.reads?.map(at => layers[at]),
  };
  if (opens(item)) for (const part of parts) part.parent = item;
  items.push(item);
}

function opens(item) {
  return item.sheet != null;
}

// From the outermost block around an item to the item itself.
const pathTo = item => (item.parent ? [...pathTo(item.parent), item] : [item]);

function outside(item, neighbours) {
  const own = new Set(item.layers);
  return inOrder(item.layers.flatMap(neighbours).filter(layer => !own.has(layer)));
}
const feeding = item => outside(item, layer => (layer.drawn ? layer.inputs : layer.operands));
const fedBy = item => outside(item, layer => (layer.drawn ? layer.readers : layer.users));

function resultsOf(item) {
  const own = new Set(item.layers);
  return item.layers.filter(({readers}) => !readers.length || readers.some(reader => !own.has(reader)));
}
