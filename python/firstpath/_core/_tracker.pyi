from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from ._localizer import Localizer

PARTICLE_LIMITS: tuple[int, int]

class TrackerSettings:
    speed: float
    clock: float | None
    particles: int
    seed: int
    start: NDArray[np.void]
    search: int | None
    acceleration: float | None
    error_memory: float | None

class Tracker:
    def __init__(self, localizer: Localizer, settings: TrackerSettings, /) -> None: ...
    def update(
        self,
        times: Floats,
        ranges: Floats,
        angles: Floats,
        los: Floats,
        anchors: NDArray[np.uintp] | None,
        out: NDArray[np.void],
        /,
    ) -> None: ...
    def move(self, time: float, distance: float, turn: float, /) -> None: ...
    def predict(self, time: float, out: NDArray[np.void], /) -> None: ...
    def particles(self) -> Floats: ...
    def to_bytes(self) -> bytes: ...
    def restore(self, state: bytes, /) -> None: ...

def track(
    localizer: Localizer,
    settings: TrackerSettings,
    times: Floats,
    ranges: Floats,
    angles: Floats,
    los: Floats,
    odometry: Floats,
    smooth: bool,
    report: Callable[[int], object],
    out: NDArray[np.void],
    /,
) -> None: ...
