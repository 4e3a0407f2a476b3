"""Models of the transformers library, built from their configuration alone."""
