"""What the fuzzer asks of a written file: that it is well formed, and that the user's text stayed text."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree


class _Markup(HTMLParser):
    """The names of all elements and attributes."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.names: set[str] = set()
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.names |= {tag, *(name for name, _ in attrs)}


def check(format: str, data: bytes) -> None:
    """The file is well formed, and has none of the elements and commands that the seeds' texts spell."""
    if format == "pptx":
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
                check("svg", archive.read(name))
        return
    text = data.decode()
    if format in ("svg", "drawio"):
        for node in ElementTree.fromstring(data).iter():
            assert _Markup(node.get("value", "")).names <= {"br", "span"}, node.attrib
    if format in ("svg", "drawio", "html"):
        assert _Markup(text).names.isdisjoint({"img", "onerror"})
    elif format == "md":
        from markdown import markdown

        names = _Markup(markdown(text, extensions=["tables"])).names
        assert names <= {"p", "strong", "em", "br", "table", "thead", "tbody", "tr", "th", "td", "style"}, (
            text
        )
    elif format == "csv":
        rows = list(csv.reader(io.StringIO(text)))
        assert len(set(map(len, rows))) == 1, text
        assert not any(re.match(r"\s*([=@]|[-+](?![\d.]))", cell) for row in rows for cell in row), text
    else:
        tokens, depth = re.findall(r"\\(?:[a-zA-Z]+|.)|%.*|\^\^|[{}]", text), 0
        assert not {r"\canary", "^^"} & set(tokens), text
        for token in tokens:
            assert (depth := depth + (token == "{") - (token == "}")) >= 0, text
        assert not depth, text
