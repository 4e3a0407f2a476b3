// The box beside the figure, or below it on a narrow screen. It shows while it holds something.
const aside = document.querySelector("aside");
const panel = {
  get open() {
    return aside.hasChildNodes();
  },
  // Called when the reader closes it.
  onclose: null,
  show(title, ...children) {
    const same = aside.querySelector("h2")?.textContent === title,
      top = aside.scrollTop;
    aside.replaceChildren(...make("div", {}, make("h2", {dir: "auto"}, title), ...children).childNodes);
    aside.scrollTop = same ? top : 0;
  },
  close() {
    aside.replaceChildren();
  },
};

function dismiss() {
  if (!panel.open) return false;
  panel.close();
  panel.onclose?.();
}
document.getElementById("close").addEventListener("click", dismiss);
key("Escape", "Close the panel", dismiss);

key("?", null, () => {
  const spelt = name => (name === " " ? "Space" : name.replace("Arrow", ""));
  const listed = bindings
    .filter(({words}) => words)
    .map(({names, words}) => [names.map(spelt).join("  "), words]);
  panel.show(
    "Help",
    make("p", {}, nav.querySelector(":scope > span").textContent),
    make("p", {}, "Pinch to zoom, or scroll with Ctrl held."),
    make("h3", {}, "Keys"),
    facts(listed),
  );
});
