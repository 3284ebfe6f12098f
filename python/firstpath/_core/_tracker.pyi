import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from ._localizer import Localizer

class Tracker:
    def __init__(
        self, localizer: Localizer, speed: float, clock: float | None, particles: int, key: int, /
    ) -> None: ...
    def update(
        self, time: float, ranges: Floats, angles: Floats, los: Floats, out: NDArray[np.void], /
    ) -> None: ...
    def to_bytes(self) -> bytes: ...
    def restore(self, state: bytes, /) -> None: ...
