"""The likelihood of positions among fixed anchors, and the search over it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._likelihood.fix import Fix, from_records, new_records
from .._support import checks
from .._support.immutable import Immutable
from .._support.optional import progress_bar
from .._support.output import produce
from . import arguments, building, notes
from .paths import Paths, paths_at

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from .._model.model import Model
    from .._scene.scene import Scene
    from .._support.checks import Floats, Seed

_EPOCHS_A_STEP = 256  # of a progress bar


class Localizer(Immutable):
    """Turns the ranges and angles of fixed anchors into positions among buildings.

    With a scene it knows which paths the buildings allow at each place, so that a reflection is a
    measurement and not an error. With a model alone it is `RangeLikelihood`'s density. The
    constructor does all the work. Every argument before `workers` is also an attribute.

    Parameters
    ----------
    anchors : array_like, shape (M, 2) or (M, 3)
    noise_std : float or array_like
        Of a range, in metres. Like `model`, `offsets`, `angle_std` and `penetration_bias`, it is
        one for all anchors or one for each.
    scene : Scene, optional
        The map.
    model : BooleanModel or ModelMixture, optional
        With a scene, the background for whatever the map does not show; by default, squares that
        cover as much ground and have as much wall. One of `scene`, `model` and `sight_distance` is
        needed.
    z : float or (lowest, highest)
        The receiver's height, or a pair between which it is estimated.
    bounds : (xmin, ymin, xmax, ymax), optional
        Where the receiver can be. By default, wherever an anchor reaches.
    reach : float
        The farthest that an anchor is heard, horizontally. At most 5 km.
    map_error : float
        How far off a wall may be, as a deviation in metres.
    bounces : int
        The most reflections, corners and roofs' edges on a path, up to 5.
    offsets : float or array_like
        What each anchor adds to its ranges.
    angle_std : float or array_like, optional
        The noise of an angle, in radians. It is needed only with angles.
    angles_at : {"receiver", "anchor"}
        Whether an angle is the bearing that the signal comes from, or the one that it leaves in.
    penetration, penetration_bias : float
        The share of blocked direct paths that arrive all the same, and their mean delay in metres.
    shared_error : float
        A deviation of position that no number of ranges averages out, as from the anchors' survey.
        It is added to the covariance of each fix, and changes nothing else.
    range_scale : float
        What the radios multiply every length by, before they add their offsets.
    clutter : float, optional
        The share of ranges that no path of the map explains. By default, that of a good map.
    map_shift : (x, y)
        What must be added to the map to fit the anchors. Fixes stay in the anchors' frame.
    frequency : float
        In hertz. A lower one bends farther round corners and over roofs.
    margin_db : float
        How much weaker than a direct path of length `reach` a path may be, and still be heard.
    offset_error : float or array_like
        A deviation of an anchor's ranges that repeats. It widens each fix, as the geometry says.
    sight_distance : float or array_like, optional
        For a radio that passes through walls, with ``penetration=1``; it then needs no model, and a
        scene is a floor plan. A line of sight of length d through s metres of solid is clear with
        chance ``exp(-d / sight_distance - wall_opacity * min(s, 3))``.
    penetration_slope, wall_bias, wall_opacity : float
        With `sight_distance`, a blocked path is late by
        ``penetration_bias + penetration_slope * d + wall_bias * s`` on average.
    calibration_errors : array_like, shape (K, M, 4), optional
        What `calibrate` could not tell: what one deviation of each of K independent errors adds to
        every anchor's offset, scale, x and y. They widen each fix, as the geometry says.
    workers : int, optional
        How many threads trace the map. By default, one for each core.
    executor : concurrent.futures.Executor, optional
        Traces it there instead, with the same result.
    progress : bool
        Whether to show a bar.

    Warns
    -----
    UserWarning
        If anchors are deep inside buildings, or off the map.

    Examples
    --------
    A block hides the receiver at (0, 10) from the first anchor, whose range is by way of a wall.

    >>> block = [(-30, 0), (-20, 0), (-20, 20), (-30, 20)]
    >>> wall = [(-80, 40), (40, 40), (40, 50), (-80, 50)]
    >>> site = fp.Localizer([(-80, 10), (30, -30), (40, 10)], 0.5, scene=fp.Scene([block, wall]))
    >>> fix = site.locate([100, 50, 40])
    >>> fix.mode.round() + 0, fix.unexplained
    (array([ 0., 10.]), 0)
    """

    anchors: Floats
    noise_std: Floats
    scene: Scene | None
    model: Model | tuple[Model, ...]
    z: float | tuple[float, float]
    bounds: tuple[float, ...] | None
    reach: float
    map_error: float
    bounces: int
    offsets: Floats
    angle_std: Floats | None
    angles_at: str
    penetration: float
    penetration_bias: Floats
    shared_error: float
    range_scale: float
    clutter: float | None
    map_shift: tuple[float, float]
    frequency: float
    margin_db: float
    offset_error: Floats
    sight_distance: Floats | None
    penetration_slope: Floats
    wall_bias: float
    wall_opacity: float
    calibration_errors: Floats | None
    _native: _core.Localizer
    _notes: notes.Notes

    def __init__(
        self,
        anchors: ArrayLike,
        noise_std: ArrayLike,
        *,
        scene: Scene | None = None,
        model: Model | Sequence[Model] | None = None,
        z: float | tuple[float, float] = 0.0,
        bounds: ArrayLike | None = None,
        reach: float = 300.0,
        map_error: float = 0.5,
        bounces: int = 3,
        offsets: ArrayLike = 0.0,
        angle_std: ArrayLike | None = None,
        angles_at: Literal["receiver", "anchor"] = "receiver",
        penetration: float = 0.0,
        penetration_bias: ArrayLike = 1.0,
        shared_error: float = 0.0,
        range_scale: float = 1.0,
        clutter: float | None = None,
        map_shift: ArrayLike = (0.0, 0.0),
        frequency: float = 30e9,
        margin_db: float = 24.0,
        offset_error: ArrayLike = 0.0,
        sight_distance: ArrayLike | None = None,
        penetration_slope: ArrayLike = 0.0,
        wall_bias: float = 0.0,
        wall_opacity: float = 0.0,
        calibration_errors: ArrayLike | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in ARGUMENTS}
        self._set(**building.built(given, None, workers, executor, progress))
        building.warn_of_mounts(self._native.mounts())

    def replace(
        self, *, workers: int | None = None, progress: bool = False, **changes: Any
    ) -> Localizer:
        """A localizer with some arguments changed, which shares every table that still fits.

        So a new noise or new offsets, or fewer anchors, do not trace the map again. With other
        anchors, give anew whatever differs from one anchor to the next.

        Examples
        --------
        >>> site = fp.Localizer([(0, 0), (60, 0)], 0.5, model=fp.BooleanModel(60, [20]))
        >>> site.replace(offsets=[0.2, 0]).offsets
        array([0.2, 0. ])
        """
        if unknown := sorted(changes.keys() - ARGUMENTS):
            raise TypeError(f"replace takes the arguments of Localizer, got {unknown[0]!r}")
        given = {name: getattr(self, name) for name in ARGUMENTS}
        given = building.changed(given, changes, has_own_model=bool(self._notes.models))
        changed = Localizer.__new__(Localizer)
        changed._set(**building.built(given, self._native, workers, None, progress))
        return changed

    def log_weights(
        self,
        positions: ArrayLike,
        ranges: ArrayLike | None,
        *,
        angles: ArrayLike | None = None,
        los: ArrayLike | None = None,
        clock: ArrayLike = 0.0,
        out: Floats | None = None,
    ) -> Floats:
        """One epoch's log-likelihood at each position, for a particle filter.

        Parameters
        ----------
        positions : array_like, shape (N, 2) or (N, 3)
            Without a third coordinate, the height is `z`, or the middle of its pair.
        ranges, angles : array_like, shape (M,)
            NaN, None or masked where not measured. An anchor may give either without the other.
        los : array_like, shape (M,), optional
            True or False where the receiver knows whether the path was direct.
        clock : float or array_like, shape (N,)
            What the receiver adds to every range, in metres.
        out : ndarray, shape (N,), optional

        Returns
        -------
        ndarray, shape (N,)
            Finite, but for −inf where a position or its clock is not.
        """
        arrays = self._update(positions, ranges, angles, los, clock)
        fill = partial(self._native.log_weights, *arrays)
        weights: Floats = produce(fill, arrays[0].shape[:1], out, *arrays, elementwise=False)
        return weights

    def gradient(
        self,
        positions: ArrayLike,
        ranges: ArrayLike | None,
        *,
        angles: ArrayLike | None = None,
        los: ArrayLike | None = None,
        clock: ArrayLike = 0.0,
    ) -> Floats:
        """The derivative of `log_weights` by each position, for Kalman filters and optimisers.

        It is in closed form, and takes the arguments of `log_weights`. On a map, each path's weight
        is constant within a cell of the table: the gradient follows the paths' lengths and angles,
        and does not see the steps from cell to cell.

        Returns
        -------
        ndarray, shape (N, 2) or (N, 3)
            Per metre, in the shape of `positions`. NaN where a position or its clock is not finite.
        """
        arrays = self._update(positions, ranges, angles, los, clock)
        slopes = np.empty(arrays[0].shape)
        self._native.gradient(*arrays, slopes)
        return slopes

    def _update(
        self,
        positions: ArrayLike,
        ranges: ArrayLike | None,
        angles: ArrayLike | None,
        los: ArrayLike | None,
        clock: ArrayLike,
    ) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        particles = checks.rows("positions", positions)
        if particles.ndim != 2 or particles.shape[1] not in (2, 3):
            raise ValueError(f"positions must have shape (N, 2) or (N, 3), got {particles.shape}")
        if arguments.is_unknown(clock):
            raise ValueError(
                'clock must be a number, or one for each position, got "unknown": keep it in the '
                "filter's state, or use locate or a Tracker"
            )
        clocks = checks.floats("clock", clock)
        if clocks.shape not in ((), particles.shape[:1]):
            raise ValueError(
                f"clock must be a number, or one for each of the {len(particles)} positions, "
                f"got shape {clocks.shape}"
            )
        return particles, *arguments.measurements(len(self.anchors), ranges, angles, los), clocks

    def locate(
        self,
        ranges: ArrayLike | None,
        *,
        angles: ArrayLike | None = None,
        los: ArrayLike | None = None,
        clock: ArrayLike | Literal["unknown"] = 0.0,
        workers: int | None = None,
        progress: bool = False,
    ) -> Fix:
        """Each epoch's posterior on its own, by a global search that needs no starting guess.

        Parameters
        ----------
        ranges, angles, los : array_like, shape (M,) or (E, M)
            As in `log_weights`. An epoch with nothing heard gives a fix of NaN.
        clock : float, array_like of shape (E,), or "unknown"
            An unknown clock is integrated out. That is TDOA too: give the differences in metres,
            and 0 for the reference anchor.
        workers : int, optional
            How many threads share the epochs. By default, one for each core.
        progress : bool
            Whether to show a bar.

        Warns
        -----
        UserWarning
            If the ranges or the anchors seem not to be in metres.
        """
        measured = arguments.measurements(len(self.anchors), ranges, angles, los, many=True)
        shape, threads = measured[0].shape[:-1], checks.workers(workers)
        if (clocks := arguments.clocks(clock, shape)) is None:
            clocks = arguments.ABSENT
        records = new_records(*shape)
        if checks.flag("progress", progress) and shape:
            with progress_bar(True, len(records), "locating", "epoch") as bar:
                for start in range(0, len(records), _EPOCHS_A_STEP):
                    part = slice(start, start + _EPOCHS_A_STEP)
                    lengths, bearings, flags = (array[part] for array in measured)
                    known = clocks[part] if clocks.ndim else clocks
                    self._native.locate(lengths, bearings, flags, known, threads, records[part])
                    bar.update(len(lengths))
        else:
            self._native.locate(*measured, clocks, threads, records)
        return from_records(records)

    def paths(self, position: ArrayLike, anchor: int) -> Paths:
        """What may arrive first at a position of shape (2,) or (3,), from the anchor of this index.

        Without a map's paths, only the direct one is listed.

        Examples
        --------
        >>> block = [(-30, 0), (-20, 0), (-20, 20), (-30, 20)]
        >>> wall = [(-80, 40), (40, 40), (40, 50), (-80, 50)]
        >>> site = fp.Localizer([(-80, 10)], 0.5, scene=fp.Scene([block, wall]))
        >>> found = site.paths((0, 10), 0)
        >>> found.length[:2].round(), found.chance[:2].round(1)
        (array([ 80., 100.]), array([0. , 0.9]))
        """
        return paths_at(self._native, position, anchor, len(self.anchors), float(np.mean(self.z)))

    def sample(self, positions: ArrayLike, *, seed: Seed = None) -> Floats:
        """Ranges from the density itself, with NaN where an anchor is not heard.

        `positions` has shape (..., 2) or (..., 3), and the result (..., M).
        """
        places = checks.floats("positions", positions)
        if places.shape[-1:] not in ((2,), (3,)):
            raise ValueError(f"positions must have shape (..., 2) or (..., 3), got {places.shape}")
        ranges = np.empty(checks.shape((*places.shape[:-1], len(self.anchors))))
        self._native.sample(places.reshape(-1, places.shape[-1]), checks.random_key(seed), ranges)
        return ranges

    @property
    def _is_traced(self) -> bool:
        """Whether its scene reflects, and is not a floor plan that the radio passes through."""
        return self.scene is not None and self.sight_distance is None

    def __getstate__(self) -> bytes:
        """The content of its file."""
        return self._native.to_bytes(self._notes.encoded())

    def __setstate__(self, content: bytes) -> None:
        native, text = _core.Localizer.from_bytes(content)
        self._set(**building.attributes(native, notes.decoded(text, native)))

    def __repr__(self) -> str:
        shown: dict[str, Any] = {"noise_std": _span(self.noise_std)}
        if self.offsets.any():
            shown["offsets"] = _span(self.offsets)
        if self.angle_std is not None:
            shown["angle_std"] = _span(self.angle_std)
        if self.penetration:
            shown["penetration"] = f"{self.penetration:g}"
            shown["penetration_bias"] = _span(self.penetration_bias)
        if self.range_scale != 1:
            shown["range_scale"] = f"{self.range_scale:.4g}"
        if self.shared_error:
            shown["shared_error"] = f"{self.shared_error:.3g}"
        if self.bounds is not None:
            shown["bounds"] = f"({', '.join(f'{edge:.7g}' for edge in self.bounds)})"
        if self.scene is not None:
            shown |= {"scene": self.scene, "map_error": f"{self.map_error:g}"}
        else:
            shown["model"] = "one for each" if isinstance(self.model, tuple) else self.model
        shown |= {
            "z": self.z if isinstance(self.z, tuple) else f"{self.z:g}",
            "reach": f"{self.reach:g}",
        }
        listed = ", ".join(f"{name}={value}" for name, value in shown.items())
        count = len(self.anchors)
        return f"<Localizer of {count} anchor{'s' * (count != 1)}: {listed}>"


ARGUMENTS = [name for name in Localizer.__annotations__ if not name.startswith("_")]


def _span(values: Floats) -> str:
    low, high = (f"{pick(values):.3g}" for pick in (np.nanmin, np.nanmax))
    return low if low == high else f"{low} to {high}"
