"""Ranking posts, users and tags by mutual reinforcement, with the uncertainty of the result."""
