"""A measurement model for Stone Soup."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._likelihood.range_likelihood import RangeLikelihood
from .._support import checks
from .._support.optional import extra

with extra("stonesoup"):
    from stonesoup.base import Property
    from stonesoup.models.measurement.base import MeasurementModel
    from stonesoup.types.array import StateVector, StateVectors
    from stonesoup.types.numeric import Probability

if TYPE_CHECKING:
    from .._support.checks import Floats

__all__ = ["RangeMeasurementModel"]


class RangeMeasurementModel(MeasurementModel):  # type: ignore[misc]
    """Ranges to fixed anchors, for Stone Soup's ``ParticleUpdater`` and detection simulators.

    A detection has one range for each anchor, NaN where it was not heard. `mapping` picks x and y,
    and perhaps z, out of the state.
    """

    likelihood = Property(RangeLikelihood, doc="The density of a range")
    anchors = Property(np.ndarray, doc="Their positions, of shape (M, 2) or (M, 3)")
    with_p_heard = Property(bool, default=False, doc="See `RangeLikelihood.log_weights`")
    seed = Property(int, default=None, doc="For the ranges that it generates")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not isinstance(self.likelihood, RangeLikelihood):
            raise checks.wrong_kind("likelihood", "a RangeLikelihood", self.likelihood)
        self.anchors = checks.floats("anchors", self.anchors)
        if self.anchors.shape[1:] not in ((2,), (3,)):
            raise ValueError(f"anchors must have shape (M, 2) or (M, 3), got {self.anchors.shape}")
        if len(self.mapping) not in (2, 3):
            raise ValueError(f"mapping must have 2 or 3 indices, got {self.mapping}")
        self._random = np.random.default_rng(self.seed)

    @property
    def ndim_meas(self) -> int:
        """The number of anchors."""
        return len(self.anchors)

    def function(self, state: Any, noise: Any = False, **kwargs: Any) -> Any:
        """The true ranges; with ``noise=True``, measured ones. An array is added to the true."""
        distance, direction, height = self._links(state)
        if noise is True:
            seed = checks.random_key(kwargs.get("random_state", self._random), "random_state")
            ranges = self.likelihood.sample(distance, direction, height=height, seed=seed)
        else:
            ranges = np.hypot(distance, height) + (0 if noise is None else noise)
        return _as_vectors(ranges)

    def rvs(self, num_samples: int = 1, *, state: Any = None, **kwargs: Any) -> Any:
        """Range errors at one `state`, on which they depend."""
        if state is None:
            raise TypeError("rvs needs state=, as range errors depend on the distances")
        distance, direction, height = self._links(state)
        seed = checks.random_key(kwargs.get("random_state", self._random), "random_state")
        size = self.ndim_meas, num_samples
        ranges = self.likelihood.sample(distance, direction, height=height, size=size, seed=seed)
        return _as_vectors(ranges - np.hypot(distance, height))

    def logpdf(self, state1: Any, state2: Any, **kwargs: Any) -> Any:
        """The log-density of the detection `state1`, for each particle of `state2`."""
        ranges = np.asarray(state1.state_vector, dtype=np.float64).ravel()
        weights = self.likelihood.log_weights(
            self._positions(state2), self.anchors, ranges, with_p_heard=self.with_p_heard
        )
        return weights[0] if weights.size == 1 else weights

    def pdf(self, state1: Any, state2: Any, **kwargs: Any) -> Any:
        """The same, as Stone Soup's ``Probability``."""
        return Probability.from_log_ufunc(self.logpdf(state1, state2, **kwargs))

    def _positions(self, state: Any) -> Floats:
        return np.asarray(state.state_vector)[list(self.mapping)].astype(np.float64, copy=False).T

    def _links(self, state: Any) -> tuple[Floats, Floats, Floats]:
        """Distances, directions and heights, with a row for each anchor."""
        positions, anchors = (
            np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
            for points in (self._positions(state), self.anchors)
        )
        dx, dy, dz = np.moveaxis(positions - anchors[:, np.newaxis], -1, 0)
        return np.hypot(dx, dy), np.arctan2(dy, dx), dz


def _as_vectors(columns: Floats) -> Any:
    return StateVector(columns) if columns.shape[1] == 1 else StateVectors(columns)
