"""Joins the directive to a build: draw after reading, and put the images in while writing."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.builders import Builder
from sphinx.environment import BuildEnvironment
from sphinx.errors import ConfigError
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.osutil import relative_uri

from ....compiler.runtime.atomic import write_atomically
from .. import markup
from ..embedding import STYLESHEET, Picture, Site
from .directive import EmbeddingCollector, NetfigDirective, Placeholder, embeddings_of
from .figures import Figures
from .tables import TableNodes

_FORMATS = {"image/svg+xml": "svg", "application/pdf": "pdf", "image/png": "png"}
_DARK_THEMES = {"furo", "pydata_sphinx_theme"}
_NO_FIGURES = {"changes", "coverage", "doctest", "gettext", "linkcheck"}
"""Builders whose output has no place for a figure, so that no model needs to run."""

_figures: WeakKeyDictionary[BuildEnvironment, Figures] = WeakKeyDictionary()
"""Kept beside the environment, which gets pickled."""


def setup(app: Sphinx) -> Any:
    app.add_config_value("netfig_dark", None, "", (bool, type(None)))
    app.add_config_value("netfig_params", {}, "", (dict,))
    app.add_config_value("netfig_safe", False, "", (bool, str))
    app.add_node(Placeholder)
    app.add_directive("netfig", NetfigDirective)
    app.add_env_collector(EmbeddingCollector)
    app.add_post_transform(InsertImages)
    app.connect("builder-inited", _add_stylesheet)
    app.connect("env-get-updated", _draw)
    app.connect("build-finished", _finish)
    return {"env_version": 1, "parallel_read_safe": True, "parallel_write_safe": True}


def _is_web(builder: Builder) -> bool:
    return builder.format == "html" and not getattr(builder, "embedded", False)


def _add_stylesheet(app: Sphinx) -> None:
    if _is_web(app.builder):
        # Now, because pages link to it by its checksum.
        target, style = Path(app.outdir, "_static", "netfig.css"), STYLESHEET.read_bytes()
        if not target.is_file() or target.read_bytes() != style:
            write_atomically(target, style)
        app.add_css_file(target.name)


def _has_dark_mode(app: Sphinx) -> bool:
    if app.config.netfig_dark is not None:
        return app.config.netfig_dark not in (False, "0")  # -D gives text.
    theme = getattr(app.builder, "theme", None)
    return theme is not None and any(Path(each).name in _DARK_THEMES for each in theme.get_theme_dirs())


def _safe_root(app: Sphinx) -> Path | None:
    """True stands for the source folder, and a path for a folder from conf.py's."""
    chosen = app.config.netfig_safe
    if chosen in (False, "0", ""):  # -D gives text.
        return None
    return Path(app.srcdir) if chosen in (True, "1") else Path(app.confdir, chosen)


def _draw(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Runs on every build, so an error repeats until it is fixed. Gives the pages to write again."""
    builder = app.builder
    if builder.name in _NO_FIGURES:
        return []
    try:
        params = json.loads(json.dumps({**app.config.netfig_params}))
    except (TypeError, ValueError) as problem:
        raise ConfigError(
            f"netfig_params must map names to text, numbers, lists or dicts: {problem}"
        ) from None
    format = next((_FORMATS[kind] for kind in builder.supported_image_types if kind in _FORMATS), "svg")
    site = Site(format, _is_web(builder) and _has_dark_mode(app), params, _safe_root(app))
    figures = _figures[env] = Figures(builder, site, embeddings_of(env))
    figures.draw(app.parallel)
    return figures.outdated()


def _finish(app: Sphinx, exception: Exception | None) -> None:
    if (figures := _figures.pop(app.env, None)) and exception is None:
        figures.finish()


class InsertImages(SphinxPostTransform):
    default_priority = 90
    """Before the transforms that download and convert images."""

    def run(self, **kwargs: Any) -> None:
        figures = _figures.get(self.env)
        for node in list(self.document.findall(Placeholder)):
            if figures is None or node.embedding not in figures.drawings:
                node.parent.remove(node)
                continue
            drawing = figures.drawings[node.embedding]
            parts = [part for picture in drawing.pictures for part in self._images(node, picture, figures)]
            if drawing.errors:
                text = drawing.errors
                parts = [nodes.literal_block(text, text, language="text", classes=["netfig-error"])]
            # A label that stands before the directive has put its id on the placeholder.
            parts[0]["ids"], parts[0]["names"] = node["ids"], node["names"]
            node.parent.replace(node, parts)
            figures.written(node.docname)

    def _images(self, node: Placeholder, picture: Picture, figures: Figures) -> list[nodes.Element]:
        if picture.table:
            builder = figures.builder
            return TableNodes(picture.table, _is_web(builder), builder.format == "latex").at(node)
        images = {mode: self._image(node, picture, mode, figures) for mode in picture.modes}
        if not _is_web(figures.builder):
            return list(images.values())
        folder = relative_uri(figures.builder.get_target_uri(node.docname), figures.builder.imagedir)
        before, after = markup.scroller(picture.least)
        parts: list[nodes.Element] = []
        for mode, page in zip(picture.modes, picture.pages):
            write_atomically(figures.copies / page, (figures.folder / page).read_bytes())
            words = images[mode]["alt"]
            parts.append(_raw(markup.frame(f"{folder}/{page}", mode, words, picture.width, picture.height)))
        parts.append(_raw(before))
        for mode, name in picture.modes.items():
            opening, closing = markup.link(f"{folder}/{name}", mode)
            parts += [_raw(opening), images[mode], _raw(closing)]
        # PyData hides the caption that follows a hidden image, so they are wrapped.
        return [nodes.container("", *parts, _raw(after))]

    def _image(self, node: Placeholder, picture: Picture, mode: str, figures: Figures) -> nodes.Element:
        uri = str(figures.folder / picture.modes[mode])
        self.env.images.add_file(node.docname, uri)
        image = nodes.image(uri=uri, candidates={"*": uri}, alt=node.get("alt", picture.description))
        image["classes"] = ["netfig-image", "no-scaled-link", *markup.MODES[mode], *node["classes"]]
        image.source, image.line = node.source, node.line
        if "align" in node:
            image["align"] = node["align"]
        if share := node.embedding.share:
            image["width"] = share
        if isinstance(node.parent, nodes.figure) and node.parent.get("align") in ("left", "right"):
            # A floating figure would otherwise grow as wide as its caption.
            node.parent["width"], image["width"] = share or f"{picture.width:.0f}pt", "100%"
        return image


def _raw(html: str) -> nodes.Element:
    return nodes.raw("", html, format="html")
