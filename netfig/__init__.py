"""netfig compiles short specs into figures of neural networks."""
