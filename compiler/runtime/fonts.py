"""Finds and reads the font that a view's theme names."""

from __future__ import annotations

import re
from pathlib import Path

from ...grammar.diagnostics import did_you_mean
from ...renderers.text import BUILT_IN
from ..operator import Options, StepError
from ..operator.style import FigureOptions
from .context import StepContext

_OPTION = ("theme", "font")
_LIKE = {
    "sans": ("arial", "helvetica", "liberationsans", "sansserif"),
    "serif": ("times", "timesnewroman", "liberationserif"),
    "mono": ("courier", "couriernew", "liberationmono", "monospace"),
    "cm": ("computermodern", "latinmodern", "latinmodernroman", "cmuserif"),
}
"""What stands in for a family that is not installed."""


def with_font(ctx: StepContext, options: Options) -> Options:
    """The options with the key of a font that has been read in the place of its family or its files."""
    if not isinstance(options, FigureOptions) or options.theme.font in BUILT_IN:
        return options
    theme = options.theme.model_copy(update={"font": _key(ctx, options.theme.font)})
    return options.model_copy(update={"theme": theme})


def _key(ctx: StepContext, font: str | list[str]) -> str:
    from ...renderers.fonts.face import FontError
    from ...renderers.fonts.family import load, read_face
    from ...renderers.fonts.installed import SUFFIXES

    trusted = True
    if isinstance(font, list) or font.lower().endswith(SUFFIXES) or "/" in font:
        trusted = not ctx.host.root
        names = [font] if isinstance(font, str) else dict.fromkeys(font)
        files = [(name, ctx.read(name, option=_OPTION), 0) for name in names]
    elif isinstance(found := _installed(font), str):
        return found
    else:
        files = [(str(path), _read_installed(ctx, path), index) for path, index in found]
    faces, problems = [], []
    for name, data, index in files:
        try:
            faces.append(read_face(data, index, trusted=trusted))
        except FontError as problem:
            message = f"the font '{name}' cannot be used: {problem}"
            problems.append(StepError(message, option=_OPTION, hint=problem.hint))
    if problems and (not faces or isinstance(font, list)):
        raise problems[0]
    return load(faces)


def _simple(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _installed(name: str) -> list[tuple[Path, int]] | str:
    """The family's files, or the built-in font that stands in for it."""
    from ...renderers.fonts.installed import installed

    if _simple(name) in BUILT_IN:
        return _simple(name)
    fonts = installed()
    if found := [(each.path, each.index) for each in fonts if _simple(name) in map(_simple, each.families)]:
        return found
    if like := next((key for key, names in _LIKE.items() if _simple(name) in names), None):
        return like
    near = did_you_mean(
        name, dict.fromkeys([*BUILT_IN, *(family for each in fonts for family in each.families)])
    )
    hint = near or f"install it, name its .ttf or .otf file, or use one of {', '.join(BUILT_IN)}"
    raise StepError(f"no font called '{name}' is installed", option=_OPTION, hint=hint)


def _read_installed(ctx: StepContext, path: Path) -> bytes:
    """Safe mode allows the machine's own fonts, though they lie outside its folder."""
    if not ctx.host.root:
        return ctx.read(str(path), option=_OPTION)
    return path.read_bytes()
