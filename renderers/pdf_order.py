"""One order for the objects of vl-convert's PDFs, which list their fonts in another order every time."""

from __future__ import annotations

import re

_REFERENCE = re.compile(rb"(\d+) 0 R\b")
_NAMED_REFERENCES = re.compile(rb"(?:\s*/\w+ \d+ 0 R\b){2,}")


def _objects(pdf: bytes, table: int) -> dict[int, bytes]:
    """What stands between `obj` and `endobj`. Streams hold any bytes, so only offsets can split them."""
    starts = sorted(int(offset) for offset in re.findall(rb"(\d{10}) 00000 n", pdf[table:]))
    parts = (pdf[start:end].partition(b" 0 obj") for start, end in zip(starts, [*starts[1:], table]))
    return {int(number): body[: body.rindex(b"endobj")] for number, _, body in parts}


def ordered(pdf: bytes) -> bytes:
    """The same document, with its objects numbered as they are reached from the trailer."""
    table = int(pdf[pdf.rindex(b"startxref") :].split()[1])
    objects = _objects(pdf, table)
    reached: list[int] = []

    def renumber(found: re.Match[bytes]) -> bytes:
        if int(found[1]) not in reached:
            reached.append(int(found[1]))
        return b"%d 0 R" % (reached.index(int(found[1])) + 1)

    def by_name(found: re.Match[bytes]) -> bytes:
        return b" " + b" ".join(sorted(re.findall(rb"/\w+ \d+ 0 R", found[0])))

    def rewrite(body: bytes) -> bytes:
        head, keyword, stream = body.partition(b"\nstream")
        return _REFERENCE.sub(renumber, _NAMED_REFERENCES.sub(by_name, head)) + keyword + stream

    trailer = rewrite(pdf[pdf.index(b"trailer", table) : pdf.rindex(b"startxref")])
    # The file uses nothing newer than PDF 1.5, and pdfTeX warns about figures that say they do.
    result, offsets = bytearray(b"%PDF-1.5\n%\x80\x80\x80\x80\n"), []
    for number, old in enumerate(reached, 1):
        offsets.append(b"%010d 00000 n\r\n" % len(result))
        result += b"%d 0 obj%bendobj\n" % (number, rewrite(objects[old]))
    size = len(offsets) + 1
    ending = re.sub(rb"/Size \d+", b"/Size %d" % size, trailer) + b"startxref\n%d\n%%%%EOF\n" % len(result)
    return bytes(result) + b"xref\n0 %d\n0000000000 65535 f\r\n" % size + b"".join(offsets) + ending
