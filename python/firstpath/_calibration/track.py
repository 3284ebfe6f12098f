"""The receiver's states in an excerpt, under a Gaussian posterior.

A state is a position, then a velocity if there are times, then a clock if that is unknown. White
acceleration links each state to the next, so the normal equations are block tridiagonal. All runs
are eliminated side by side.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .excerpt import Excerpt, Observations

_TAIL = 4.0  # degrees of freedom of an acceleration, so that a jump or a sharp turn is allowed
_FASTEST = 100.0  # m/s: the deviation of a velocity that nothing tells


def _transposed(blocks: NDArray[Any]) -> Floats:
    return blocks.swapaxes(-1, -2)


class Track:
    """`mean` is where the measurements are linearised. `size` is about that of the site."""

    def __init__(self, excerpt: Excerpt, z: tuple[float, float], size: float) -> None:
        self.run, self.z, self.size = excerpt.run, z, size
        self.axes = 2 + (z[1] > z[0])
        self.has_clock = excerpt.epochs.has_clock
        self.width = self.axes * (1 + (self.run > 1)) + self.has_clock
        self.mean = np.zeros((len(excerpt), self.width))
        self.covariance = np.zeros((len(excerpt), self.width, self.width))
        self.is_linked, self.steps = excerpt.steps >= 0, np.clip(excerpt.steps, 1e-3, 1e4)
        self.agility = 1.0  # the spectral density of the acceleration, m²/s³
        self._tails = np.ones(self.steps.shape)
        self.determined = 0.0  # how many accelerations the measurements tell

    def restart(self, positions: Floats, clocks: Floats) -> None:
        self.mean[:] = 0
        self.mean[:, : self.axes] = positions[:, : self.axes]
        if self.has_clock:
            self.mean[:, -1] = clocks
        self._gain, self._last = np.ones(len(self.mean)), np.zeros((len(self.mean), 2))
        self._tails[:] = 1
        if self.is_linked.any():  # as if the fixes' scatter were all motion, which is too loose
            moves = np.linalg.norm(np.diff(positions.reshape(-1, self.run, 3), axis=1), axis=-1)
            self.agility = max(np.median((moves**2 / self.steps**3)[self.is_linked]), 1e-9)

    def positions(self, seen: Observations | None = None) -> Floats:
        """In space, at each epoch or at the time of each observation."""
        states = self.mean if seen is None else self.mean[seen.epoch]
        places = np.full((len(states), 3), self.z[0], float)
        places[:, : self.axes] = states[:, : self.axes]
        if seen is not None and self.run > 1:
            places[:, : self.axes] += seen.lag[:, np.newaxis] * states[:, self.axes : 2 * self.axes]
        return places

    def jacobian(self, seen: Observations, by_position: Floats, by_clock: float) -> Floats:
        """Of observations, by their epochs' states."""
        parts = [by_position[:, : self.axes]]
        if self.run > 1:
            parts.append(seen.lag[:, np.newaxis] * parts[0])
        return np.hstack([*parts, np.full((len(seen.lag), int(self.has_clock)), by_clock)])

    def eliminate(self, information: Floats, sides: Floats, noise: float) -> Floats:
        """Adds the motion to each state's information, and factors the normal equations N.

        `sides` has shape (E, width, K): the gradient of the log-density, then the information
        between the states and K − 1 other unknowns. Returns sides' N⁻¹ sides.
        """
        shape = (-1, self.run, self.width)
        diagonal = information.reshape(*shape, self.width) + np.diag(self._damping())
        sides = sides.reshape(*shape, sides.shape[-1])
        self._transition, self._precision = self._motion(noise)
        weighted = self._precision / self._tails[..., np.newaxis, np.newaxis]
        upper = -_transposed(self._transition) @ weighted
        diagonal[:, :-1] -= upper @ self._transition
        diagonal[:, 1:] += weighted
        misfit = self._misfit(self.mean)[..., np.newaxis]
        sides[:, :-1, :, :1] -= upper @ misfit
        sides[:, 1:, :, :1] -= weighted @ misfit

        self._inverses, self._gains = np.empty_like(diagonal), np.empty_like(upper)
        for k in range(self.run):
            if k:
                self._gains[:, k - 1] = gain = self._inverses[:, k - 1] @ upper[:, k - 1]
                diagonal[:, k] -= _transposed(gain) @ upper[:, k - 1]
                sides[:, k] -= _transposed(gain) @ sides[:, k - 1]
            inverse = np.linalg.inv(diagonal[:, k])
            self._inverses[:, k] = (inverse + _transposed(inverse)) / 2
        self._solved = self._inverses @ sides
        columns = sides.shape[-1]
        product: Floats = sides.reshape(-1, columns).T @ self._solved.reshape(-1, columns)
        return product

    def solve(self, others: Floats) -> Floats:
        """The step of the states, given that of the other unknowns. It also sets `covariance`."""
        step, covariance = self._solved @ np.r_[1, -others], self._inverses
        across = np.empty_like(self._gains)  # between each state and the next
        for k in reversed(range(self.run - 1)):
            gain = self._gains[:, k]
            step[:, k] -= (gain @ step[:, k + 1, :, np.newaxis])[..., 0]
            across[:, k] = -gain @ covariance[:, k + 1]
            covariance[:, k] -= across[:, k] @ _transposed(gain)
        self.covariance = covariance.reshape(-1, self.width, self.width)
        flat: Floats = step.reshape(-1, self.width)
        if self.is_linked.any():
            self._learn_motion(self.mean + flat, covariance, across)
        return flat

    def advance(self, step: Floats, room: float) -> None:
        """No position moves farther than `room`, and one that swings back is slowed."""
        swings = (step[:, :2] * self._last).sum(axis=1) < 0
        self._gain = np.clip(self._gain * np.where(swings, 0.6, 1.3), 0.2, 1)
        self._last = step[:, :2]
        length = np.linalg.norm(step[:, : self.axes], axis=1)
        self.mean += step * np.minimum(self._gain, room / (length + 1e-12))[:, np.newaxis]
        if self.axes == 3:
            self.mean[:, 2] = self.mean[:, 2].clip(*self.z)

    def _damping(self) -> Floats:
        """Holds what no measurement tells."""
        spreads = [3 * self.size, 3 * self.size, self.z[1] - self.z[0]][: self.axes]
        spreads += [_FASTEST] * self.axes * (self.run > 1) + [100 * self.size] * self.has_clock
        damping: Floats = np.array(spreads) ** -2.0
        return damping

    def _motion(self, noise: float) -> tuple[Floats, Floats]:
        """For each step, its transition and the inverse of its covariance."""
        transition, precision = np.zeros((2, *self.steps.shape, self.width, self.width))
        if self.run == 1:
            return transition, precision
        t, q = self.steps, self.agility
        jitter = (0.01 * noise) ** 2  # keeps a very short step well conditioned
        place, both, speed = q * t**3 / 3 + jitter, q * t**2 / 2, q * t
        scale = self.is_linked / (place * speed - both**2)
        for p in range(self.axes):
            v = p + self.axes
            transition[..., p, p], transition[..., v, v], transition[..., p, v] = 1, 1, t
            precision[..., p, p], precision[..., v, v] = speed * scale, place * scale
            precision[..., p, v] = precision[..., v, p] = -both * scale
        return transition, precision

    def _misfit(self, states: Floats) -> Floats:
        runs = states.reshape(-1, self.run, self.width)
        misfit: Floats = runs[:, 1:] - (self._transition @ runs[:, :-1, :, np.newaxis])[..., 0]
        return misfit

    def _learn_motion(self, mean: Floats, covariance: Floats, across: Floats) -> None:
        """MacKay's fixed point: the squared accelerations over how many the data determine."""
        misfit, moved = self._misfit(mean), self._transition
        spread = covariance[:, 1:] + moved @ (covariance[:, :-1] @ _transposed(moved) - 2 * across)
        seen = np.einsum("...i,...ij,...j", misfit, self._precision, misfit)
        unseen, count = (self._precision * spread).sum(axis=(-1, -2)), 2 * self.axes
        self.determined = np.maximum(count - unseen / self._tails, 0)[self.is_linked].sum()
        ratio = ((seen / self._tails).sum() + 1) / (self.determined + 1)
        self.agility = max(self.agility * np.clip(ratio, 0.3, 3), 1e-9)
        self._tails = (_TAIL + np.maximum(seen + unseen, 0)) / (_TAIL + count)
