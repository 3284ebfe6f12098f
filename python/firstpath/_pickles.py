"""The private names in released pickles, and what each of them is now.

A pickle names a class or a function by the module that defined it. Whoever moves one adds its
old place here.
"""

import sys
from types import ModuleType

from ._analytic.beam_sweep import BeamSweep
from ._analytic.fitting.comparison import Comparison
from ._analytic.link import Link, _distribution_of
from ._likelihood.fix import Fix
from ._likelihood.range_likelihood import RangeLikelihood
from ._model.model import BooleanModel, ModelMixture
from ._scene.arrivals import Arrivals
from ._scene.scene import Scene

_OLD_PLACES: dict[str, dict[str, object]] = {
    "_arrivals": {"Arrivals": Arrivals},
    "_beams": {"BeamSweep": BeamSweep},
    "_fitting": {},
    "_fitting.comparison": {"Comparison": Comparison},
    "_likelihood": {"RangeLikelihood": RangeLikelihood},
    "_link": {"Link": Link, "_distribution_of": _distribution_of},
    "_locate": {"Fix": Fix},
    "_model": {"BooleanModel": BooleanModel, "ModelMixture": ModelMixture},
    "_scene": {"Scene": Scene},
}

for _place, _names in _OLD_PLACES.items():
    _module = f"{__package__}.{_place}"
    vars(sys.modules.setdefault(_module, ModuleType(_module))).update(_names)
