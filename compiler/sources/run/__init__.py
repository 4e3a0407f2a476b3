"""Training runs: our own store, and the logs that people already have."""
