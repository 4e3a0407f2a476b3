"""Bounds on what a spec may ask for. Each is far above real use, and its message names it."""

MAX_SPEC_BYTES = 4_000_000
MAX_NESTING = 60
"""Brackets within brackets, or YAML collections within collections."""
MAX_VALUES = 200_000
"""Values in one file, with YAML's aliases expanded, or made by one expression."""
MAX_NUMBER = 10**18
"""For whole numbers. Others need only be finite."""
MAX_PIPELINE = 100
"""Steps between a source and what is made from it."""
MAX_PANELS = 200
"""Views inside one figure, at all levels."""
MAX_IMPORT_DEPTH = 32
MAX_REPEAT = 10_000
MAX_BLOCK_DEPTH = 40
MAX_LAYERS = 100_000
