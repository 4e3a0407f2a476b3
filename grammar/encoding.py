"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import re

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words have no four different accented letters in a row, and Ã is how UTF-8 starts one.
_NOT_WESTERN = re.compile(r"(?!(.)\1)[^\x00-\x7f]{4,}|[ÂÃ][\xa0-\xbf—]|â€")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


class CutShort(ValueError):
    """The file ends in zero bytes, as when its writer crashed, or in the middle of a character."""

    def __init__(self, how: str, lines: bytes) -> None:
        super().__init__(f"it is cut short, and ends in {how}")
        self.lines = lines
        """The whole lines before that."""


def decode(data: bytes) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252. Raises ValueError."""
    # A character of UTF-32 may end in three.
    written = data.rstrip(b"\0") if data.endswith(b"\0\0\0\0") else data
    for encoding in _candidates(written):
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            text = decoder.decode(written)
        except UnicodeError:
            continue
        half = decoder.getstate()[0]
        if encoding == "utf-8" and len(half) == 1 and half not in b"\xc2\xc3" and text.isascii():
            continue  # It ends in a letter of Windows-1252, such as é.
        padded = len(written) < len(data) or text.endswith("\0")
        text = text.rstrip("\0")
        if "\0" in text:
            if _CONTROL.search(text):
                continue
            line = text.count("\n", 0, text.index("\0")) + 1
            raise ValueError(f"line {line} has zero bytes, which a crash or a fixed-width export leaves")
        if padded or half:
            lines = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
            raise CutShort("zero bytes" if padded else "half a character", lines.encode(encoding))
        # Old DOS tools end a file with Ctrl-Z.
        return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252")


def misread(data: bytes, text: str) -> re.Match[str] | None:
    """Where `decode` took another code page, or damaged UTF-8, for Windows-1252, which any bytes pass for."""
    if _candidates(data)[-1] != "cp1252" or data.decode(errors="ignore").encode() == data:
        return None
    return _NOT_WESTERN.search(text)


def _candidates(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # With no mark, UTF-16 shows in the zero that every ASCII character has on one side.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros):
            return (encoding,)
    return ("utf-8", "cp1252")
