"""Positions from radio ranges among buildings, and the statistics of the first path to arrive."""

import importlib
import typing

from . import _pickles as _pickles
from . import baselines, geometry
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
from ._model.model import BooleanModel, ModelMixture
from ._model.model_file import load_model, save_model
from ._scene.arrivals import Arrivals
from ._scene.scene import Scene
from ._support.config import get_cmake_dir, show_config
from .maps import read_footprints

# These are imported on first use: they would make `import firstpath` half as slow again.
_DEFERRED = {
    "Accuracy": "._planning.accuracy",
    "Finding": "._calibration.findings",
    "Localizer": "._localization.localizer",
    "Log": "._logs.log",
    "Paths": "._localization.paths",
    "Tracker": "._localization.tracker",
    "calibrate": "._calibration.calibrate",
    "choose_anchors": "._planning.choice",
    "diagnose": "._calibration.diagnosis",
    "load_localizer": "._localization.localizer_file",
    "plot": ".plot",
    "predict_accuracy": "._planning.accuracy",
    "read_log": "._logs.log",
    "read_logs": "._logs.log",
    "save_localizer": "._localization.localizer_file",
    "track": "._localization.track",
}

if typing.TYPE_CHECKING:
    from . import plot
    from ._calibration.calibrate import calibrate
    from ._calibration.diagnosis import diagnose
    from ._calibration.findings import Finding
    from ._localization.localizer import Localizer
    from ._localization.localizer_file import load_localizer, save_localizer
    from ._localization.paths import Paths
    from ._localization.track import track
    from ._localization.tracker import Tracker
    from ._logs.log import Log, read_log, read_logs
    from ._planning.accuracy import Accuracy, predict_accuracy
    from ._planning.choice import choose_anchors
else:

    def __getattr__(name: str) -> object:
        if name not in _DEFERRED:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(_DEFERRED[name], __name__)
        if name != "plot":  # which its import has bound
            globals()[name] = getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_DEFERRED})


__all__ = [
    "Accuracy",
    "AngleDistribution",
    "Arrivals",
    "BeamSweep",
    "BooleanModel",
    "Comparison",
    "Distribution",
    "Finding",
    "Fix",
    "Link",
    "LinkTable",
    "Localizer",
    "Log",
    "ModelMixture",
    "Paths",
    "RangeLikelihood",
    "Scene",
    "Tracker",
    "__version__",
    "baselines",
    "beam_sweep",
    "calibrate",
    "choose_anchors",
    "compare",
    "diagnose",
    "fit",
    "geometry",
    "get_cmake_dir",
    "kl_divergence",
    "load_localizer",
    "load_model",
    "moment_match",
    "plot",
    "predict_accuracy",
    "read_footprints",
    "read_log",
    "read_logs",
    "save_localizer",
    "save_model",
    "show_config",
    "track",
]
