// A click on a card of the data flow shows that layer's series.
const series = netfig.svg.querySelector(".series");
const cards = [...netfig.svg.querySelectorAll(".glyph")].filter(card =>
  netfig.data.includes(card.dataset.layer),
);
for (const card of cards) {
  netfig.pressable(card, card.dataset.layer).addEventListener("click", () => {
    series.replaceChildren(netfig.part(card.dataset.layer));
    for (const each of cards)
      each.querySelector("text").setAttribute("font-weight", each === card ? "bold" : "normal");
  });
}
