"""Scenes, distributions and fixes, drawn on Matplotlib axes that the caller provides."""

from ._fixes import paths, posterior
from ._links import aoa, bias, scene

__all__ = ["aoa", "bias", "paths", "posterior", "scene"]
