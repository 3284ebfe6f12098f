"""The kinds and shapes of a localizer's arguments. The core checks values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._scene.scene import Scene
from .._support import checks

if TYPE_CHECKING:
    from .._support.checks import Floats

ABSENT = np.empty(0)


def anchor_places(anchors: object) -> Floats:
    """Of shape (M, 3)."""
    array = checks.floats("anchors", anchors)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(f"anchors must have shape (M, 2) or (M, 3), got {array.shape}")
    return np.pad(array, ((0, 0), (0, 3 - array.shape[1])))


def box(bounds: object) -> tuple[float, ...] | None:
    if bounds is None:
        return None
    if len(numbers := checks.number_list("bounds", bounds)) != 4:
        raise ValueError(f"bounds must be (xmin, ymin, xmax, ymax), got {len(numbers)} numbers")
    return numbers


def heights(z: object) -> tuple[float, float | None]:
    """The receiver's height and None, or the lowest and the highest that it may have."""
    if not isinstance(z, (tuple, list)) and not (isinstance(z, np.ndarray) and z.ndim):
        return checks.number("z", z), None
    if len(numbers := checks.number_list("z", z)) != 2:
        raise ValueError(f"z must be a height, or (lowest, highest), got {len(numbers)} numbers")
    return numbers[0], None if numbers[1] == numbers[0] else numbers[1]


def shift(map_shift: object) -> tuple[float, float]:
    if len(numbers := checks.number_list("map_shift", map_shift)) != 2:
        raise ValueError(f"map_shift must be (x, y), got {len(numbers)} numbers")
    return numbers[0], numbers[1]


def is_unknown(clock: object) -> bool:
    if isinstance(clock, str) and clock != "unknown":
        raise ValueError(f'clock must be in metres, or "unknown", got {clock!r}')
    return isinstance(clock, str)


def clocks(clock: object, shape: tuple[int, ...]) -> Floats | None:
    """One for all the epochs of this shape, or one for each; None if it is unknown."""
    if is_unknown(clock):
        return None
    if (known := checks.floats("clock", clock)).shape not in ((), shape):
        raise ValueError(
            f'clock must be a number, one for each epoch or "unknown", got shape {known.shape}'
        )
    return known


def scene(value: object) -> Scene | None:
    if value is not None and not isinstance(value, Scene):
        raise checks.wrong_kind("scene", "a Scene, as read_footprints gives", value)
    return value


def measurements(
    count: int, ranges: object, angles: object, los: object, *, many: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Arrays of one shape: (count,), or with `many` also (E, count). What is None is empty."""
    if ranges is None and angles is not None:
        ranges = np.full(checks.measured("angles", angles).shape, np.nan)
    lengths = checks.measured("ranges", ranges)
    if lengths.shape[-1:] != (count,) or lengths.ndim > 1 + many:
        shapes = f"({count},) or (E, {count})" if many else f"({count},)"
        raise ValueError(
            f"ranges must have shape {shapes}, with NaN for each of the {count} anchors that was "
            f"not heard, got {lengths.shape}"
        )

    def beside(name: str, value: object) -> Floats:
        if value is None:
            return ABSENT
        array = checks.measured(name, value)
        if array.shape not in (lengths.shape, (count,)):
            raise ValueError(
                f"{name} must have the ranges' shape {lengths.shape}, got {array.shape}"
            )
        return np.ascontiguousarray(np.broadcast_to(array, lengths.shape))

    return lengths, beside("angles", angles), beside("los", los)
