"""Networks that need no framework: written in a spec, frozen, or listed as JSON."""
