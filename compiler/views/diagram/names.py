"""What a block's box is called, and the signs that stand for a sum and a product."""

from __future__ import annotations

from ...analyses.network.definitions import Definition
from .resolved import Resolved

SIGNS = {"Add": "+", "Multiply": "×"}


def definition_name(resolved: Resolved, definition: Definition, name: str = "") -> str:
    """Its title in plain words, if all its forms have the same. `name` is what one use calls it."""
    first, *others = (resolved.layer_words.get(group) for group in definition.forms)
    plain = first if all(own == first for own in others) else None
    return definition.titled(plain or name or definition.name)
