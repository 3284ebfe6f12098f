from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from ._model import ModelMixture
from ._scene import Scene

ANCHOR: np.dtype[np.void]
FIX: np.dtype[np.void]
OUTLIER_SCALE: float
USUAL_CLUTTER: float
OPAQUE_DEPTH: float
TILT_LENGTH: float

def masts_of(anchors: Floats, /) -> NDArray[np.int64]: ...

class AnglesAt:
    receiver: ClassVar[AnglesAt]
    anchor: ClassVar[AnglesAt]
    name: str

class LocalizerSettings:
    scene: Scene | None
    models: Sequence[ModelMixture]
    z: float
    bounds: Sequence[float] | None
    reach: float
    map_error: float
    bounces: int
    angles_at: AnglesAt
    penetration: float
    shared_error: float
    highest_z: float | None
    range_scale: float
    clutter: float | None
    map_shift: tuple[float, float]
    frequency: float
    margin_db: float
    wall_bias: float
    wall_opacity: float
    calibration_errors: Floats
    def components(self) -> list[list[Any]]: ...

class SitePlan:
    anchors: NDArray[np.void]
    settings: LocalizerSettings
    def __init__(self, anchors: NDArray[np.void], settings: LocalizerSettings, /) -> None: ...
    def path_tables(self, workers: int, /) -> list[bytes]: ...

class Mount:
    outdoors: Mount
    roof: Mount
    off_map: Mount

class Localizer:
    def __init__(
        self, plan: SitePlan, path_tables: Sequence[bytes], other: Localizer | None, workers: int, /
    ) -> None: ...
    def plan(self) -> SitePlan: ...
    def has_paths_for(self, plan: SitePlan, /) -> bool: ...
    def solid_depths(self, positions: Floats, anchors: NDArray[Any], /) -> Floats: ...
    def mounts(self) -> list[Mount]: ...
    def log_weights(
        self,
        positions: Floats,
        ranges: Floats,
        angles: Floats,
        los: Floats,
        clock: Floats,
        out: Floats,
        /,
    ) -> None: ...
    def gradient(
        self,
        positions: Floats,
        ranges: Floats,
        angles: Floats,
        los: Floats,
        clock: Floats,
        out: Floats,
        /,
    ) -> None: ...
    def locate(
        self,
        ranges: Floats,
        angles: Floats,
        los: Floats,
        clock: Floats,
        workers: int,
        out: NDArray[np.void],
        /,
    ) -> None: ...
    def rough_means(
        self, ranges: Floats, angles: Floats, seeks_clock: bool, workers: int, out: Floats, /
    ) -> None: ...
    def paths(
        self, x: float, y: float, z: float, anchor: int, /
    ) -> tuple[NDArray[np.void], float, float, float]: ...
    def paths_of(
        self, positions: Floats, anchors: NDArray[np.integer[Any]], /
    ) -> tuple[NDArray[np.void], Floats]: ...
    def sample(self, positions: Floats, key: int, out: Floats, /) -> None: ...
    def to_bytes(self, notes: bytes, /) -> bytes: ...
    @staticmethod
    def from_bytes(content: bytes, /) -> tuple[Localizer, bytes]: ...
