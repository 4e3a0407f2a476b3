"""Small drawings that stand for data or for a block's contents: patches, a sequence, a grid, a graph."""
