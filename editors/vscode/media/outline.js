// A figure's geometry alone: new elements with no paint, no ids, no links and nothing that can run.

const SVG = "http://www.w3.org/2000/svg";
const TAGS = ["svg", "g", "path", "rect", "circle", "image", "text", "title"];
const ATTRIBUTES = ["viewBox", "transform", "d", "x", "y", "cx", "cy", "r", "width", "height", "class"];
ATTRIBUTES.push("font-size", "text-anchor", "data-id", "data-frame", "data-name");

function copy(source) {
  const made = document.createElementNS(SVG, source.localName === "image" ? "rect" : source.localName);
  for (const name of ATTRIBUTES) if (source.hasAttribute(name)) made.setAttribute(name, source.getAttribute(name));
  if (["text", "title"].includes(source.localName)) made.textContent = source.textContent;
  else made.append(...[...source.children].filter((child) => TAGS.includes(child.localName)).map(copy));
  return made;
}

export function outline(text) {
  // Even a style sheet that is only parsed is against the page's policy.
  const bare = text.replace(/<style>[^<]*<\/style>/g, "");
  const svg = copy(new DOMParser().parseFromString(bare, "image/svg+xml").documentElement);
  svg.querySelector(":scope > title")?.remove();
  return svg;
}
