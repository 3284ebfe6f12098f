"""The first reflection among a city's buildings: its bias, time of arrival and angle of arrival."""

from ._arrivals import Arrivals
from ._core import __version__
from ._model import BooleanModel, ModelMixture

__all__ = [
    "Arrivals",
    "BooleanModel",
    "ModelMixture",
    "__version__",
]
