"""The values that flow between operators."""
