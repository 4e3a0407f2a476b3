"""Operators that turn values into a Scene."""
