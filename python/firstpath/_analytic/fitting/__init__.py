"""Fitting a model to a map, and comparing the two."""
