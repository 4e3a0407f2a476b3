"""Distances, clusters, queries and design principles of a space of architectures."""
