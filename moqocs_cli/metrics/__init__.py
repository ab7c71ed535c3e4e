"""Measures of fronts and tests of significance: plain functions on arrays, with all objectives minimised."""
