from collections.abc import Sequence
from typing import ClassVar

class BooleanModel:
    def __init__(
        self,
        density_per_km2: float,
        widths: Sequence[float],
        orientations_deg: Sequence[float] | None,
        width_weights: Sequence[float] | None,
        orientation_weights: Sequence[float] | None,
        /,
    ) -> None: ...

class ModelMixture:
    def __init__(self, models: Sequence[BooleanModel], weights: Sequence[float], /) -> None: ...

class Blocking:
    __members__: ClassVar[dict[str, Blocking]]

class Los:
    __members__: ClassVar[dict[str, Los]]

class LinkSettings:
    def __init__(
        self,
        distance: float,
        direction: float,
        blocking: Blocking,
        los: Los,
        max_path_length: float,
        /,
    ) -> None: ...
