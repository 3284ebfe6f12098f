"""Given buildings, and the paths among them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._support import checks
from .._support.immutable import Immutable, lazy
from .arrivals import Arrivals, from_records

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._support.checks import Floats, Seed


class Scene(Immutable):
    """Buildings as polygons, indexed for tracing.

    A building includes its outline: a ray that touches a corner or runs along a wall is blocked,
    and an end on a wall is indoors. Buildings may touch and overlap.

    Parameters
    ----------
    polygons : sequence of array_like, each of shape (n, 2)
        Outlines in metres, in either winding, convex or not. A vertex that repeats the one before
        it is dropped, and so is a last one that repeats the first.

    Raises
    ------
    ValueError
        With the index of a polygon that has fewer than three distinct vertices, has a coordinate
        that is NaN or beyond ±1e9, or crosses or touches itself.

    Examples
    --------
    >>> scene = fp.Scene([[(-50, 30), (50, 30), (50, 40), (-50, 40)]])
    >>> scene.contains([(0, 0), (0, 35)])
    array([False,  True])
    >>> scene.reflections((-40, 0), (40, 0)).path_length
    array([100.])
    """

    _native: _core.Scene

    def __init__(self, polygons: Iterable[ArrayLike]) -> None:
        polygons = checks.items("polygons", "(n, 2) outlines", polygons)
        outlines = [_outline(f"polygons[{i}]", polygon) for i, polygon in enumerate(polygons)]
        sizes = np.array([len(outline) for outline in outlines], dtype=np.uintp)
        self._set(_native=_core.Scene(np.concatenate([np.empty((0, 2)), *outlines]), sizes))

    @staticmethod
    def from_squares(centers: ArrayLike, widths: ArrayLike, orientations: ArrayLike) -> Scene:
        """A scene of squares.

        Parameters
        ----------
        centers : array_like, shape (..., 2)
        widths, orientations : array_like
            In metres and in radians. They broadcast with the centres.
        """
        centers = checks.points("centers", centers)
        widths = checks.floats("widths", widths)
        orientations = checks.floats("orientations", orientations)
        shape = checks.common_shape(
            centers=centers.shape[:-1], widths=widths.shape, orientations=orientations.shape
        )
        return wrap(
            _core.Scene.from_squares(
                _spread(centers, (*shape, 2)), _spread(widths, shape), _spread(orientations, shape)
            )
        )

    @lazy
    def polygons(self) -> tuple[Floats, ...]:
        """The outlines, as read-only (n, 2) arrays: counter-clockwise, with no vertex repeated."""
        vertices, sizes = self._native.outlines()
        vertices.flags.writeable = False
        return tuple(np.split(vertices, np.cumsum(sizes, dtype=np.intp))[:-1])

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax) of the buildings; NaN if there are none."""
        return self._native.bounds()

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each of `points`, of shape (..., 2), is in a building or on its outline."""
        points = checks.points("points", points)
        return self._native.contains(points).reshape(points.shape[:-1])[()]

    def trace(
        self, base: ArrayLike, mobile: ArrayLike, *, bounces: int = 1, workers: int | None = None
    ) -> Arrivals:
        """The shortest reflected path of each link, whether or not its direct path is clear.

        Parameters
        ----------
        base, mobile : array_like, shape (..., 2)
            The ends of the links. They broadcast together.
        bounces : int
            The most reflections on a path, from 1 to 5.
        workers : int, optional
            How many threads to use. By default, one for each core that the process may use.

        Returns
        -------
        Arrivals
            A link with an end indoors has no line of sight and no reflection. One with a NaN
            coordinate has no line of sight, and NaN for the rest.
        """
        base, mobile = checks.points("base", base), checks.points("mobile", mobile)
        shape = checks.common_shape(base=base.shape[:-1], mobile=mobile.shape[:-1])
        threads = checks.workers(workers)
        ends = _spread(base, (*shape, 2)), _spread(mobile, (*shape, 2))
        if (bounces := _bounces(bounces)) == 1:
            records = self._native.trace(*ends, threads)
        else:
            records = self._native.shortest_paths(*ends, bounces, threads)
        return from_records(records.reshape(shape))

    def reflections(self, base: ArrayLike, mobile: ArrayLike, *, bounces: int = 1) -> Arrivals:
        """Every reflected path of one link, in order of arrival.

        Parameters
        ----------
        base, mobile : array_like, shape (2,)
        bounces : int
            The most reflections on a path, from 1 to 5.
        """
        return from_records(
            self._native.paths(*_point("base", base), *_point("mobile", mobile), _bounces(bounces))
        )

    def __len__(self) -> int:
        return len(self._native)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "polygons"}
        return state | {"_native": self._native.outlines()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vertices, sizes = state["_native"]
        self._set(**state | {"_native": _core.Scene(_outline("vertices", vertices), sizes)})

    def __repr__(self) -> str:
        bounds = ", ".join(f"{value:.7g}" for value in self.bounds)
        within = f" within ({bounds})" if len(self) else ""
        return f"<{type(self).__name__} of {len(self)} polygon{'s' * (len(self) != 1)}{within}>"


def sample_scene(city: _core.ModelMixture, bounds: ArrayLike, seed: Seed) -> Scene:
    box = checks.number_list("bounds", bounds)
    if len(box) != 4:
        raise ValueError(f"bounds must be (xmin, ymin, xmax, ymax), got {len(box)} numbers")
    return wrap(_core.Scene.sample(city, box, checks.random_key(seed)))


def wrap(core: _core.Scene) -> Scene:
    scene = Scene.__new__(Scene)
    scene._set(_native=core)
    return scene


def _bounces(value: object) -> int:
    return checks.integer("bounces", value, 1, 5)


def _outline(name: str, value: object) -> Floats:
    array = checks.floats(name, value)
    if array.shape[1:] != (2,):
        raise ValueError(f"{name} must have shape (n, 2), got {array.shape}")
    return array


def _point(name: str, value: object) -> tuple[float, float]:
    array = checks.floats(name, value)
    if array.shape != (2,):
        raise ValueError(f"{name} must be one point, of shape (2,), got {array.shape}")
    return array[0], array[1]


def _spread(array: Floats, shape: tuple[int, ...]) -> Floats:
    return array if array.shape == shape else np.ascontiguousarray(np.broadcast_to(array, shape))
