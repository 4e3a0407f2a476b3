"""A table as LaTeX, for \\input. It needs booktabs, and shrinks to the line's width if graphicx is loaded."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from .. import tex_text
from ..formulas import has_math, plain, runs
from .model import Cell, Line, Row, TableContent, placed

_FIT = (
    r"\ifdim\wd2>\linewidth\ifdefined\resizebox"
    r"\sbox2{\resizebox{\linewidth}{!}{\usebox2}}\fi\fi"
)
_BOLD = (
    r"% A bold number, as wide as a plain one, so that the digits line up in any font.",
    r"\def\netfigbold#1{{\sbox4{#1}\ifdefined\resizebox\resizebox{\wd4}{\height}{\textbf{#1}}"
    r"\else\textbf{#1}\fi}}%",
)
_LONG_NOTE = 300
"""A note of more characters fills any line, and may be too long for TeX to measure."""


def to_tex(table: TableContent, warn: Callable[[str], None]) -> str:
    has_bold = any(map(_is_bold_number, (cell for row in table.rows() for cell in row)))
    lines = [r"\begingroup\small", *(_BOLD if has_bold else ()), r"\sbox2{%", *_tabular(table), "}%"]
    if table.title:
        title = rf"{{\raggedright\bfseries {escaped(table.title)}\par}}\smallskip"
        lines += [r"\sbox2{\begin{minipage}{\wd2}", title, r"\usebox2", r"\end{minipage}}%"]
    lines += [*_notes(table.notes), _FIT, r"\noindent\usebox2", r"\endgroup"]
    if table.caption or table.label:
        label = rf"\label{{{table.label}}}" if table.label else ""
        caption = rf"\caption{{{escaped(table.caption)}}}{label}"
        lines = [r"\begin{table}[tbp]", r"\centering", caption, r"\smallskip", *lines, r"\end{table}"]
    if beyond := tex_text.beyond("".join(lines)):
        named = ", ".join(f"'{each}' (U+{ord(each):04X})" for each in beyond[:3]) + " and more" * (
            len(beyond) > 3
        )
        warn(
            f"pdflatex cannot set {named}, and shows a question mark; XeLaTeX and LuaLaTeX are given the text"
        )
    packages = "booktabs,graphicx" + (",amsmath,amssymb" if any(map(has_math, table.texts())) else "")
    return "\n".join([rf"% Made by netfig. It needs \usepackage{{{packages}}}.", *lines, ""])


def escaped(text: str) -> str:
    return "".join(
        tex_text.escaped(run, _by_engine) if isinstance(run, str) else f"${run.tex}$" for run in runs(text)
    )


def _by_engine(letters: str) -> str:
    return rf"\ifdefined\Umathchar{{}}{letters}\else?\fi{{}}"


def _notes(notes: Sequence[str]) -> Iterator[str]:
    """They are as wide as the table, or wider up to the line's width if they need it."""
    if not notes:
        return
    longest = max(notes, key=lambda note: len(plain(note)))
    if len(plain(longest)) > _LONG_NOTE:
        yield r"\dimen4=\linewidth"
    else:
        yield rf"\sbox4{{\footnotesize {escaped(longest)}}}% Only measured."
        yield r"\dimen4=\ifdim\wd4>\linewidth\linewidth\else\wd4 \fi"
    yield r"\ifdim\dimen4<\wd2 \dimen4=\wd2 \fi"
    yield r"\sbox2{\begin{minipage}{\dimen4}\centerline{\usebox2}"
    yield r"\smallskip\footnotesize\raggedright"
    yield from (rf"{escaped(note)}\par" for note in notes)
    yield r"\end{minipage}}%"


def _is_bold_number(cell: Cell) -> bool:
    return cell.bold and cell.value is not None and len(cell.lines) == 1


def _tabular(table: TableContent) -> Iterator[str]:
    count = len(table.aligns)
    spreads = [""] * count
    for column, cell in (pair for row in table.body() for pair in placed(row)):
        spreads[column] = max(spreads[column], cell.spread, key=len)
    yield rf"\begin{{tabular}}[t]{{{''.join(align[0] for align in table.aligns)}}}"
    yield r"\toprule"
    for row in table.head:
        yield _row(table, row, [""] * count)
        spans = [(at + 1, at + cell.span) for at, cell in placed(row) if cell.lines]
        if row is not table.head[-1] and spans:
            yield " ".join(rf"\cmidrule(lr){{{first}-{last}}}" for first, last in spans)
    for index, group in enumerate(table.groups):
        if index or table.head:
            yield r"\midrule"
        if group.heading:
            yield rf"\multicolumn{{{count}}}{{l}}{{\itshape {escaped(group.heading)}}} \\"
        is_tall = table.is_tall(index)
        for number, row in enumerate(group.rows):
            if number and is_tall:
                yield r"\addlinespace"
            yield _row(table, row, spreads)
    yield r"\bottomrule"
    yield r"\end{tabular}%"


def _row(table: TableContent, row: Row, spreads: Sequence[str]) -> str:
    cells = []
    for column, cell in placed(row):
        align = table.align(column, cell)
        text = _cell(cell, align[0], spreads[column] if align == "right" and cell.span == 1 else "")
        if cell.span > 1 or align != table.aligns[column]:
            text = rf"\multicolumn{{{cell.span}}}{{{align[0]}}}{{{text}}}"
        cells.append(text)
    return _guarded(" & ".join(cells)) + r" \\"


def _guarded(text: str) -> str:
    r"""The \\ or the rule before a line would take a leading [, ( or * for its own."""
    return "{}" + text if text.lstrip()[:1] in ("[", "(", "*") else text


def _cell(cell: Cell, align: str, widest: str) -> str:
    """`widest` is the column's longest spread. Room is left for it, so that the means line up."""
    parts = [_stack(cell.lines, align), *([escaped(cell.spread)] if cell.spread else [])]
    if _is_bold_number(cell):
        parts = [rf"\netfigbold{{{part}}}" for part in parts]
    text = r"\,$\pm$\,".join(parts)
    if cell.bold and not _is_bold_number(cell):
        text = rf"\textbf{{{text}}}"
    if cell.italic:
        text = rf"\textit{{{text}}}"
    if cell.mark:
        mark = rf"\textsuperscript{{{escaped(cell.mark)}}}"
        text += rf"\rlap{{{mark}}}" if align == "r" else mark
    if cell.spread and len(widest) > len(cell.spread):
        text += rf"\hphantom{{{'0' * (len(widest) - len(cell.spread))}}}"
    elif widest and not cell.spread:
        text += rf"\hphantom{{\,$\pm$\,{escaped(widest)}}}"
    return text


def _stack(lines: Sequence[Line], align: str) -> str:
    if len(lines) < 2:
        return "".join(map(_line, lines))
    inner = _guarded(_line(lines[0]))
    for above, line in pairwise(lines):
        room = "" if isinstance(above, str) and isinstance(line, str) else r"\addlinespace[2pt]"
        inner += f" \\\\{room}\n    {_guarded(_line(line))}"
    return rf"\begin{{tabular}}{{@{{}}{align}@{{}}}}{inner}\end{{tabular}}"


def _line(line: Line) -> str:
    if isinstance(line, str):
        text = line.lstrip(" ")
        return r"\quad " * (text != line) + escaped(text)
    return rf"$\left[\,\mbox{{{_stack(line.lines, 'l')}}}\,\right]$\,{escaped(line.after)}"
