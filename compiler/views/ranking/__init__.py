"""MutualRanker and its parts."""
