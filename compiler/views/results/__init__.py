"""The results of several methods, as a table or as dots with intervals."""
