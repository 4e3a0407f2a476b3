"""The names of the output formats. Importing them loads no writer."""

from __future__ import annotations

EDITABLE_FORMATS = ("tikz", "drawio", "pptx")

FORMATS = ("svg", "pdf", "png", "eps", "html", *EDITABLE_FORMATS)
"""Of a diagram."""

TABLE_FORMATS = ("tex", "md", "csv")

ALL_FORMATS = (*FORMATS, "vl.json", *TABLE_FORMATS)


def formats_of(*, chart: bool, table: bool) -> tuple[str, ...]:
    """Those that a figure can be written in."""
    return (*FORMATS, *(("vl.json",) if chart else ()), *(TABLE_FORMATS if table else ()))


def format_of(file_name: str) -> str | None:
    return next((format for format in ALL_FORMATS if file_name.lower().endswith(f".{format}")), None)


def output_name(stem: str, view: str | None, format: str) -> str:
    """`view` is None for a spec's only view."""
    if view is None:
        return f"{stem}.{format}"
    safe = "".join("_" if char in '/\\:*?"<>|\0' else char for char in view)
    return f"{stem}.{safe}.{format}"
