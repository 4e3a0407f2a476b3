"""A Chart as one interactive HTML file that works offline."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from .chart import Chart
from .fonts.css import font_face
from .formulas import MARK, Formula, plain, runs
from .page import paper_of
from .spare_font import embedded_spare
from .svg import escape, to_svg
from .text import FONTS, css_families, formula_scale
from .theme import ink_on
from .vega import font_in, libraries, to_json
from .vega_text import StandIns, with_texts_changed

# Vega compiles its expressions to functions. Nothing at all may be fetched.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:; "
    "font-src data:"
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
const formulas = JSON.parse(document.getElementById("formulas").textContent);
const plain = text => Array.from(String(text), c => formulas[c] ?? c).join("");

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
    label.textContent = name && plain(name) + ": ";
    line.append(label, plain(text));
    return line;
  }));
  tip.style.left = tip.style.top = 0;
  tip.style.left = Math.max(0, Math.min(e.trueX + 14, innerWidth - tip.offsetWidth - 8)) + "px";
  tip.style.top = Math.max(0, Math.min(e.trueY + 14, innerHeight - tip.offsetHeight - 8)) + "px";
}

const settings = {mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false, tooltip: show};
// Vega measures its labels once, so the fonts must be there first.
const fonts = Promise.allSettled(Array.from(document.fonts, font => font.load()));
fonts.then(() => vegaEmbed(main, spec, settings)).then(({view}) => {
  window.view = view;
  main.setAttribute("aria-label", plain(spec.description || document.title));
  main.dataset.ready = "true";
});
"""

_SCREEN_PIXELS = 2.2
"""For one point, so that text of 6 pt is as large as a web page's."""


def _lettered(spec: Mapping[str, Any]) -> tuple[Mapping[str, Any], str, dict[str, str]]:
    """The spec, the fonts that it needs as CSS, and the plain spelling of each formula.

    Vega draws the chart anew in the browser, so each formula becomes one glyph of a font of the page's own.
    """
    font = font_in(spec)
    found = StandIns(spec, font, padded=False)
    styles = [(False, False), (True, False), (False, True)]
    if font in FONTS:
        families, css = embedded_spare(font, dict.fromkeys(styles, "".join(found.characters)))
    else:
        from .fonts.embedding import Subset

        used = Subset(font, found.characters, styles)
        families, css = css_families(font, used.name), used.css()
    if found.formulas:
        from .fonts.embedding import woff_of
        from .math.layout import laid_out

        trees = {
            glyph: run.tree
            for each, glyph in found.formulas.items()
            for run in runs(each)
            if isinstance(run, Formula)
        }
        boxes = {
            glyph: laid_out(tree).scaled(formula_scale(font), formula_scale(font))
            for glyph, tree in trees.items()
        }
        woff = woff_of("Formulas", {glyph: (box.outline, box.width) for glyph, box in boxes.items()})
        # The same face again keeps the browser from thickening it in a title.
        families, css = (
            f"Formulas, {families}",
            css + font_face("Formulas", woff) + font_face("Formulas", woff, True),
        )
    glyphed = with_texts_changed(
        dict(spec), lambda text: MARK.sub(lambda each: found.formulas[each[0]], text)
    )
    spellings = {glyph: plain(each) for each, glyph in found.formulas.items()}
    return {**glyphed, "config": {**spec.get("config", {}), "font": families}}, css, spellings


def to_html(chart: Chart) -> str:
    """The static picture is in the page too, for where scripts do not run."""
    scene = chart.scene()
    paper = paper_of(scene)
    lettered, fonts, spellings = _lettered(chart.spec)
    spec, formulas = (text.replace("<", "\\u003c") for text in (to_json(lettered), json.dumps(spellings)))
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
{_STYLE}{fonts}</style>
</head>
<body>
<main>
{to_svg(scene)}</main>
<p>{escape(usage)}</p>
<div id="tip" role="tooltip" hidden></div>
<script id="spec" type="application/json">{spec}</script>
<script id="formulas" type="application/json">{formulas}</script>
<script>{libraries()}</script>
<script>{{{_SCRIPT}}}</script>
</body>
</html>
"""
