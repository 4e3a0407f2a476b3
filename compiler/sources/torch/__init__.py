"""PyTorch models, read by tracing their forward pass."""
