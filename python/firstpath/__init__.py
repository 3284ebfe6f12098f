"""The first reflection among a city's buildings: its bias, time of arrival and angle of arrival."""

from . import baselines, geometry, plot
from ._approximation import kl_divergence, moment_match
from ._arrivals import Arrivals
from ._beams import BeamSweep, beam_sweep
from ._config import get_cmake_dir, show_config
from ._core import __version__
from ._distribution import AngleDistribution, Distribution
from ._fitting import Comparison, compare, fit
from ._likelihood import RangeLikelihood
from ._link import Link
from ._locate import Fix
from ._model import BooleanModel, ModelMixture
from ._model_file import load_model, save_model
from ._scene import Scene
from .maps import read_footprints

__all__ = [
    "AngleDistribution",
    "Arrivals",
    "BeamSweep",
    "BooleanModel",
    "Comparison",
    "Distribution",
    "Fix",
    "Link",
    "ModelMixture",
    "RangeLikelihood",
    "Scene",
    "__version__",
    "baselines",
    "beam_sweep",
    "compare",
    "fit",
    "geometry",
    "get_cmake_dir",
    "kl_divergence",
    "load_model",
    "moment_match",
    "plot",
    "read_footprints",
    "save_model",
    "show_config",
]
