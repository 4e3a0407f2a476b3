"""From a Spec to figures: the plan, the engine and the operators."""
