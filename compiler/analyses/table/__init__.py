"""Analyses of tables."""
