"""What can be learnt from the trials of a search."""
