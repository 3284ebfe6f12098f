"""Models of given buildings, and how well they describe them."""

from .comparison import Comparison, compare
from .estimation import fit

__all__ = ["Comparison", "compare", "fit"]
