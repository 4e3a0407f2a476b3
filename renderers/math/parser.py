"""From TeX to a tree. It knows a closed list of commands, so what it accepts is safe to hand to LaTeX."""

from __future__ import annotations

import difflib
import re
import unicodedata
from dataclasses import replace
from itertools import accumulate

from . import symbols as s
from .tree import (
    Accent,
    Fenced,
    FormulaError,
    Fraction,
    Kind,
    Node,
    Root,
    Row,
    Scripts,
    Space,
    Stack,
    Symbol,
    Words,
)

MAX_FORMULA, MAX_FORMULA_DEPTH = 1000, 30
_TOKEN = re.compile(r"\\(?:[a-zA-Z]+|.?)|.", re.DOTALL)
_FRACTIONS = ("frac", "tfrac", "dfrac")
_ARROWS = {"xrightarrow": "→", "xleftarrow": "←"}
_STACKS = ("overset", "underset", "stackrel")
_OTHERS = ("sqrt", "binom", "left", "right", "middle", "not", "operatorname", "bmod", "pmod")
_TABLES = (s.SYMBOLS, s.FUNCTIONS, s.SPACES, s.ACCENTS, s.WIDE_ACCENTS, s.BIG, s.CLASSES, s.IGNORED)
_FONTS = (s.FONT_COMMANDS, s.FONT_SWITCHES, s.TEXT_COMMANDS)
KNOWN = frozenset(
    name for table in (*_TABLES, *_FONTS, _FRACTIONS, _ARROWS, _STACKS, _OTHERS) for name in table
)
_TALL = ("begin", "\\", "underbrace", "overbrace", "substack")
_IN_TEXT = {"^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}


def parse(source: str) -> tuple[str, Row, tuple[int, ...]]:
    """The source as LaTeX needs it, its tree, and where in the source each of the tree's items ends."""
    if len(source) > MAX_FORMULA:
        raise FormulaError(f"it is longer than {MAX_FORMULA:,} characters (MAX_FORMULA)")
    parser = _Parser(source)
    tree = parser.row("", ())
    offsets = [0, *accumulate(map(len, parser.tokens))]
    # A switch such as \bf would not reach past a break.
    switches = any(token[1:] in s.FONT_SWITCHES for token in parser.tokens)
    return "".join(parser.tex).strip(), tree, () if switches else tuple(offsets[at] for at in parser.ends)


class _Parser:
    def __init__(self, source: str) -> None:
        self.tokens: list[str] = _TOKEN.findall(source)
        self.tex = list(self.tokens)
        self.at = self.depth = 0
        self.ends: list[int] = []

    def peek(self) -> str:
        """The next token that is no space, or nothing at the end."""
        while self.at < len(self.tokens) and self.tokens[self.at].isspace():
            self.tex[self.at] = " "
            self.at += 1
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self) -> str:
        token = self.peek()
        self.at += bool(token)
        return token

    def row(self, alphabet: str, ends: tuple[str, ...]) -> Row:
        """Up to one of `ends`, which is not taken."""
        items: list[Node] = []
        while (token := self.peek()) not in ends:
            if not token and not ends:
                break
            if not token:
                opener = {"}": "{", "]": "["}.get(ends[0], r"\left")
                raise FormulaError(f"a {opener} is never closed", f"add {ends[0]}")
            if token[1:] in s.FONT_SWITCHES:
                alphabet = s.FONT_SWITCHES[self.take()[1:]]
            elif token[1:] in s.IGNORED:
                self.take()
                self.tex[self.at - 1] = " "
            elif token in ("_", "^", "'"):
                base = items.pop() if items and not isinstance(items[-1], Space) else Row(())
                items.append(self.scripts(base, alphabet))
            else:
                items.append(self.atom(alphabet))
            if not self.depth and items:
                self.ends[len(items) - 1 :] = [self.at]
        return Row(tuple(items))

    def scripts(self, base: Node, alphabet: str) -> Scripts:
        found: dict[str, Node] = {}
        while (token := self.peek()) in ("_", "^", "'"):
            side = "_" if token == "_" else "^"
            if side in found:
                name = "subscripts" if side == "_" else "superscripts"
                raise FormulaError(f"it has two {name} in a row", f"group them, as in x{side}{{a{side}b}}")
            parts: list[Node] = []
            while side == "^" and self.peek() == "'":
                self.take()
                parts.append(Symbol("′"))
            if not parts or self.peek() == "^":
                parts.append(self.argument(self.take(), alphabet))
            found[side] = parts[0] if len(parts) == 1 else Row(tuple(parts))
        return Scripts(base, found.get("_"), found.get("^"))

    def argument(self, owner: str, alphabet: str) -> Node:
        token = self.peek()
        if token in ("", "}", "_", "^", "'") or token[1:] in (*s.IGNORED, *s.FONT_SWITCHES):
            raise FormulaError(f"{owner} lacks an argument", f"write {owner}{{...}}")
        start = self.at
        node = self.atom(alphabet)
        is_letter = self.tex[start][0] != "\\" or (isinstance(node, Symbol) and node.character.isalpha())
        if token != "{" and (self.at > start + 1 or token == "~" or not is_letter):
            # LaTeX takes some commands as arguments only in braces.
            self.tex[start] = "{" + self.tex[start]
            self.tex[self.at - 1] += "}"
        return node.items[0] if isinstance(node, Row) and len(node.items) == 1 and token == "{" else node

    def optional(self, alphabet: str) -> Node | None:
        if self.peek() != "[":
            return None
        self.take()
        row = self.row(alphabet, ("]",))
        self.take()
        return row

    def atom(self, alphabet: str) -> Node:
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH:
            raise FormulaError(f"it is nested more than {MAX_FORMULA_DEPTH} deep (MAX_FORMULA_DEPTH)")
        token = self.take()
        node = self.command(token[1:], alphabet) if token[0] == "\\" else self.character(token, alphabet)
        self.depth -= 1
        return node

    def character(self, token: str, alphabet: str) -> Node:
        if token == "{":
            row = self.row(alphabet, ("}",))
            self.take()
            return row
        if token == "~":
            return Space(s.SPACES[" "])
        if token.isascii() and token.isalnum():
            return Symbol(token, "ord", alphabet)
        if token in s.KEYS or token == "−":
            self.tex[self.at - 1] = key = token.replace("−", "-")
            return Symbol(*s.KEYS[key], alphabet)
        if token == "}":
            raise FormulaError("a } closes nothing", r"a brace that is to be seen is written \}")
        if token in s.COMMANDS and token != "&":
            name = s.COMMANDS[token]
            self.tex[self.at - 1] = s.STANDARD.get(name, f"\\{name}") + " " * name.isalpha()
            return Symbol(*s.SYMBOLS[name], alphabet)
        hint = r"write \&" if token == "&" else "put it outside the dollar signs"
        raise FormulaError(f"{token!r} cannot stand in a formula", hint)

    def command(self, name: str, alphabet: str) -> Node:
        own = f"\\{name}"
        if name in s.STANDARD:
            self.tex[self.at - 1] = s.STANDARD[name]
        if name in s.SYMBOLS:
            return Symbol(*s.SYMBOLS[name], alphabet)
        if name in s.FUNCTIONS:
            return Words(s.FUNCTIONS[name], "op")
        if name in s.SPACES:
            return Space(s.SPACES[name])
        if name in s.FONT_COMMANDS:
            inner = s.FONT_COMMANDS[name]
            if alphabet == "bold-italic":
                inner = {"script": "bold-script", "normal": "bold"}.get(inner, inner)
            return self.argument(own, inner)
        if name in s.TEXT_COMMANDS:
            return Words(self.text(own), "ord", s.TEXT_COMMANDS[name])
        if name in s.ACCENTS or name in s.WIDE_ACCENTS:
            character = s.ACCENTS.get(name) or s.WIDE_ACCENTS[name]
            return Accent(self.argument(own, alphabet), character, name in s.WIDE_ACCENTS)
        if name in s.CLASSES:
            return Row((self.argument(own, alphabet),), s.CLASSES[name])
        if name in s.BIG:
            height, kind = s.BIG[name]
            character = self.delimiter(own)
            return Symbol(character, kind, height=height) if character else Row(())
        return self.structure(name, alphabet)

    def structure(self, name: str, alphabet: str) -> Node:
        own = f"\\{name}"
        if name in _FRACTIONS or name == "binom":
            fraction = Fraction(self.argument(own, alphabet), self.argument(own, alphabet), name != "binom")
            return fraction if fraction.ruled else Row((Fenced(("(", ")"), (Row((fraction,)),)),))
        if name == "sqrt":
            index = self.optional(alphabet)
            return Root(self.argument(own, alphabet), index)
        if name in _ARROWS:
            under = self.optional(alphabet)
            return Stack(Symbol(_ARROWS[name], "rel"), under, self.argument(own, alphabet), stretched=True)
        if name in _STACKS:
            small, base = self.argument(own, alphabet), self.argument(own, alphabet)
            base = Row((base,), "rel") if name == "stackrel" else base
            return Stack(base, small, None) if name == "underset" else Stack(base, None, small)
        if name == "left":
            return self.fenced(alphabet)
        if name == "operatorname":
            if self.peek() == "*":
                self.take()
            return Row((self.argument(own, "normal"),), "op")
        if name == "bmod":
            return Words("mod", "bin")
        if name == "pmod":
            words = (Space(8), Symbol("(", "open"), Words("mod"), Space(6))
            return Row((*words, self.argument(own, alphabet), Symbol(")", "close")))
        if name == "not":
            return self.negated(self.argument(own, alphabet))
        raise _unknown(name)

    def negated(self, node: Node) -> Symbol:
        if (
            isinstance(node, Symbol)
            and len(both := unicodedata.normalize("NFC", node.character + "\u0338")) == 1
        ):
            return replace(node, character=both)
        raise FormulaError(r"\not has no relation to strike through", r"write it as in \not\in")

    def fenced(self, alphabet: str) -> Fenced:
        delimiters, rows, token = [self.delimiter(r"\left")], [], ""
        while token != r"\right":
            rows.append(self.row(alphabet, (r"\right", r"\middle")))
            token = self.take()
            delimiters.append(self.delimiter(token))
        return Fenced(tuple(delimiters), tuple(rows))

    def delimiter(self, owner: str) -> str:
        """Empty for the full stop, which shows nothing."""
        token = self.take()
        nothing: tuple[str, Kind] = ("?", "ord")
        named, _ = s.SYMBOLS.get(token[1:], nothing) if token[1:] else s.KEYS.get(token, nothing)
        character = {"<": "⟨", ">": "⟩", ".": ""}.get(token, named)
        if character not in s.DELIMITERS:
            raise FormulaError(f"{owner} lacks a bracket", f"write it as in {owner}( or {owner}.")
        return character

    def text(self, owner: str) -> str:
        if self.take() != "{":
            raise FormulaError(f"{owner} lacks an argument", f"write {owner}{{...}}")
        letters, depth = "", 1
        for self.at in range(self.at, len(self.tokens)):  # noqa: B020
            token = self.tokens[self.at]
            depth += (token == "{") - (token == "}")
            if not depth:
                self.at += 1
                return letters
            if token not in ("{", "}"):
                letters += self.letter(token, owner)
        raise FormulaError("a { is never closed", "add }")

    def letter(self, token: str, owner: str) -> str:
        if token in (" ", "~", "\\ ", r"\,"):
            return "\u2009" if token == r"\," else " "
        letter = token[-1]
        if letter in "_%#&${}" and len(token) <= 2:
            self.tex[self.at] = f"\\{letter}"
        elif token[0] == "\\" or not (" " < letter < "\x7f" or ("À" <= letter <= "ÿ" and letter.isalpha())):
            raise FormulaError(f"'{token}' cannot stand in {owner}", "put the words outside the dollar signs")
        else:
            self.tex[self.at] = _IN_TEXT.get(letter, letter)
        return letter


def _unknown(name: str) -> FormulaError:
    if name in ("right", "middle"):
        return FormulaError(f"\\{name} has no \\left")
    if name in _TALL:
        return FormulaError(f"\\{name} needs more than the one line that a label has")
    if not name:
        return FormulaError("it ends in a backslash")
    near = difflib.get_close_matches(name, sorted(KNOWN), 1, 0.7)
    hint = f"did you mean \\{near[0]}?" if near else "a paper's own macros are not known here: spell it out"
    return FormulaError(f"there is no command \\{name}", hint)
