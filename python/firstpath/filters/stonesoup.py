"""A measurement model for Stone Soup."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .._likelihood.range_likelihood import RangeLikelihood
from .._localization.localizer import Localizer
from .._support import checks
from .._support.optional import extra

with extra("stonesoup"):
    from stonesoup.base import Property
    from stonesoup.models.measurement.base import MeasurementModel
    from stonesoup.types.array import StateVector, StateVectors
    from stonesoup.types.detection import Detection
    from stonesoup.types.numeric import Probability
    from stonesoup.types.state import ParticleState

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats

__all__ = ["RangeMeasurementModel"]


class RangeMeasurementModel(MeasurementModel):  # type: ignore[misc]
    """Ranges to fixed anchors, for Stone Soup's ``ParticleUpdater`` and detection simulators.

    A detection has one range for each anchor, NaN where it was not heard. `mapping` picks x and y,
    and perhaps z, out of the state. As in Stone Soup's own models, draws come from a call's
    ``random_state``, or else from the model's `seed`, or else from NumPy's global generator.

    `likelihood` is a `RangeLikelihood`, with `anchors`; or a `Localizer`, which has its own, and
    gives its `z` to a state that has no height.

    Examples
    --------
    >>> from stonesoup.types.state import State
    >>> likelihood = fp.RangeLikelihood(fp.BooleanModel(60, 25), noise_std=1.5)
    >>> model = RangeMeasurementModel(4, (0, 2), likelihood, anchors=[[30, 40], [0, -100]])
    >>> model.function(State([0, 1, 0, 1])).ravel().tolist()
    [50.0, 100.0]
    """

    likelihood = Property(object, doc="The density of a range: a RangeLikelihood or a Localizer")
    anchors = Property(np.ndarray, default=None, doc="Their positions, of shape (M, 2) or (M, 3)")
    with_p_heard = Property(bool, default=False, doc="See `RangeLikelihood.log_weights`")
    seed = Property(int, default=None, doc="For the ranges that it generates")

    _measured: Any = slice(None)  # which of the anchors; see `detection`

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if isinstance(self.likelihood, Localizer):
            self._take_anchors(self.likelihood.anchors)
        elif not isinstance(self.likelihood, RangeLikelihood):
            raise checks.wrong_kind(
                "likelihood", "a RangeLikelihood or a Localizer", self.likelihood
            )
        elif self.anchors is None:
            raise TypeError("anchors must be given with a RangeLikelihood")
        self.anchors = checks.floats("anchors", self.anchors)
        if self.anchors.shape[1:] not in ((2,), (3,)):
            raise ValueError(f"anchors must have shape (M, 2) or (M, 3), got {self.anchors.shape}")
        if len(self.mapping) not in (2, 3):
            raise ValueError(f"mapping must have 2 or 3 indices, got {self.mapping}")
        for index in self.mapping:
            checks.integer("each of mapping", index, -self.ndim_state, self.ndim_state - 1)
        self._random: Any = None if self.seed is None else np.random.default_rng(self.seed)

    def _take_anchors(self, own: Floats) -> None:
        if self.with_p_heard:
            raise ValueError(
                "with_p_heard must be False with a Localizer, which has no such option"
            )
        if self.anchors is not None:
            given = checks.floats("anchors", self.anchors)
            if not (np.array_equal(given, own) or np.array_equal(given, own[:, :2])):
                raise ValueError("anchors must be the localizer's own, or be left out")
        self.anchors = own

    @property
    def ndim_meas(self) -> int:
        """The number of anchors."""
        return len(self.anchors[self._measured])

    @property
    def random_state(self) -> Any:
        """The generator that `seed` started, or None. It can be replaced."""
        return self._random

    @random_state.setter
    def random_state(self, generator: Any) -> None:
        self._random = generator

    def detection(self, ranges: ArrayLike, **kwargs: Any) -> Any:
        """A ``Detection`` of the ranges that are not NaN, with a model of just their anchors.

        Stone Soup's hypothesisers need that, as they take no NaN. The keywords are its own.
        """
        values = checks.measured("ranges", ranges).ravel()
        if len(values) != self.ndim_meas or np.isnan(values).all():
            raise ValueError(
                f"ranges must have one entry for each of the {self.ndim_meas} anchors, and not "
                f"all be NaN, got {values.tolist()}"
            )
        model, heard = copy.copy(self), ~np.isnan(values)
        model._measured = np.arange(len(self.anchors))[self._measured][heard]
        return Detection(values[heard], measurement_model=model, **kwargs)

    def function(self, state: Any, noise: Any = False, **kwargs: Any) -> Any:
        """The true ranges; with ``noise=True``, measured ones. An array is added to the true.

        They are straight, through any building, and hold a localizer's `range_scale` and `offsets`.
        A measured range is NaN where a localizer's anchor is not heard. But those of particles are
        a prediction, of the range if it is heard, and never NaN.
        """
        positions = self._positions(state)
        added = np.asarray(False if noise is None else noise)
        if added.dtype == bool and added.ndim == 0 and added:
            is_prediction = isinstance(state, ParticleState)
            return _as_vectors(self._sample(positions, kwargs.get("random_state"), is_prediction))
        return _as_vectors(
            self._true_ranges(positions) + (added[:, np.newaxis] if added.ndim == 1 else added)
        )

    def jacobian(self, state: Any, **kwargs: Any) -> Any:
        """The derivative of the true ranges by one state; zero on an anchor."""
        separations = self._separations(self._positions(state))[:, 0]
        lengths = np.linalg.norm(separations, axis=1, keepdims=True)
        outward = separations / np.where(lengths == 0, 1, lengths)
        outward *= self.likelihood.range_scale if isinstance(self.likelihood, Localizer) else 1
        return outward[:, : len(self.mapping)] @ np.eye(self.ndim_state)[list(self.mapping)]

    def rvs(self, num_samples: int = 1, *, state: Any = None, **kwargs: Any) -> Any:
        """Range errors at one `state`, on which they depend."""
        if state is None:
            raise TypeError(
                "rvs needs state=, as range errors depend on the distances. To simulate a "
                "detection, use function(state, noise=True), as SimpleDetectionSimulator does"
            )
        positions = self._positions(state)
        count = checks.integer("num_samples", num_samples, 0, checks.MAX_SIZE)
        if len(positions) not in (1, count):
            raise ValueError(f"state must hold 1 or {count} vectors, got {len(positions)}")
        repeated = np.broadcast_to(positions, (count, 3))
        ranges = self._sample(repeated, kwargs.get("random_state"))
        return _as_vectors(ranges - self._true_ranges(positions))

    def logpdf(self, state1: Any, state2: Any, **kwargs: Any) -> Any:
        """The log-density of the detection `state1`, for each particle of `state2`.

        Several vectors in `state1` go with one state, or with one each.
        """
        detections = checks.measured("state1", state1.state_vector).T
        positions = self._positions(state2)
        if len(detections) == 1:
            weights = self._log_weights(positions, detections[0])
        else:
            shape = checks.common_shape(state1=(len(detections),), state2=(len(positions),))
            pairs = zip(np.broadcast_to(positions, (*shape, 3)), detections, strict=True)
            weights = np.array([self._log_weights(p[np.newaxis], r)[0] for p, r in pairs])
        return weights[0] if weights.size == 1 else weights

    def pdf(self, state1: Any, state2: Any, **kwargs: Any) -> Any:
        """The same, as Stone Soup's ``Probability``."""
        return Probability.from_log_ufunc(self.logpdf(state1, state2, **kwargs))

    def covar(self, **kwargs: Any) -> NoReturn:
        """There is none, so Kalman updaters cannot use this model."""
        raise NotImplementedError(
            "a range error has no one covariance: it is skewed, heavy-tailed and depends on the "
            "position. Use ParticleUpdater, or give a Kalman filter the mean and the variance "
            "from RangeLikelihood.moments, or the mean and the covariance from locate"
        )

    def _positions(self, state: Any) -> Floats:
        """With a row for each of the state's vectors, and a height."""
        vectors = np.asarray(state.state_vector)
        height = np.mean(self.likelihood.z) if isinstance(self.likelihood, Localizer) else 0.0
        positions = np.full((vectors.shape[1], 3), height, order="F")
        positions[:, : len(self.mapping)] = vectors[list(self.mapping)].T
        return positions

    def _separations(self, positions: Floats) -> Floats:
        """From each anchor to each position, of shape (M, N, 3)."""
        anchors = np.pad(self.anchors[self._measured], ((0, 0), (0, 3 - self.anchors.shape[1])))
        separations: Floats = positions - anchors[:, np.newaxis]
        return separations

    def _true_ranges(self, positions: Floats) -> Any:
        ranges = np.hypot.reduce(self._separations(positions), axis=-1)
        if isinstance(self.likelihood, Localizer):
            ranges *= self.likelihood.range_scale
            ranges += self.likelihood.offsets[self._measured, np.newaxis]
        return ranges

    def _log_weights(self, positions: Floats, ranges: Floats) -> Any:
        given = positions[:, : len(self.mapping)]
        if len(ranges) == self.ndim_meas < len(self.anchors):
            ranges, heard = np.full(len(self.anchors), np.nan), ranges
            ranges[self._measured] = heard
        if isinstance(self.likelihood, Localizer):
            return self.likelihood.log_weights(given, ranges)
        return self.likelihood.log_weights(
            given, self.anchors, ranges, with_p_heard=self.with_p_heard
        )

    def _sample(self, positions: Floats, random_state: Any, if_heard: bool = False) -> Any:
        """Measured ranges, with a row for each anchor."""
        source = self._random if random_state is None else random_state
        if source is None:
            source = np.random.randint(2**64, dtype=np.uint64)  # noqa: NPY002
        seed = checks.random_key(source, "random_state")
        if isinstance(self.likelihood, Localizer):
            ranges = self.likelihood.sample(positions, seed=seed).T[self._measured]
            return self._filled(ranges, positions, seed) if if_heard else ranges
        dx, dy, dz = np.moveaxis(self._separations(positions), -1, 0)
        return self.likelihood.sample(np.hypot(dx, dy), np.arctan2(dy, dx), height=dz, seed=seed)

    def _filled(self, ranges: Floats, positions: Floats, seed: int) -> Floats:
        """A particle that is not heard takes the error of one that is, or else the noise alone."""
        random, true = np.random.default_rng(seed), self._true_ranges(positions)
        errors = ranges - true
        for row, noise in zip(errors, self.likelihood.noise_std[self._measured], strict=True):
            count = (silent := np.isnan(row)).sum()
            is_mute = count == len(row)
            row[silent] = (
                random.normal(0, noise, count) if is_mute else random.choice(row[~silent], count)
            )
        return np.where(np.isnan(ranges), true + errors, ranges)


def _as_vectors(columns: Floats) -> Any:
    return StateVector(columns) if columns.shape[1] == 1 else StateVectors(columns)
