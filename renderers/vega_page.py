"""A Chart as one interactive HTML file that works offline."""

from __future__ import annotations

from .chart import Chart
from .page import paper_of
from .svg import escape, to_svg
from .theme import ink_on
from .vega import libraries, to_json

# Vega compiles its expressions to functions. Nothing at all may be fetched.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:"
)

_STYLE = """
body { margin: 0; padding: 16px; font: 13px/1.4 Arial, Helvetica, sans-serif;
  background: var(--paper); color: var(--ink) }
main, p { max-width: var(--width); margin: 0 auto }
main svg { display: block; width: 100%; height: auto; user-select: none }
p { padding-top: 8px; opacity: .7 }
#tip { position: fixed; max-width: 32em; padding: 6px 9px; border-radius: 4px; overflow-wrap: anywhere;
  pointer-events: none; background: var(--paper); border: 1px solid #888; box-shadow: 0 2px 6px #0003 }
#tip img { display: block; max-width: 100% }
"""

_SCRIPT = """
const main = document.querySelector("main"), tip = document.getElementById("tip");
const spec = JSON.parse(document.getElementById("spec").textContent);

// The chart is laid out in points and shown larger, but Vega reads the pointer as if it were not.
function unscale(e) {
  const svg = main.querySelector("svg"), box = svg.getBoundingClientRect();
  const scale = box.width / svg.viewBox.baseVal.width;
  Object.defineProperties(e, {
    trueX: {value: e.clientX}, trueY: {value: e.clientY},
    clientX: {value: box.left + (e.clientX - box.left) / scale},
    clientY: {value: box.top + (e.clientY - box.top) / scale},
  });
}
for (const kind of ["pointer", "mouse"])
  for (const action of ["down", "move", "up", "over", "out"]) addEventListener(kind + action, unscale, true);
for (const name of ["click", "dblclick", "wheel"]) addEventListener(name, unscale, true);

function show(handler, e, item, value) {
  tip.hidden = value == null || value === "";
  if (tip.hidden) return;
  const facts = typeof value === "object" ? Object.entries(value) : [["", value]];
  tip.replaceChildren(...facts.map(([name, text]) => {
    if (name === "image" && String(text).startsWith("data:image/"))
      return Object.assign(new Image(), {src: text, alt: name});
    const line = document.createElement("div"), label = document.createElement("b");
    label.textContent = name && name + ": ";
    line.append(label, String(text));
    return line;
  }));
  tip.style.left = tip.style.top = 0;
  tip.style.left = Math.max(0, Math.min(e.trueX + 14, innerWidth - tip.offsetWidth - 8)) + "px";
  tip.style.top = Math.max(0, Math.min(e.trueY + 14, innerHeight - tip.offsetHeight - 8)) + "px";
}

const settings = {mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false, tooltip: show};
vegaEmbed(main, spec, settings).then(({view}) => {
  window.view = view;
  main.setAttribute("aria-label", spec.description || document.title);
  main.dataset.ready = "true";
});
"""

_SCREEN_PIXELS = 2.2
"""For one point, so that text of 6 pt is as large as a web page's."""


def to_html(chart: Chart) -> str:
    """The static picture is in the page too, for where scripts do not run."""
    scene = chart.scene()
    paper = paper_of(scene)
    spec = to_json(chart.spec).replace("<", "\\u003c")
    usage = chart.spec.get("usermeta", {}).get("usage", "")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(chart.title or "Figure")}</title>
<style>
:root {{ --paper: {paper}; --ink: {ink_on(paper)}; --width: {chart.width * _SCREEN_PIXELS:.0f}px }}
{_STYLE}</style>
</head>
<body>
<main>
{to_svg(scene)}</main>
<p>{escape(usage)}</p>
<div id="tip" role="tooltip" hidden></div>
<script id="spec" type="application/json">{spec}</script>
<script>{libraries()}</script>
<script>{{{_SCRIPT}}}</script>
</body>
</html>
"""
