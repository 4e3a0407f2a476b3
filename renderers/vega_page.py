"""A Chart as one interactive HTML file that works offline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .chart import Chart
from .fonts.css import font_face
from .formulas import MARK, Formula, plain, plain_json, runs
from .scene import Interaction
from .shell.document import asset, document
from .spare_font import embedded_spare
from .svg import to_svg
from .text import FONTS, css_families, formula_scale
from .vega import font_in, libraries
from .vega_text import StandIns, with_texts_changed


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
    scene, extra = chart.scene(), chart.interaction or Interaction("")
    lettered, fonts, spellings = _lettered(chart.spec)
    return document(
        replace(scene, title=chart.title),
        to_svg(scene),
        hint=chart.spec.get("usermeta", {}).get("usage", ""),
        given={"spec": lettered, "formulas": spellings, "data": plain_json(extra.data)},
        scripts=[asset("chart.js"), f"drawn.then(() => {{\n{extra.script}\n}}).then(markReady);"],
        style=fonts + extra.style,
        library=libraries(),
    )
