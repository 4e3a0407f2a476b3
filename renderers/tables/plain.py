"""A table as Markdown and as CSV. Neither has cells that span, so a header has all the texts above it."""

from __future__ import annotations

import csv
import io
import re

from ..formulas import plain, runs
from .model import Cell, Row, TableContent, placed, text_lines

_RULES = {"left": ":---", "center": ":---:", "right": "---:"}
# Dialects differ in what a backslash escapes, but all read an entity as its character.
_BY_BACKSLASH = re.compile(r"[\\`*_\[\]]|(?<=www)\.", re.IGNORECASE)
_BY_ENTITY = re.compile(r"[&<>|$~^{}@]|:(?=\S)|(?<=[=+])[=+]")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_IN_MATH = str.maketrans({"|": r"\vert ", "<": r"\lt ", ">": r"\gt "})
_OPENS_A_BLOCK = re.compile(r"^(\d*)([-+#=!?:.)/])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_HIDDEN_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*[-=+@])")


def to_markdown(table: TableContent) -> str:
    count = len(table.aligns)
    rows = [[_markdown(" ".join(texts)) for texts in table.headers()], [_RULES[a] for a in table.aligns]]
    for group in table.groups:
        if group.heading.strip():
            rows.append([f"*{_markdown(group.heading)}*", *[""] * (count - 1)])
        rows += [[_markdown_cell(cell) for cell in _unspanned(row)] for row in group.rows]
    parts = [f"**{_markdown(table.title)}**" if table.title.strip() else "", _paragraph(table.caption)]
    parts += ["\n".join(f"| {' | '.join(row)} |" for row in rows), *map(_paragraph, table.notes)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _markdown(text: str) -> str:
    parts = runs(_CONTROL.sub(" ", text).strip())
    return "".join(_literal(run) if isinstance(run, str) else _math(run.tex) for run in parts)


def _math(tex: str) -> str:
    """A bar would end the cell and an angle start a tag. Where math is not known, [a](b) would be a link."""
    return "$" + tex.replace(r"\|", r"\Vert ").translate(_IN_MATH).replace("](", "] (").strip() + "$"


def _literal(text: str) -> str:
    text = _BY_ENTITY.sub(lambda found: _ENTITIES.get(found[0], f"&#{ord(found[0])};"), text)
    return _BY_BACKSLASH.sub(r"\\\g<0>", text)


def _paragraph(text: str) -> str:
    return _OPENS_A_BLOCK.sub(lambda found: f"{found[1]}&#{ord(found[2])};", _markdown(text))


def _markdown_cell(cell: Cell) -> str:
    text = "<br>".join(filter(None, map(_markdown, text_lines(cell.lines))))
    if cell.spread:
        text += f" ± {_markdown(cell.spread)}"
    stars = "*" * (2 * cell.bold + cell.italic) if text else ""
    return stars + text + stars + (f"<sup>{_markdown(cell.mark)}</sup>" if cell.mark else "")


def _unspanned(row: Row) -> list[Cell]:
    return [each for cell in row for each in (cell, *[Cell()] * (cell.span - 1))]


def to_csv(table: TableContent) -> str:
    """One header and one record for each row. A group's heading, a spread and a mark have columns.

    So have the notes, which are in the last record: lines after it would not be a table's.
    """
    cells = [pair for row in table.body() for pair in placed(row)]
    spreads = {column for column, cell in cells if cell.spread}
    marks = {column for column, cell in cells if cell.mark}
    grouped = any(group.heading for group in table.groups)
    header = ["Group"] if grouped else []
    for column, texts in enumerate(table.headers()):
        extras = [word for word, own in (("spread", spreads), ("mark", marks)) if column in own]
        header += [_inert(" ".join(words)) for words in (texts, *([*texts, word] for word in extras))]
    records = [header]
    for group in table.groups:
        for row in group.rows:
            record = [_inert(group.heading)] if grouped else []
            for column, cell in enumerate(_unspanned(row)):
                record.append("" if cell.is_blank else _field(cell.value, cell.text))
                if column in spreads:
                    record.append(_field(cell.spread_value, cell.spread))
                if column in marks:
                    record.append(_inert(cell.mark))
            records.append(record)
    if table.notes and records[1:]:
        for record, text in zip(records, ["Notes", *[""] * (len(records) - 2), " ".join(table.notes)]):
            record.append(_inert(text))
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(records)
    return file.getvalue()


def _field(value: float | None, text: str) -> str:
    return _inert(text) if value is None else str(value)


def _inert(text: str) -> str:
    """A spreadsheet runs text that begins with a sign, unless an apostrophe comes first.

    In many countries it splits a line at semicolons, so a cell may begin after one of those too.
    """
    if _NUMBER.fullmatch(text := plain(text)):
        return text
    text = _HIDDEN_FORMULA.sub("'", _CONTROL.sub(" ", text))
    return "'" + text if _FORMULA.match(text) else text
