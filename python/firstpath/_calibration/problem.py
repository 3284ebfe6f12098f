"""A log and what is known of its site, and the fits of them that take every path for straight."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._likelihood.fix import new_records
from .._localization import arguments
from .._localization.localizer import Localizer
from . import errors
from .excerpt import Epochs, Excerpt
from .fit import Fit
from .parameters import OFFSET, SCALE

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

_FIRST_NOISE = 0.03  # of a usual distance: wide enough to smooth over unknown offsets
_MOST_QUICK_ROUNDS, _SCREENED_EPOCHS = 30, 25
_GAIN = 0.015  # nats a measurement, that are worth more rounds or another start
_DRAWS, _SEARCHED_EPOCHS = 9, 400
_HELD_ERRORS = {
    "noise_std": errors.NOISE,
    "penetration_bias": errors.DELAY,
    "sight_distance": errors.SIGHT,
    "wall_bias": errors.WALL_BIAS,
    "wall_opacity": errors.OPACITY,
}


def search(site: Localizer, ranges: Floats, angles: Floats | None, has_clock: bool) -> NDArray[Any]:
    """The core's records of fixes, with no warning of their units."""
    records, absent = new_records(len(ranges)), arguments.ABSENT
    clock = absent if has_clock else np.zeros(1)
    site._native.locate(ranges, absent if angles is None else angles, absent, clock, 0, records)
    return records


def _likely_states(site: Localizer, epochs: Epochs) -> Floats:
    """Rows of x, y, z and a clock: of a few draws from each posterior, the most central."""
    angles = arguments.ABSENT if epochs.angles is None else epochs.angles
    clock = None if epochs.has_clock else 0.0
    draws = _core.draw_states(site._native, epochs.ranges, angles, clock, _DRAWS, 0, 0)[0]
    apart = abs(draws[:, :, np.newaxis, :2] - draws[:, np.newaxis, :, :2]).sum(axis=(2, 3))
    states: Floats = draws[np.arange(len(draws)), apart.argmin(axis=1)]
    return np.where(np.isnan(states), np.r_[site.anchors[0, :2] + 1, np.mean(site.z), 0], states)


