"""The Sphinx extension: add "netfig.sphinx" to `extensions`."""

from .frontends.sphinx.extension import setup

__all__ = ["setup"]
