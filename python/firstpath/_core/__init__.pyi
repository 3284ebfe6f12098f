"""The C++ core. Arrays that go in are contiguous float64; the facade sees to that."""
# ruff: noqa: F403

from ._analytic import *
from ._likelihood import *
from ._localizer import *
from ._model import *
from ._posterior import *
from ._scene import *
from ._tracker import *

__version__: str
kernels: str
available_kernels: tuple[str, ...]
compiler: str
SPEED_OF_LIGHT: float
