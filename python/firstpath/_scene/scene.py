"""Given buildings, and the paths among them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .. import _core
from .._support import checks
from .._support.immutable import Immutable, lazy
from .arrivals import Arrivals, from_records
from .buildings import Buildings, flattened, one_height_each, outline, split

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._support.checks import Floats, Seed

S = TypeVar("S", bound="Scene")


class Scene(Immutable):
    """Buildings as polygons, indexed for tracing.

    A building includes its outline: a ray that touches a corner or runs along a wall is blocked,
    and an end on a wall is indoors. Buildings may touch and overlap.

    Parameters
    ----------
    polygons : sequence of array_like, each of shape (n, 2)
        Outlines in metres, in either winding, convex or not. A vertex that repeats the one before
        it is dropped, and so is a last one that repeats the first.
    heights : float or array_like of shape (len(polygons),), optional
        Of the flat roofs, in metres above level ground. Without them, and where one is inf, walls
        are endless. An entry that is NaN, None or masked is guessed: it is the median of the eight
        nearest finite ones, or endless if there is none.

    Raises
    ------
    ValueError
        With the index of a polygon that has fewer than three distinct vertices, has a coordinate
        that is NaN or beyond ±1e9, or crosses or touches itself; or of a height that is not
        above zero.

    Examples
    --------
    >>> scene = fp.Scene([[(-50, 30), (50, 30), (50, 40), (-50, 40)]])
    >>> scene.contains([(0, 0), (0, 35)])
    array([False,  True])
    >>> scene.reflections((-40, 0), (40, 0)).path_length
    array([100.])
    >>> low = fp.Scene(scene.polygons, heights=12)
    >>> low.trace((0, 0, 1.5), [(0, 50, 10), (0, 50, 30)]).los
    array([False,  True])
    """

    _native: _core.Scene

    def __init__(self, polygons: Iterable[ArrayLike], *, heights: ArrayLike | None = None) -> None:
        polygons = checks.items("polygons", "(n, 2) outlines", polygons)
        native = _core.Scene(*flattened("polygons", polygons))
        if heights is not None:
            heights = one_height_each(heights, count := len(native))
            rings, guessed = np.ones(count, np.uintp), np.zeros(count, bool)
            native = native.with_buildings(*_no_rings(), rings, heights, guessed)
        self._set(_native=native)

    def _with_buildings(self: S, buildings: Buildings) -> S:
        """A copy with the same polygons, and these buildings for all that has three dimensions."""
        vertices, sizes, rings, heights, guessed = buildings
        native = self._native.with_buildings(
            outline("vertices", vertices),
            np.ascontiguousarray(sizes, np.uintp),
            np.ascontiguousarray(rings, np.uintp),
            checks.floats("heights", heights),
            np.ascontiguousarray(guessed, bool),
        )
        scene = type(self).__new__(type(self))
        scene._set(**vars(self) | {"_native": native})
        return scene

    @property
    def _buildings(self) -> Buildings:
        """By default they are the polygons. No height is NaN."""
        return Buildings(*self._native.buildings())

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
        return tuple(split(vertices, sizes))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax) of the buildings; NaN if there are none."""
        return self._native.bounds()

    @property
    def has_heights(self) -> bool:
        """Whether any building has a finite height."""
        return self._native.has_heights()

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each of `points`, of shape (..., 2), is in a building or on its outline.

        With a third coordinate, the air above a roof is outdoors, and so is a map's courtyard.
        """
        points = _places("points", points)
        query = self._native.contains if points.shape[-1] == 2 else self._native.contains_3d
        return query(points).reshape(points.shape[:-1])[()]

    def roof_height(self, points: ArrayLike) -> Floats:
        """The height of the tallest building at each of `points`, of shape (..., 2).

        It is 0 on open ground and in a courtyard, and inf where the walls are endless.
        """
        points = checks.points("points", points)
        return self._native.roof_height(points).reshape(points.shape[:-1])[()]

    def trace(
        self, base: ArrayLike, mobile: ArrayLike, *, bounces: int = 1, workers: int | None = None
    ) -> Arrivals:
        """The shortest reflected path of each link, whether or not its direct path is clear.

        Parameters
        ----------
        base, mobile : array_like, shape (..., 2) or (..., 3)
            The ends of the links. They broadcast together. With two coordinates every wall is
            endless. With a third, the height above the ground, paths pass over lower buildings and
            reflect off walls up to their tops. Roofs and the ground do not reflect.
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
        base, mobile = _ends(base, mobile)
        shape = checks.common_shape(base=base.shape[:-1], mobile=mobile.shape[:-1])
        threads = checks.workers(workers)
        ends = _spread(base, shape + base.shape[-1:]), _spread(mobile, shape + mobile.shape[-1:])
        if (bounces := _bounces(bounces)) == 1 and base.shape[-1] == 2:
            records = self._native.trace(*ends, threads)
        else:
            records = self._native.shortest_paths(*ends, bounces, threads)
        return from_records(records.reshape(shape))

    def reflections(self, base: ArrayLike, mobile: ArrayLike, *, bounces: int = 1) -> Arrivals:
        """Every reflected path of one link, in order of arrival.

        Parameters
        ----------
        base, mobile : array_like, shape (2,) or (3,)
        bounces : int
            The most reflections on a path, from 1 to 5.
        """
        base, mobile = _ends(base, mobile)
        for name, end in ("base", base), ("mobile", mobile):
            if end.ndim > 1:
                raise ValueError(f"{name} must be one point, got shape {end.shape}")
        return from_records(self._native.paths(base, mobile, _bounces(bounces)))

    def __len__(self) -> int:
        return len(self._native)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "polygons"}
        if not self._native.is_plain():
            arrays = self._native.buildings()
            has_own_rings = self._native.has_own_rings()
            state["buildings"] = arrays if has_own_rings else _no_rings() + arrays[2:]
        return state | {"_native": self._native.outlines()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vertices, sizes = state["_native"]
        state = state | {"_native": _core.Scene(outline("vertices", vertices), sizes)}
        if buildings := state.pop("buildings", None):
            state["_native"] = state["_native"].with_buildings(*buildings)
        self._set(**state)

    def __repr__(self) -> str:
        bounds = ", ".join(f"{value:.7g}" for value in self.bounds)
        within = f" within ({bounds})" if len(self) else ""
        count = f"{len(self)} polygon{'s' * (len(self) != 1)}{' with heights' * self.has_heights}"
        return f"<{type(self).__name__} of {count}{within}>"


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


def _no_rings() -> tuple[Floats, NDArray[np.uintp]]:
    """To the core, buildings without rings have the polygons for their outlines."""
    return flattened("rings", ())


def _places(name: str, value: object) -> Floats:
    array = checks.floats(name, value)
    if array.shape[-1:] not in ((2,), (3,)):
        raise ValueError(f"{name} must have shape (..., 2) or (..., 3), got {array.shape}")
    return array


def _ends(base: object, mobile: object) -> tuple[Floats, Floats]:
    ends = _places("base", base), _places("mobile", mobile)
    if (counts := [end.shape[-1] for end in ends]) not in ([2, 2], [3, 3]):
        raise ValueError(
            "base and mobile must have two coordinates each, or three, "
            f"got {counts[0]} and {counts[1]}"
        )
    return ends


def _spread(array: Floats, shape: tuple[int, ...]) -> Floats:
    return array if array.shape == shape else np.ascontiguousarray(np.broadcast_to(array, shape))
