"""A formula in ordinary characters, and as MathML."""

from __future__ import annotations

import re
import unicodedata
from html import escape

from .symbols import UNDERLINE, is_italic, styled
from .tree import Accent, Fenced, Fraction, Node, Root, Row, Scripts, Space, Stack, Symbol, Words, kind_of

_SUB = dict(zip("0123456789+−=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"))
_SUP = dict(zip("0123456789+−=()inT⊤′∗∘", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁱⁿᵀᵀ′*°"))


def as_plain(node: Node, tight: bool = False) -> str:
    """Letters stay ordinary ones, which screen readers speak and every font has, except in ℝ and its like."""
    match node:
        case Symbol():
            special = styled(node.character, node.alphabet)
            return special if node.alphabet == "double-struck" and special < "\uffff" else node.character
        case Words():
            return node.text.replace("\u2009", " ")
        case Space():
            return " " * (node.mu > 0)
        case Row():
            return _row(node, tight)
        case Scripts():
            return as_plain(node.base, tight) + _script(node.sub, _SUB, "_") + _script(node.sup, _SUP, "^")
        case Stack():
            return as_plain(Scripts(node.base, node.under, node.over), tight)
        case Fraction() if node.ruled:
            return f"{_grouped(node.top)}/{_grouped(node.bottom)}"
        case Fraction():
            return f"{_grouped(node.top)} choose {_grouped(node.bottom)}"
        case Root():
            return f"{_script(node.index, _SUP, '')}√{_grouped(node.body)}"
        case Accent():
            return unicodedata.normalize("NFC", _grouped(node.body) + node.character)
        case Fenced():
            rows = [as_plain(row, tight) for row in node.rows]
            return "".join(delimiter + row for delimiter, row in zip(node.delimiters, [*rows, ""]))


def _row(row: Row, tight: bool) -> str:
    text, before = "", "open"
    for at, item in enumerate(row.items):
        kind, words = kind_of(item), as_plain(item, tight)
        following = row.items[at + 1] if at + 1 < len(row.items) else None
        runs_on = following is not None and kind_of(following) in ("ord", "op")
        open_ended = isinstance(item, Fraction) or re.search(r"[_^]\w+$", words)
        between = kind == "rel" or (kind == "bin" and before in ("ord", "close", "inner"))
        if between and not tight:
            words = f" {words} "
        elif kind == "op":
            words = " " * (before in ("ord", "close")) + words + " " * runs_on
        elif (kind == "punct" and not tight) or (runs_on and open_ended):
            words += " "
        text, before = text + words, kind
    return re.sub(" +", " ", text).strip()


def _grouped(node: Node) -> str:
    return _bracketed(as_plain(node, tight=True))


def _bracketed(text: str) -> str:
    return text if len(text) < 2 or re.fullmatch(r"√?[\w.\u0300-\u036f]+", text) else f"({text})"


def _script(node: Node | None, small: dict[str, str], sign: str) -> str:
    text = as_plain(node, tight=True) if node else ""
    if node is None or all(character in small for character in text):
        return "".join(small[character] for character in text)
    return sign + (text if re.fullmatch(r"\([^()]*\)", text) else _bracketed(text))


def as_mathml(row: Row) -> str:
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_element(row)}</math>'


def _tag(name: str, *parts: Node | None, attributes: str = "") -> str:
    return f"<{name}{attributes}>{''.join(_element(part) for part in parts if part)}</{name}>"


def _element(node: Node) -> str:
    match node:
        case Symbol():
            return _symbol(node)
        case Words():
            name = "mi" if node.kind == "op" else "mtext"
            return f'<{name} mathvariant="{node.alphabet}">{escape(node.text)}</{name}>'
        case Space():
            return f'<mspace width="{node.mu / 18:.3f}em"/>'
        case Row():
            return _tag("mrow", *node.items)
        case Scripts():
            name = "msubsup" if node.sub and node.sup else "msub" if node.sub else "msup"
            return _tag(name, node.base, node.sub, node.sup)
        case Stack():
            name = "munderover" if node.under and node.over else "munder" if node.under else "mover"
            return _tag(name, node.base, node.under, node.over)
        case Fraction():
            return _tag("mfrac", node.top, node.bottom, attributes="" if node.ruled else ' linethickness="0"')
        case Root():
            return _tag("mroot" if node.index else "msqrt", node.body, node.index)
        case Accent() if node.character == UNDERLINE:
            return f'<munder accentunder="true">{_element(node.body)}<mo>{UNDERLINE}</mo></munder>'
        case Accent():
            return f'<mover accent="true">{_element(node.body)}<mo>{node.character}</mo></mover>'
        case Fenced():
            signs = [f'<mo stretchy="true">{each}</mo>' if each else "" for each in node.delimiters]
            rows = [*map(_element, node.rows), ""]
            return f"<mrow>{''.join(sign + row for sign, row in zip(signs, rows))}</mrow>"


def _symbol(symbol: Symbol) -> str:
    character = escape(symbol.character)
    if not (symbol.character.isalnum() or is_italic(symbol.character)):
        return f'<mo stretchy="false">{character}</mo>'
    name = "mn" if symbol.character.isdigit() else "mi"
    alphabet = symbol.alphabet or ("" if name == "mn" or is_italic(symbol.character) else "normal")
    return (
        f'<{name} mathvariant="{alphabet}">{character}</{name}>'
        if alphabet
        else f"<{name}>{character}</{name}>"
    )
