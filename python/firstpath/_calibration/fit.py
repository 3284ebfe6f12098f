"""One fit of the track, the parameters and the errors' law together.

It is expectation propagation on the linearised problem. Each measurement's skewed density is stood
in for by the normal factor that does the same at its cavity. With the track eliminated, a
Gauss–Newton step then crosses the valleys along which an offset trades against the track, and its
Hessian says what the log cannot tell. No prior on position enters, since a flat one would favour
the end of a valley that has more room.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .errors import AngleErrors, RangeErrors, Tilt
from .excerpt import masts_of
from .links import Links
from .parameters import OFFSET, SCALE, SHIFT_X, SHIFT_Y, Parameters
from .track import Track

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .excerpt import Excerpt, Indices, Observations

    # The paths of a fit's ranges, from the direct ones, the receivers and the measured lengths.
    Medium = Callable[["Fit", Links, Floats, Floats], Links]

_MOST_RANGES = 150  # of an anchor, that a log counts for: no law of errors is truer than that
_PATCHES = 6  # along the longer side of the walk; an anchor's errors may repeat within one
_DAMPING = 0.7  # the share of a factor that is renewed in a round


class Rows(NamedTuple):
    """Measurements, linearised."""

    seen: Observations
    links: Links
    error: Floats
    by_state: Floats  # (N, width), of what is predicted
    slots: Indices  # (N, K): which parameters that depends on
    by_parameter: Floats  # (N, K)


class Factors:
    """The normal factors exp(shift e − precision e² / 2) of some measurements' errors e."""

    def __init__(self, count: int, variance: float) -> None:
        self.precision, self.shift, self.mean = np.zeros((3, count))
        self.variance = np.full(count, variance)  # like the mean, the posterior's
        self.path: Indices | int = np.full(count, -1)  # that each was made for

    def renew(self, law: RangeErrors | AngleErrors, rows: Rows) -> Tilt:
        is_new = self.path != rows.links.path
        free = np.maximum(1 - self.precision * self.variance, 1e-6)
        mean = np.where(is_new, rows.error, (self.mean - self.shift * self.variance) / free)
        cavity, self.path = self.variance / free, rows.links.path
        tilt = law.tilt(rows.links, rows.seen.anchor, mean, cavity)
        shift = tilt.slope + tilt.precision * (mean + cavity * tilt.slope)
        share = np.where(is_new, 1, _DAMPING)
        self.precision += share * (tilt.precision - self.precision)
        self.shift += share * (shift - self.shift)
        return tilt


