"""Statistics of several runs of several methods."""
