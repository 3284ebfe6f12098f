"""The first reflection among a city's buildings: its bias, time of arrival and angle of arrival."""

from . import _pickles as _pickles
from . import baselines, geometry, plot
from ._analytic.approximation import kl_divergence, moment_match
from ._analytic.beam_sweep import BeamSweep, beam_sweep
from ._analytic.distribution import AngleDistribution, Distribution
from ._analytic.fitting.comparison import Comparison, compare
from ._analytic.fitting.estimation import fit
from ._analytic.link import Link
from ._core import __version__
from ._likelihood.fix import Fix
from ._likelihood.link_table import LinkTable
from ._likelihood.range_likelihood import RangeLikelihood
from ._localization.calibration import calibrate
from ._localization.localizer import Localizer
from ._localization.localizer_file import load_localizer, save_localizer
from ._localization.tracker import Tracker
from ._logs.log import Log, read_log
from ._model.model import BooleanModel, ModelMixture
from ._model.model_file import load_model, save_model
from ._scene.arrivals import Arrivals
from ._scene.scene import Scene
from ._support.config import get_cmake_dir, show_config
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
    "LinkTable",
    "Localizer",
    "Log",
    "ModelMixture",
    "RangeLikelihood",
    "Scene",
    "Tracker",
    "__version__",
    "baselines",
    "beam_sweep",
    "calibrate",
    "compare",
    "fit",
    "geometry",
    "get_cmake_dir",
    "kl_divergence",
    "load_localizer",
    "load_model",
    "moment_match",
    "plot",
    "read_footprints",
    "read_log",
    "save_localizer",
    "save_model",
    "show_config",
]
