"""A font file inside a style sheet."""

from __future__ import annotations

from base64 import b64encode


def font_face(name: str, data: bytes, bold: bool = False, italic: bool = False, *, kind: str = "woff") -> str:
    style = ("font-weight:bold;" if bold else "") + ("font-style:italic;" if italic else "")
    address = f"data:font/{kind};base64,{b64encode(data).decode()}"
    return f"@font-face{{font-family:'{name}';{style}src:url({address})}}"
