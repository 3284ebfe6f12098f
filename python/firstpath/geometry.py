"""Plane geometry of a single-bounce path.

The base is at (−distance/2, 0) and the mobile at (distance/2, 0). A wall's `normal` is the
direction, in radians, from the link towards that wall: a square of orientation θ has the four
normals θ + kπ/2. All arguments broadcast, and a NaN gives NaN.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._support import checks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._support.checks import Floats

__all__ = ["aoa", "aoa_derivative", "minkowski_area", "path_length_at", "reflection_point"]


def _arrays(**named: ArrayLike) -> list[Floats]:
    arrays = {name: checks.floats(name, value) for name, value in named.items()}
    checks.common_shape(**{name: array.shape for name, array in arrays.items()})
    return list(arrays.values())


def minkowski_area(p: ArrayLike, q: ArrayLike, width: ArrayLike, orientation: ArrayLike) -> Any:
    """The area of the segment from `p` to `q`, of shape (..., 2), dilated by a square.

    Examples
    --------
    >>> print(fp.geometry.minkowski_area((0, 0), (100, 0), width=10, orientation=0))
    1100.0
    """
    p, q = checks.points("p", p), checks.points("q", q)
    px, qx, width, orientation = _arrays(
        p=p[..., 0], q=q[..., 0], width=width, orientation=orientation
    )
    return _core.minkowski_area(px, p[..., 1], qx, q[..., 1], width, orientation)


def reflection_point(distance: ArrayLike, normal: ArrayLike, path_length: ArrayLike) -> Floats:
    """Where a path of this length meets the wall, with shape (..., 2).

    As the length grows, the point traces a branch of the reflection hyperbola.

    Examples
    --------
    >>> point = fp.geometry.reflection_point(80, normal=np.pi / 2, path_length=100)
    >>> np.allclose(point, (0, 30))
    True
    """
    arrays = _arrays(distance=distance, normal=normal, path_length=path_length)
    records = _core.reflection_point(*(array[..., np.newaxis] for array in arrays))
    return np.ascontiguousarray(records).view(np.float64)


def aoa(distance: ArrayLike, normal: ArrayLike, path_length: ArrayLike) -> Any:
    """The bearing from the mobile to the reflection point, in [0, 2π).

    Examples
    --------
    >>> print(f"{np.degrees(fp.geometry.aoa(80, normal=np.pi / 2, path_length=100)):.2f}")
    143.13
    """
    return _core.aoa(*_arrays(distance=distance, normal=normal, path_length=path_length))


def aoa_derivative(distance: ArrayLike, normal: ArrayLike, path_length: ArrayLike) -> Any:
    """The derivative of `aoa` by the path length, in radians per metre.

    Examples
    --------
    >>> print(f"{fp.geometry.aoa_derivative(80, normal=np.pi / 2, path_length=100):.5f}")
    -0.01333
    """
    return _core.aoa_derivative(*_arrays(distance=distance, normal=normal, path_length=path_length))


def path_length_at(distance: ArrayLike, normal: ArrayLike, aoa: ArrayLike) -> Any:
    """The inverse of `aoa`. NaN for an angle that this wall cannot produce.

    Examples
    --------
    >>> print(f"{fp.geometry.path_length_at(80, normal=np.pi / 2, aoa=0.75 * np.pi):.2f}")
    113.14
    """
    return _core.path_length_at(*_arrays(distance=distance, normal=normal, aoa=aoa))
