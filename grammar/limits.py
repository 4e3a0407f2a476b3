"""Bounds on what a spec may ask for. Each is far above real use, and its message names it."""

MAX_SPEC_BYTES = 4_000_000
MAX_NESTING = 60
"""Brackets within brackets, or YAML collections within collections."""
MAX_VALUES = 200_000
"""Values in one YAML document with its aliases expanded, or made by one expression."""
MAX_NUMBER = 10**18
MAX_IMPORT_DEPTH = 32
MAX_REPEAT = 10_000
MAX_BLOCK_DEPTH = 40
MAX_LAYERS = 100_000
