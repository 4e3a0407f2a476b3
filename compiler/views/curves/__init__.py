"""Training curves of several methods, each a line with a band over its runs."""
