"""Operators that turn files and models into values."""
