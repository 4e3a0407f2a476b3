"""Why training failed: spikes, the steps around them, and credit between neurons."""
