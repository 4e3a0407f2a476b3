"""The logs of hyperparameter and architecture searches."""
