"""A scene's buildings, as flat arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support import checks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._support.checks import Floats


class Buildings(NamedTuple):
    """Upright prisms, which may touch and overlap. Each has an outer ring, then its holes.

    A scene takes rings in either winding, closed or not, and trusts them to be simple. It gives
    them back open: outer ones counter-clockwise, and holes clockwise.
    """

    vertices: Floats  # (V, 2), ring after ring
    sizes: NDArray[np.uintp]  # how many vertices each ring has
    rings: NDArray[np.uintp]  # how many rings each building has
    heights: Floats  # inf is endless; NaN asks for a guess
    guessed: NDArray[np.bool_]

    @classmethod
    def of(cls, buildings: Sequence[Sequence[ArrayLike]], heights: ArrayLike | None) -> Buildings:
        """From the rings of each building."""
        return cls(
            *flattened("rings", (ring for rings in buildings for ring in rings)),
            np.array([len(rings) for rings in buildings], np.uintp),
            one_height_each(heights, len(buildings)),
            np.zeros(len(buildings), bool),
        )

    def outlines(self) -> list[list[Floats]]:
        """The rings of each building."""
        rings = iter(split(self.vertices, self.sizes))
        return [[next(rings) for _ in range(count)] for count in self.rings]


def one_height_each(heights: object, count: int) -> Floats:
    array = checks.measured("heights", np.inf if heights is None else heights)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"heights must be one number, or one for each of the {count} polygons, "
            f"got shape {array.shape}"
        )
    return np.full(count, array)


def outline(name: str, value: object) -> Floats:
    array = checks.floats(name, value)
    if array.shape[1:] != (2,):
        raise ValueError(f"{name} must have shape (n, 2), got {array.shape}")
    return array


def flattened(name: str, rings: Iterable[Any]) -> tuple[Floats, NDArray[np.uintp]]:
    """All the vertices, and how many each ring has."""
    arrays = [outline(f"{name}[{i}]", ring) for i, ring in enumerate(rings)]
    return np.concatenate([np.empty((0, 2)), *arrays]), np.array(list(map(len, arrays)), np.uintp)


def split(vertices: Floats, sizes: NDArray[np.uintp]) -> list[Floats]:
    """The inverse of `flattened`."""
    return np.split(vertices, np.cumsum(sizes, dtype=np.intp))[:-1]
