"""Views of a network's architecture."""
