"""The kinds of a tracker's settings. The core checks values."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._likelihood.fix import Fix, new_records
from .._support import checks
from . import arguments

_DEFAULTS = _core.TrackerSettings()
_START_SHAPES = {"mean": (2,), "covariance": (2, 2), "z": (), "z_std": (), "velocity": (2,)}


class TrackerSettings(NamedTuple):
    """Pickles hold these in this order."""

    speed: float
    clock: float | None
    particles: int
    seed: int
    start: dict[str, Any] | None = None
    search: int | None = None
    acceleration: float | None = None
    error_memory: float | None = None

    @classmethod
    def checked(
        cls,
        *,
        speed: object = _DEFAULTS.speed,
        clock: object = 0.0,
        particles: object = None,
        seed: object = None,
        start: object = None,
        search: object = None,
        acceleration: object = None,
        error_memory: object = None,
    ) -> TrackerSettings:
        return cls(
            checks.number("speed", speed),
            None if arguments.is_unknown(clock) else checks.number("clock", clock),
            checks.integer(
                "particles",
                _DEFAULTS.particles if particles is None else particles,
                *_core.PARTICLE_LIMITS,
            ),
            checks.random_key(seed),
            None if start is None else _start_fields(start),
            None if search is None else checks.integer("search", search, 0, 10**9),
            None if acceleration is None else checks.number("acceleration", acceleration),
            None if error_memory is None else checks.number("error_memory", error_memory),
        )

    def native(self) -> _core.TrackerSettings:
        settings = _core.TrackerSettings()
        for name, value in self._asdict().items():
            if name != "start":
                setattr(settings, name, value)
        if self.start is not None:
            record = new_records()
            for name in _START_SHAPES:
                record[name] = self.start.get(name, np.nan)
            settings.start = record
        return settings


def _start_fields(start: object) -> dict[str, Any]:
    if not isinstance(start, Fix):
        place = checks.number_list("start", start)
        if len(place) not in (2, 3):
            raise ValueError(f"start must be (x, y), (x, y, z) or a Fix, got {len(place)} numbers")
        return {"mean": place[:2], "z": place[2] if len(place) == 3 else np.nan}
    fields = {}
    for name, shape in _START_SHAPES.items():
        if (value := getattr(start, name)) is None:
            continue
        if (array := checks.floats("start", value)).shape != shape:
            raise ValueError(f"start must be one epoch's Fix, got a {name} of shape {array.shape}")
        fields[name] = array.tolist()
    return fields