@dataclass(frozen=True)
class Problem:
    """`given` holds the arguments of `Localizer` that are not to be learnt."""

    anchors: Floats
    excerpt: Excerpt
    z: tuple[float, float]
    given: Mapping[str, Any] = field(default_factory=dict)
    anchor_error: float = 0.0
    may_differ: bool = True  # whether the log can tell anchors apart
    offsets: Floats | float = 0.0  # where the fit starts, as is the next
    scale: float = 1.0
    unit: float = 1.0  # the scale that is expected
    report: Callable[[], object] = lambda: None  # after each round

    @property
    def has_model(self) -> bool:
        """Whether the settings ask for a model's law of the bias, and not that through walls."""
        return "model" in self.given or self.given.get("penetration", 1) != 1

    @cached_property
    def span(self) -> float:
        heard = np.r_[self.excerpt.ranges.anchor, self.excerpt.angles.anchor]
        return math.hypot(*np.ptp(self.anchors[np.unique(heard)], axis=0))

    def longest(self, share: float) -> float:
        """The length that this share of the links does not exceed, about."""
        seen = self.excerpt.ranges
        if not len(seen.value):
            return share * self.span
        lengths = (
            seen.value - np.broadcast_to(self.offsets, len(self.anchors))[seen.anchor]
        ) / self.scale
        if self.excerpt.epochs.has_clock:
            shortest = np.full(len(self.excerpt), np.inf)
            np.minimum.at(shortest, seen.epoch, lengths)
            lengths = 1.5 * (lengths - shortest[seen.epoch]) + 0.1 * self.span
        return float(np.quantile(abs(lengths), share))

    @cached_property
    def lengths(self) -> tuple[float, float]:
        """A usual link's, and one that no link exceeds."""
        longest = self.longest(0.9)
        reach = np.clip(max(1.5 * min(self.span, 10 * longest), 2 * longest), 1, 5000)
        return float(np.clip(self.longest(0.5), 0.3, reach)), float(reach)

    def heights(self) -> float | tuple[float, float]:
        return self.z[0] if self.z[0] == self.z[1] else self.z

    def first_guess(self) -> Localizer:
        distance, reach = self.lengths
        has_angles = len(self.excerpt.angles.value) > 0
        # From afar, every height fits a shell about the anchors, which is slow to search in vain.
        z = self.heights() if self.span > distance / 2 or has_angles else float(np.mean(self.z))
        return Localizer(
            self.anchors,
            _FIRST_NOISE * distance,
            z=z,
            bounds=self.given.get("bounds"),
            reach=max(reach, self.given.get("reach", 0)),
            offsets=self.offsets,
            range_scale=self.scale,
            angle_std=self.given.get("angle_std", 0.1 if has_angles else None),
            angles_at=self.given.get("angles_at", "receiver"),
            penetration=1,
            penetration_bias=5 * _FIRST_NOISE * distance,
            sight_distance=3 * distance,
        )

    def modes(self, site: Localizer) -> tuple[Floats, Floats]:
        """Each epoch's likely position in space, and its clock."""
        epochs, run = self.excerpt.epochs._replace(ranges=self.excerpt.filled()), self.excerpt.run
        stride = 1 if epochs.has_clock else -(-len(self.excerpt) // _SEARCHED_EPOCHS)
        # In a run, those between two that are searched lie on the line between them.
        places = np.unique(np.r_[np.arange(0, run, stride), run - 1])
        rows = (np.arange(0, len(self.excerpt), run)[:, np.newaxis] + places).ravel()
        found, every = _likely_states(site, epochs.take(rows)), np.arange(len(self.excerpt))
        states = np.column_stack([np.interp(every, rows, column) for column in found.T])
        return states[:, :3], states[:, 3]

    def _residuals(self, positions: Floats, clocks: Floats) -> Floats:
        seen = self.excerpt.ranges
        lengths = np.linalg.norm(positions[seen.epoch] - self.anchors[seen.anchor], axis=1)
        offsets = np.broadcast_to(self.offsets, len(self.anchors))[seen.anchor]
        residuals: Floats = seen.value - offsets - clocks[seen.epoch] - self.scale * lengths
        return residuals

    def _level(self, epochs: Epochs) -> Problem:
        """For these epochs alone, at the middle height, which is far quicker to search."""
        return replace(self, excerpt=Excerpt(epochs, 1), z=(float(np.mean(self.z)),) * 2)

    def misfit(self) -> float:
        """The mean log of the residuals of a few fixes: a cheap first test of a rival."""
        rows = np.arange(len(self.excerpt))[:: len(self.excerpt) // _SCREENED_EPOCHS + 1]
        epochs = Epochs(self.excerpt.filled()[rows], has_clock=self.excerpt.epochs.has_clock)
        few = self._level(epochs)
        residuals = few._residuals(*few.modes(few.first_guess()))
        return float(np.log(np.hypot(residuals, 0.01 * self.span + 1e-6)).mean())

    def start(self, site: Localizer | None = None) -> Fit:
        """A fit that has not yet run, from the fixes of a localizer or of a first guess."""
        first, (distance, _) = self.first_guess(), self.lengths
        positions, clocks = self.modes(site or first)
        residuals = self._residuals(positions, clocks)
        noise = 2 * np.quantile(abs(residuals), 0.6) if len(residuals) else 1.0
        noise = float(np.clip(noise, 3e-3 * distance, 1e3))
        fit = Fit(self.excerpt, self.anchors, self.z, noise, distance)
        self._constrain(fit, first)
        fit.restart(positions, clocks)
        return fit

    def _constrain(self, fit: Fit, first: Localizer) -> None:
        known, given = fit.parameters, self.given
        known.mean[OFFSET], known.mean[SCALE] = np.median(first.offsets), self.scale - 1
        known.centre[SCALE] = self.unit - 1
        known.set_offsets(first.offsets, is_held="offsets" in given)
        if "range_scale" in given:
            known.hold(SCALE, self.scale - 1)
        if not self.may_differ:
            known.hold(known.offsets, known.mean[known.offsets])
        if self.anchor_error:
            known.spreads[known.places] = self.anchor_error
        for name, which in _HELD_ERRORS.items():
            if name in given:
                is_scaled = which not in (errors.SIGHT, errors.OPACITY)
                fit.errors.hold(which, np.asarray(given[name]) * self.scale**is_scaled)
        if "penetration_slope" in given or "penetration_bias" in given:
            slope, bias = given.get("penetration_slope", 0), fit.errors.value(errors.DELAY)
            fit.errors.hold(
                errors.GROWTH, np.asarray(slope) * self.scale * fit.errors.distance / bias
            )
        if "angle_std" in given:
            fit.angle_errors.hold(given["angle_std"])
        fit.are_angles_at_anchors = first.angles_at == "anchor"

    def quick_fit(self, fit: Fit | None = None) -> Fit:
        """Enough to judge it against another."""
        fit = fit or self.start()
        for may_differ in False, self.may_differ:
            scores = [-math.inf] * 2
            while len(scores) < _MOST_QUICK_ROUNDS and (
                len(scores) < 6 or scores[-1] > scores[-3] + _GAIN
            ):
                fit.run(1, may_differ=may_differ, report=self.report)
                scores.append(fit.score)
        return fit

    def from_fit(self, fit: Fit) -> Problem:
        """The same, to start where a fit ended."""
        return replace(self, offsets=fit.parameters.each_offset(), scale=fit.scale)

    def settled(self) -> tuple[Problem, Fit]:
        """A quick fit from the best of a few common offsets."""
        best = self, self.quick_fit()
        for change in self._other_offsets():
            if (
                abs(change + np.median(self.offsets) - best[1].parameters.mean[OFFSET])
                > 0.2 * self.span
            ):
                other = replace(self, offsets=self.offsets + change)
                if (fit := other.quick_fit()).score > best[1].score + 2 * _GAIN:
                    best = other, fit
        return best

    def _other_offsets(self) -> Iterator[float]:
        ranges = self.excerpt.filled()
        ranges = ranges[np.isfinite(ranges).sum(axis=1) >= 3]
        if "offsets" in self.given or self.excerpt.epochs.has_clock or not len(ranges):
            return
        # The epochs' own clocks. Far from the anchors any clock fits, so only the nearest count.
        few = Epochs(ranges[:: len(ranges) // _SCREENED_EPOCHS + 1], has_clock=True)
        states = _likely_states(self._level(few).first_guess(), few)
        middle = self.anchors[np.unique(self.excerpt.ranges.anchor), :2].mean(axis=0)
        nearest = np.argsort(np.linalg.norm(states[:, :2] - middle, axis=1))
        yield float(np.clip(np.median(states[nearest[: len(states) // 3 + 1], 3]), -1e8, 1e8))
        # The near end of the valley, where a fit can feel its slope.
        shortest = np.quantile(np.nanmedian(ranges - self.offsets, axis=1), 0.05)
        if not 0 < shortest < 2 * self.span:
            yield float(np.clip(shortest - 0.7 * self.span, -1e8, 1e8))
