"""Runs a trained model on labelled samples, and gathers what each neuron responds to."""
