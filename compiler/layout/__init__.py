"""Geometry: ranks, lanes and rows. It knows nothing of colour or text."""
