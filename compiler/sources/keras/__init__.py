"""Keras models of every version, read from their files with no Keras installed, or live."""
