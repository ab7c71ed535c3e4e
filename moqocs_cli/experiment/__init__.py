"""Experiments: their configs, the running of them, and the results file."""
