"""How good fixes are: their errors, their ellipses, and least squares to compare with."""
