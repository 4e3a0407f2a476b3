"""Operators from values to values. They draw nothing."""
