"""The head of a TikZ file: its colours, its styles, and the few macros that they rest on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ..scene import Paint
from .model import Label

SET_AT = 10
"""In points. Text is set at this size and then scaled, since TeX's own fonts come in a few sizes only."""

_WORDS = r"""% words={size}{leading}: text in the document's font, narrowed if it is wider than its `room`.
\tikzset{
  room/.store in=\netfigroom, indent/.store in=\netfigindent, upright/.code={\def\netfigturn{90}},
  words/.style 2 args={inner sep=0, outer sep=0, font=\linespread{1}\fontsize{10}{#2}\selectfont,
    execute at begin node={\setbox0=\hbox\bgroup}, execute at end node={\egroup\netfigwords{#1}}},
}
% All text shrinks alike if the document's font sets a sample wider than planned: {width at 10 pt}{sample}.
\def\netfigsample#1#2{\setbox0=\hbox{\fontsize{10}{10}\selectfont#2}%
  \ifdim\wd0>#1pt \pgfmathsetmacro\netfigscale{#1/\wd0}\fi}
\def\netfigscale{1}\def\netfigroom{5000}\def\netfigindent{0}\def\netfigturn{0}
\def\netfigwords#1{%
  \dimen0=\ht0 \divide\dimen0 by\baselineskip \multiply\dimen0 by\baselineskip
  \ht0=\dimexpr\dimen0+7pt\relax \dp0=0pt \dimen0=#1bp \dimen0=\netfigscale\dimen0 \divide\dimen0 by 10
  \setbox2=\hbox{\scalebox{\csname strip@pt\endcsname\dimen0}{\box0}}%
  \ifdim\wd2>\netfigroom bp \setbox2=\hbox{\resizebox{\netfigroom bp}{\height}{\box2}}\fi
  \kern\netfigindent bp \ifnum\netfigturn=0 \box2 \else\rotatebox{90}{\box2}\fi}"""

_LETTERS = r"""% Letters that the document's font may lack: {one of their codes}{text}{width}{their picture}.
\def\netfigletters#1#2#3#4{%
  \ifnum\ifdefined\Umathchar\iffontchar\font"#1 1\else0\fi\else0\fi=1 #2\else
  \begin{pgfpicture}\pgfsetbaseline{0pt}\pgfpathrectangle{\pgfpointorigin}{\pgfpoint{#3bp}{7bp}}%
  \pgfusepath{use as bounding box}\csname pgfsys@invoke\endcsname{#4}\end{pgfpicture}\fi}"""

_BITMAP = r"""% A bitmap, as PDF holds it: {place}{width}{height}{format}{data}.
\def\netfigbitmap#1#2#3#4#5{\node[inner sep=0, outer sep=0, anchor=south west] at #1
  {\csname pgfsys@beginpurepicture\endcsname
   \csname pgfsys@invoke\endcsname{q #2 0 0 #3 0 0 cm BI /BPC 8 #4 ID #5> EI Q}%
   \csname pgfsys@endpurepicture\endcsname};}"""

_HEAD = r"""\pgfarrowsdeclare{NAME}{NAME}{\pgfarrowsleftextend{0bp}\pgfarrowsrightextend{AHEADbp}}
  {\pgfpathmoveto{\pgfqpoint{AHEADbp}{0bp}}\pgfpathlineto{\pgfqpoint{-BEHINDbp}{HALFbp}}%
   \pgfpathlineto{\pgfqpoint{-BEHINDbp}{-HALFbp}}\pgfusepathqfill}"""

_DOT = r"""\pgfarrowsdeclare{NAME}{NAME}{\pgfarrowsleftextend{0bp}\pgfarrowsrightextend{0bp}}
  {\pgfpathcircle{\pgfpointorigin}{RADIUSbp}\pgfusepathqfill}"""

MACROS = {"letters": _LETTERS, "bitmap": _BITMAP}


def number(value: float) -> str:
    text = f"{value:.2f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


class Styles:
    """Gives a name to each look, after the first thing that has it."""

    def __init__(self) -> None:
        self._styles: dict[tuple[str, ...], str] = {}
        self._colors: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._macros: dict[str, str] = {}

    def _numbered(self, name: str) -> str:
        self._counts[name] += 1
        return name if self._counts[name] == 1 else f"{name} {self._counts[name]}"

    def _style(self, name: str, options: list[str], *, shared: bool) -> str:
        key = ("" if shared else name, *options)
        if key not in self._styles:
            self._styles[key] = self._numbered(name)
        return self._styles[key]

    def color(self, color: str, name: str) -> str:
        if color not in self._colors:
            self._colors[color] = self._numbered(name.replace(" ", "-")).replace(" ", "-")
        return self._colors[color]

    def shape(self, kind: str, noun: str, paint: Paint, *more: str) -> str:
        options = []
        if paint.fill:
            options.append(f"fill={self.color(paint.fill, f'{kind} fill')}")
        if paint.stroke:
            options += [
                f"draw={self.color(paint.stroke, f'{kind} ink')}",
                f"line width={number(paint.width)}bp",
            ]
        if paint.stroke and paint.dash:
            lengths = paint.dash * (1 + len(paint.dash) % 2)
            steps = (f"{'off' if at % 2 else 'on'} {number(each)}bp" for at, each in enumerate(lengths))
            options.append(f"dash pattern={' '.join(steps)}")
        if paint.opacity < 1:
            options += [f"opacity={paint.opacity:.3g}", "text opacity=1"]
        return self._style(f"{kind} {noun}", [*options, *more], shared=noun in ("area", "line"))

    def words(self, label: Label) -> list[str]:
        """The options that set a label, short of its place."""
        text = label.first
        options = [f"words={{{number(text.size)}}}{{{number(SET_AT * label.leading)}}}"]
        options.append(f"text={self.color(text.color, 'text color')}")
        if text.bold or text.italic:
            options.append("node font=" + r"\bfseries" * text.bold + r"\itshape" * text.italic)
        return options

    def text(self, label: Label, kind: str) -> str:
        return self._style(f"{'bold' if label.first.bold else kind} text", self.words(label), shared=True)

    def head(self, length: float) -> str:
        """TeX keeps an arrow's tip by its name for the whole document, so the name says its size."""
        name = f"netfig{round(100 * length)}"
        sizes = {"AHEAD": 0.8 * length, "BEHIND": 0.2 * length, "HALF": length / 2}
        self._macros[name] = _filled(_HEAD, name, sizes)
        return name

    def dot(self, radius: float) -> str:
        name = f"netfigdot{round(100 * radius)}"
        self._macros[name] = _filled(_DOT, name, {"RADIUS": radius})
        return name

    def need(self, macro: str) -> None:
        self._macros[macro] = MACROS[macro]

    def lines(self) -> Iterator[str]:
        yield from _WORDS.splitlines()
        for macro in self._macros.values():
            yield from macro.splitlines()
        for color, name in self._colors.items():
            yield rf"\definecolor{{{name}}}{{HTML}}{{{color[1:].upper()}}}"
        yield r"\tikzset{"
        for (_, *options), name in self._styles.items():
            yield f"  {name}/.style={{{', '.join(options)}}},"
        yield "}"


def _filled(template: str, name: str, sizes: dict[str, float]) -> str:
    for key, size in sizes.items():
        template = template.replace(key, number(size))
    return template.replace("NAME", name)
