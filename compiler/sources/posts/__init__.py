"""Posts, their authors and their tags, read from tables."""
