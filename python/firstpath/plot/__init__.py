"""Scenes, distributions and fixes, drawn on Matplotlib axes that the caller provides."""

from ._fixes import paths, posterior
from ._links import aoa, bias, scene
from ._profile import profile

__all__ = ["aoa", "bias", "paths", "posterior", "profile", "scene"]
