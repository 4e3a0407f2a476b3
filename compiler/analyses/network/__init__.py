"""Analyses of a network's graph."""
