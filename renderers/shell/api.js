// What a view's script is given, in the page of a Scene and in that of a Chart.
const netfig = {
  data: given.data,
  nav,
  aside,
  stage,
  embedded,
  narrow,
  camera,
  panel,
  tip,
  table,
  search,
  key,
  button,
  pressable,
  drag,
  make,
  facts,
  numeral,
  counted,
  placeIn,
};

// Programs that drive the page wait for this.
const markReady = () => {
  stage.parentNode.dataset.ready = "true";
};