class Fit:
    def __init__(
        self,
        excerpt: Excerpt,
        anchors: Floats,
        z: tuple[float, float],
        noise: float,
        distance: float,
    ) -> None:
        """`noise` and `distance` are first guesses, of a range's error and of its length."""
        self.excerpt, self.surveyed = excerpt, anchors
        self.counts = np.bincount(excerpt.ranges.anchor, minlength=len(anchors)).astype(float)
        bearings = np.bincount(excerpt.angles.anchor, minlength=len(anchors))
        ties = np.arange(len(anchors)) if excerpt.epochs.ties is None else excerpt.epochs.ties
        self.parameters = Parameters(self.counts + bearings, masts_of(anchors), ties)
        self.track = Track(excerpt, z, distance)
        self.errors = RangeErrors(len(anchors), noise, distance)
        self.angle_errors = AngleErrors(len(anchors))
        self.are_angles_at_anchors = False
        self.medium: Medium | None = None
        self._design_effect = 1.0

    def copy(self) -> Fit:
        """It shares the log and the medium."""
        return copy.deepcopy(self, {id(each): each for each in (self.excerpt, self.medium)})

    def anchors(self) -> Floats:
        moves = self.parameters.mean[self.parameters.place_of]
        places: Floats = self.surveyed + np.pad(moves, ((0, 0), (0, 1)))
        return places

    def restart(self, positions: Floats, clocks: Floats) -> None:
        self.track.restart(positions, clocks)
        ranges, angles = len(self.excerpt.ranges.value), len(self.excerpt.angles.value)
        self._factors = Factors(ranges, self.errors.noise**2), Factors(angles, 0.01)

    def run(self, rounds: int, *, may_differ: bool, report: Callable[[], object]) -> None:
        """`may_differ` lets each anchor's errors have a law of their own."""
        for _ in range(rounds):
            rows = self._range_rows(), self._angle_rows()
            self.tilt = self._factors[0].renew(self.errors, rows[0])
            self.angle_tilt = self._factors[1].renew(self.angle_errors, rows[1])
            self.links = rows[0].links
            self._design_effect = math.sqrt(self._design_effect * self._repetition(rows[0].seen))
            self._step(rows)
            self.errors.learn(rows[0].seen.anchor, self.weight, may_differ)
            self.angle_errors.learn()
            report()

    @property
    def scale(self) -> float:
        return float(1 + self.parameters.mean[SCALE])

    @property
    def weight(self) -> float:
        """What a measurement counts for."""
        each = self.counts.sum() / max(np.count_nonzero(self.counts), 1)
        return float(1 / max(self._design_effect, each / _MOST_RANGES))

    @property
    def score(self) -> float:
        """The mean log-density of a measurement, given all the others."""
        return float(np.r_[self.tilt.log_density, self.angle_tilt.log_density].mean())

    def evidence(self, count: float) -> float:
        """The score, less what unusual offsets and a scale cost each of so many measurements."""
        return self.score + self.parameters.log_prior(self.errors.noise) / count

    @property
    def is_outside(self) -> bool:
        """Whether the receiver is mostly outside the anchors, where offsets trade against it."""
        if not len(heard := self.surveyed[self.counts > 0, :2]):
            return False
        middle = heard.mean(axis=0)
        radius = np.linalg.norm(heard - middle, axis=1).max()
        return bool(np.median(np.linalg.norm(self.track.mean[:, :2] - middle, axis=1)) > radius)

    @property
    def travel(self) -> float:
        """The walk's extent, over the length of a usual link."""
        low, high = np.quantile(self.track.mean[:, :2], [0.1, 0.9], axis=0)
        return float(np.linalg.norm(high - low)) / self.errors.distance

    @property
    def variances(self) -> Floats:
        """What the track's doubt adds to each range."""
        return self._factors[0].variance

    def lengths(self, offsets: Floats | float) -> Floats:
        """What the ranges measure, without these offsets, the clock and the scale."""
        seen = self.excerpt.ranges
        clocks = self.track.mean[seen.epoch, -1] * self.track.has_clock
        lengths: Floats = (seen.value - offsets - clocks) / self.scale
        return lengths

    def _direct(self, seen: Observations) -> tuple[Links, Floats]:
        receivers = self.track.positions(seen)
        return Links.direct(self.anchors()[seen.anchor], receivers), receivers

    def _range_rows(self) -> Rows:
        seen, known = self.excerpt.ranges, self.parameters
        scale = self.scale
        measured = scale * self.lengths(known.each_offset()[seen.anchor])
        links, receivers = self._direct(seen)
        if self.medium:
            links = self.medium(self, links, receivers, measured / scale)
        one = np.ones(len(measured))
        by_shift = scale * (links.departure - links.arrival[:, :2])
        columns: list[tuple[int | Indices, Floats]] = [
            (OFFSET, one),
            (SCALE, links.length),
            *zip((SHIFT_X, SHIFT_Y), by_shift.T, strict=True),
            (known.offset_of[seen.anchor], one),
            *zip(known.place_of[seen.anchor].T, -scale * links.departure.T, strict=True),
        ]
        by_state = self.track.jacobian(seen, scale * links.arrival, 1)
        return Rows(seen, links, measured - scale * links.length, by_state, *_stacked(columns))

    def _angle_rows(self) -> Rows:
        seen = self.excerpt.angles
        links = self._direct(seen)[0]
        x, y = (links.departure if self.are_angles_at_anchors else -links.arrival[:, :2]).T
        error = np.angle(np.exp(1j * seen.value) * (x - 1j * y))
        x, y, _ = links.arrival.T
        turn = np.column_stack([-y, x, 0 * x]) / (links.length * (x**2 + y**2) + 1e-6)[:, None]
        columns = zip(self.parameters.place_of[seen.anchor].T, -turn.T[:2], strict=True)
        return Rows(seen, links, error, self.track.jacobian(seen, turn, 0), *_stacked([*columns]))

    def _step(self, all_rows: tuple[Rows, Rows]) -> None:
        epochs, width = self.track.mean.shape
        size = len(self.parameters.mean) + 1  # the errors' pull, and then the parameters
        information, sides = np.zeros((epochs, width, width)), np.zeros((epochs, width, size))
        normal = np.zeros((size, size))
        for rows, factors in zip(all_rows, self._factors, strict=True):
            if not len(rows.error):
                continue
            weights = factors.precision[:, np.newaxis]
            pull = factors.precision * rows.error - factors.shift
            slots = np.column_stack([np.zeros(len(pull), int), rows.slots + 1])
            weighted = np.column_stack([pull, weights * rows.by_parameter])
            states = rows.seen.epoch[:, np.newaxis] * width + np.arange(width)
            _add_outer(
                information, states, rows.by_state, np.arange(width), weights * rows.by_state
            )
            _add_outer(sides, states, rows.by_state, slots, weighted)
            _add_outer(normal, slots[:, 1:], rows.by_parameter, slots, weighted)

        normal -= self.track.eliminate(information, sides, self.errors.noise)
        # A longer scale shrinks the track, which would pass for smoother motion. The evidence's
        # determinant takes that back.
        normal[1 + SCALE, 0] -= self.track.determined / self.scale
        normal *= self.weight
        step = self.parameters.step(normal[1:, 1:], normal[1:, 0], self.errors.noise)
        step /= max(1, self._stride(step))
        moves = self.track.solve(step)
        for rows, factors in zip(all_rows, self._factors, strict=True):
            epoch, by_state = rows.seen.epoch, rows.by_state
            change = (by_state * moves[epoch]).sum(axis=1)
            change += (rows.by_parameter * step[rows.slots]).sum(axis=1)
            spread = np.einsum("nik,nk->ni", self.track.covariance[epoch], by_state)
            factors.mean, factors.variance = rows.error - change, (spread * by_state).sum(axis=1)
            factors.variance = np.maximum(factors.variance, 1e-18)
        self.parameters.mean += step
        usual = 1 + self.parameters.centre[SCALE]
        self.parameters.mean[SCALE] = (
            np.clip(self.scale, max(usual / 1.3, 0.25), min(1.3 * usual, 4)) - 1
        )
        self.track.advance(moves, 0.3 * self.errors.distance)

    def _stride(self, step: Floats) -> float:
        """A step's length, over the most for which the linearisation holds."""
        lengths = np.delete(step, SCALE) / self.errors.distance
        return float(max(abs(lengths).max(), abs(step[SCALE])) / 0.15)

    def _repetition(self, seen: Observations) -> float:
        """The design effect: how much more an anchor's pulls add up within a patch of ground than
        independent ones would."""
        places, pulls = self.track.positions()[:, :2], self.tilt.slope
        if not (spread := (pulls**2).sum()) > 0:
            return 1.0
        low, high = np.quantile(places, [0.05, 0.95], axis=0)
        side = max((high - low).max() / _PATCHES, 4 * self.errors.noise)
        x, y = ((places - low) / side).clip(0, _PATCHES).astype(int).T
        patches = (x * (_PATCHES + 1) + y)[seen.epoch] + seen.anchor * (_PATCHES + 1) ** 2
        return float(max(1, (np.bincount(patches, pulls) ** 2).sum() / spread))


def _stacked(columns: list[tuple[int | Indices, Floats]]) -> tuple[Indices, Floats]:
    values = np.column_stack([value for _, value in columns])
    return np.column_stack([np.broadcast_to(slot, len(values)) for slot, _ in columns]), values


def _add_outer(total: Floats, rows: Indices, left: Floats, columns: Indices, right: Floats) -> None:
    """Adds each measurement's outer product of two sparse vectors."""
    places = (rows * total.shape[-1])[:, :, np.newaxis] + columns[..., np.newaxis, :]
    products = np.einsum("ni,nk->nik", left, right)
    total += np.bincount(places.ravel(), products.ravel(), total.size).reshape(total.shape)
