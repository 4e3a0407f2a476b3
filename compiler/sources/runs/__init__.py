"""Many runs, found by a pattern."""
