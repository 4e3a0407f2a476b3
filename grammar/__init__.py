"""The spec language: two spellings, one Spec, and the diagnostics that point into it."""
