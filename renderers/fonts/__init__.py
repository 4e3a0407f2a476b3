"""Fonts that are read from files: finding, measuring, outlining and embedding them."""
