"""The chance that an epoch is located within some distance, from sums over its ranges.

A search for every epoch and every set of anchors would take days. This stand-in takes a tenth of a
microsecond, and its few coefficients are fitted to searches at the site itself.

A move δ of the receiver changes a path's length by g·δ + |δ|² / 2ℓ, where g is its direction and ℓ
the distance from its source. With t = |δ|² as one more unknown, that is linear (Bancroft, 1985). So
one information matrix gives both the covariance about the truth and the second solution, the twin,
which two anchors or a line of them cannot tell from it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .epochs import UNLISTED

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .epochs import Epochs
    from .links import Links

# Where the fit starts, and what holds it if the searches tell little. The log-odds that no other
# place looks alike are linear in: 1, the evidence, a second, third and fourth range, and the twin.
# The last is the log of a factor on the covariance.
_USUAL = np.array([-1.0, 0.2, 0.5, 0.5, 0.5, -3.0, 0.0])
# More ranges are never worse. No fix beats the ellipse, or a few lucky ones would shrink it until
# geometry counted for nothing.
_LIMITS = [(None, None), (0.01, None), *[(0, None)] * 3, (None, 0), (0, 3)]
_PRIOR_STD = 3.0


def terms(links: Links, epochs: Epochs) -> Floats:
    """What each range adds, with its angle, as a column: a count, its evidence, and a matrix.

    The matrix is the upper triangle of the information about the unknowns and t.
    """
    link, chosen = epochs.link, (epochs.link, np.maximum(epochs.path, 0))
    # A range that came by no listed path is taken for a direct one, as unsure as it is late.
    excess = np.where(epochs.path == UNLISTED, epochs.length - links.paths["length"][link, 0], 0)
    variance = links.variance[chosen] + links.site.offset_error[links.anchor[link]] ** 2
    count = variance / (variance + excess**2)
    curvature = 0.5 / np.maximum(links.paths["last_stretch"][chosen], links.noise[link])
    rows = [(count / variance, np.vstack([links.length_gradients()[chosen].T, curvature]))]
    evidence = np.maximum(epochs.log_density + np.log(links.site.reach), 0)
    if links.site.angle_std is not None:
        _, variances, gradients = links.bearings()
        is_straight = links.through_walls[link] > links.background[link]
        weights = np.nan_to_num(((epochs.path != UNLISTED) | is_straight) / variances[chosen])
        rows.append((weights, np.vstack([gradients[chosen].T, 0 * curvature])))
        count, evidence = count + (weights > 0), evidence + 0.5 * np.log1p(2 * np.pi * weights)
    i, k = np.triu_indices(len(links.axes) + 1)
    return np.vstack([count, evidence, sum(w * row[i] * row[k] for w, row in rows)])


class _Features(NamedTuple):
    linear: list[Floats]  # in the order of the coefficients
    variances: tuple[Floats, Floats]  # along the axes of the ellipse


@dataclass
class Surrogate:
    within: float
    prior: Floats  # the precision of the unknowns
    seeks_clock: bool
    shared_error: float
    bounds: tuple[float, ...] | None
    coefficients: Floats | None = None

    def chance(self, sums: Floats, positions: Floats) -> Floats:
        """For columns of summed `terms`, and of x and y."""
        is_precise, is_unique = self.factors(sums, positions)
        return is_precise * is_unique

    def factors(self, sums: Floats, positions: Floats) -> tuple[Floats, Floats]:
        """The chances that the right mode is near enough, and that no other place looks alike."""
        assert self.coefficients is not None
        return self._factors(self._features(sums, positions), self.coefficients)

    def fit(self, sums: Floats, positions: Floats, errors: Floats) -> None:
        """By maximum likelihood, to the errors of searches."""
        from scipy.optimize import minimize

        features, is_within = self._features(sums, positions), errors <= self.within

        def cost(coefficients: Floats) -> float:
            is_precise, is_unique = self._factors(features, coefficients)
            chances = 0.01 + 0.98 * is_precise * is_unique  # luck, good and bad
            penalty = 0.5 * (((coefficients - _USUAL) / _PRIOR_STD) ** 2).sum()
            return float(penalty - np.log(np.where(is_within, chances, 1 - chances)).sum())

        self.coefficients = minimize(cost, _USUAL, method="L-BFGS-B", bounds=_LIMITS).x

    def _factors(self, features: _Features, coefficients: Floats) -> tuple[Floats, Floats]:
        odds = coefficients[0] + sum(map(np.multiply, coefficients[1:-1], features.linear))
        # The share of a normal in a disc: exact if it is round, and within 0.07 if it is flat.
        major, minor = (
            np.expm1(-0.5 * self.within**2 / (np.exp(coefficients[-1]) * v + self.shared_error**2))
            for v in features.variances
        )
        return np.sqrt(major * minor), 1 / (1 + np.exp(-odds))

    def _features(self, sums: Floats, positions: Floats) -> _Features:
        count, evidence, *entries = sums
        size = len(self.prior)
        corners = [(i, k) for i in range(size + 1) for k in range(i, size + 1)]
        matrix = dict(zip(corners, entries, strict=True))
        for i in range(size):  # the factor keeps a singular matrix from rounding to less
            matrix[i, i] = matrix[i, i] * (1 + 1e-9) + self.prior[i, i]
        for i in range(size):
            _sweep(matrix, i, size + 1)

        xx, xy, yy = -matrix[0, 0], -matrix[0, 1], -matrix[1, 1]
        middle, half = (xx + yy) / 2, np.sqrt((xx - yy) ** 2 / 4 + xy**2)
        variances = middle + half, np.maximum(middle - half, 1e-12)

        # The best δ for any t is −u t, and so the twin has t = 1 / |u|². A clock's part counts less
        # than nothing, as in an interval of space and time.
        u = [matrix[i, size] for i in range(size)]
        norm = sum(each**2 for each in u) - 2 * self.seeks_clock * u[-1] ** 2
        t = 1 / np.where(np.abs(norm) < 1e-30, 1e-30, norm)
        x, y = -u[0] * t, -u[1] * t
        is_harmful = x**2 + y**2 > self.within**2
        if self.bounds is not None:
            for value, low, high in zip(
                np.add(positions, [x, y]), self.bounds, self.bounds[2:], strict=False
            ):
                is_harmful &= (value >= low) & (value <= high)
        misfit = np.clip(t**2 * matrix[size, size], 0, 400)
        twin = is_harmful * np.exp(-misfit / 8)  # Chernoff's bound on mistaking one for the other
        return _Features(
            [evidence, *(np.clip(count - k, 0, 1) for k in (1, 2, 3)), twin], variances
        )


def _sweep(matrix: dict[tuple[int, int], Floats], k: int, size: int) -> None:
    """The sweep operator, on the upper triangles of many symmetric matrices.

    Sweeping all of A in [[A, b], [b', c]] leaves [[−A⁻¹, A⁻¹b], [·, c − b'A⁻¹b]].
    """
    inverse = 1 / matrix[k, k]
    column = {i: matrix[min(i, k), max(i, k)] for i in range(size) if i != k}
    for i, entry in column.items():
        matrix[min(i, k), max(i, k)] = scaled = entry * inverse
        for j in filter(i.__le__, column):
            matrix[i, j] = matrix[i, j] - scaled * column[j]
    matrix[k, k] = -inverse
