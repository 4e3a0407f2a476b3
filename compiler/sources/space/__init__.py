"""Reads spaces of architectures."""
