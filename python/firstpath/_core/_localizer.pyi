from collections.abc import Sequence
from typing import Any

from .._support.checks import Floats
from ._model import ModelMixture
from ._scene import Scene

class SitePlan:
    def __init__(
        self,
        anchors: Floats,
        scene: Scene | None,
        models: Sequence[ModelMixture],
        z: float,
        bounds: Sequence[float] | None,
        reach: float,
        map_error: float,
        bounces: int,
        is_at_anchor: bool,
        penetration: float,
        shared_error: float,
        /,
    ) -> None: ...

def path_tables(
    scene: Scene, reach: float, map_error: float, bounces: int, anchors: Floats, workers: int, /
) -> list[bytes]: ...

class Mount:
    outdoors: Mount
    roof: Mount
    off_map: Mount

class Localizer:
    def __init__(self, plan: SitePlan, path_tables: Sequence[bytes], workers: int, /) -> None: ...
    def arguments(self) -> tuple[Any, ...]: ...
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
    def locate(
        self,
        ranges: Floats,
        angles: Floats,
        los: Floats,
        clock: Floats,
        workers: int,
        out: Floats,
        /,
    ) -> None: ...
    def paths_at(self, anchor: int, x: float, y: float, /) -> list[list[float]]: ...
    def sample(self, positions: Floats, key: int, out: Floats, /) -> None: ...
    def to_bytes(self, notes: bytes, /) -> bytes: ...
    @staticmethod
    def from_bytes(content: bytes, /) -> tuple[Localizer, bytes]: ...

class Trial:
    def __init__(self, localizer: Localizer, tunings: Floats, /) -> None: ...
    def draw(self, ranges: Floats, clock: float | None, key: int, out: Floats, /) -> None: ...
    def log_densities(self, anchor: int, states: Floats, /) -> Floats: ...
