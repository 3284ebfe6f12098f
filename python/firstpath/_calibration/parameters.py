"""What shifts the ranges: offsets, a scale, and where the anchors and the map stand.

Most of these are about zero, and a few are far from it. So a prior is a mixture of normal laws, and
a parameter leaves the narrowest only where the log insists.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .excerpt import Indices

# The last is held at zero, and stands for whatever has no parameter of its own.
OFFSET, SCALE, SHIFT_X, SHIFT_Y, NOTHING = range(5)
_MOST_OFFSETS, _MOST_PLACES = 300, 100  # the work grows with the square of their number
_LEAST_TOLD = 1e-7  # the share of a parameter's precision that comes from the log
_HELD = 1e-7  # the deviation of what is not learnt

_USUAL_OFFSET = 0.3  # metres, or the noise if that is more: an antenna's or a cable's delay
_OFFSET_SPREADS, _OFFSET_SHARES = np.array([1, 5, 50, 1e4]), np.array([0.85, 0.1, 0.04, 0.01])
_SCALE_SPREADS, _SCALE_SHARES = np.array([0.003, 0.02, 0.08]), np.array([0.7, 0.2, 0.1])
_OWN_SPREADS = np.array([0.3, 1.5, 10, 300])  # noises
_OWN_SHARES = np.array([0.7, 0.2, 0.08, 0.02])
_OWN_COUNT = 3  # for how many anchors those shares count, against the site's own
_WIDE_OFFSET, _WIDE_OWN, _WIDE_SCALE = 5.0, 0.7, 0.04  # usual offsets, noises, and a share
_SURVEY = 0.25  # noises: no survey is exact, and its error must not be taken for a scale


def usual_offset(noise: float) -> float:
    return max(_USUAL_OFFSET, noise)


def _slots(groups: Indices, counts: Floats, most: int, first: int, width: int) -> Indices:
    """For each anchor, the first of its group's parameters. The groups heard most get them."""
    totals = np.bincount(groups, counts)
    chosen = np.argsort(-totals, kind="stable")[: min(most, np.count_nonzero(totals))]
    slots = np.full(len(totals), NOTHING)
    slots[chosen] = first + width * np.arange(len(chosen))
    return slots[groups]


def _inverse(information: Floats, precisions: Floats) -> Floats:
    """The posterior's covariance, under normal priors of these precisions."""
    scale = (np.abs(np.diag(information)) + precisions) ** -0.5
    scales, prior = np.outer(scale, scale), np.diag(precisions * scale**2)
    balanced = information * scales + prior
    try:
        np.linalg.cholesky(balanced)
    except np.linalg.LinAlgError:  # rounding, where the track took nearly all the information
        values, vectors = np.linalg.eigh(information * scales)
        balanced = (vectors * values.clip(0)) @ vectors.T + prior + 1e-13 * np.eye(len(scale))
    covariance: Floats = np.linalg.inv(balanced) * scales
    return covariance


class Parameters:
    """`counts` says how often each anchor is heard. Those with the same number in `masts` share a
    place, and those in `ties` an offset."""

    def __init__(self, counts: Floats, masts: Indices, ties: Indices) -> None:
        self.offset_of = _slots(ties, counts, _MOST_OFFSETS, NOTHING + 1, 1)
        self.offsets = slice(NOTHING + 1, max(self.offset_of.max(), NOTHING) + 1)
        x = _slots(masts, counts, _MOST_PLACES, self.offsets.stop, 2)
        self.place_of = np.column_stack([x, x + (x != NOTHING)])
        self.places = slice(self.offsets.stop, self.place_of.max() + 1)
        self.mean = np.zeros(max(self.places.stop, self.offsets.stop))
        self.covariance = np.zeros((len(self.mean), len(self.mean)))
        self.spreads = np.full(len(self.mean), np.nan)  # of normal priors; NaN for the usual ones
        self.spreads[[SHIFT_X, SHIFT_Y, NOTHING]] = 0
        self.centre = self.mean.copy()
        self._precisions = np.full(len(self.mean), np.nan)
        self._own_shares = _OWN_SHARES
        self._fixed: Floats | float = 0.0  # offsets that are given

    def hold(self, which: int | slice | Indices, value: float | Floats = 0.0) -> None:
        self.mean[which], self.centre[which], self.spreads[which] = value, value, 0

    def free(self, which: list[int], centre: Floats, spread: float) -> None:
        self.mean[which], self.centre[which], self.spreads[which] = centre, centre, spread
        self.covariance[which, which] = spread**2

    def release(self, which: int, spread: float) -> None:
        self.spreads[which], self._precisions[which] = spread, np.nan

    def forget(self, which: Indices) -> None:
        """Starts these anew from zero, unless they are held."""
        which = which[self.spreads[which] != 0]
        self.mean[which], self._precisions[which] = 0, np.nan

    def each_offset(self) -> Floats:
        offsets: Floats = self.mean[OFFSET] + self.mean[self.offset_of] + self._fixed
        return offsets

    def set_offsets(self, offsets: Floats, *, is_held: bool) -> None:
        if is_held:
            self._fixed = offsets
            self.hold(np.r_[OFFSET, self.offsets])
        else:
            self.mean[self.offset_of] = offsets - self.mean[OFFSET]
            self.mean[NOTHING] = 0

    def own_spread(self, noise: float) -> float:
        """How far from the common offset an anchor's is likely to be, before it is heard."""
        return float(noise * np.exp(self._own_shares @ np.log(_OWN_SPREADS)))

    def step(self, information: Floats, gradient: Floats, noise: float) -> Floats:
        """To the posterior's mean, from a Gaussian likelihood about the present one."""
        spreads = self.spreads.copy()
        spreads[self.places] = np.nan_to_num(spreads[self.places], nan=_SURVEY * noise)
        mixed = np.flatnonzero(np.isnan(spreads))
        mixtures = {i: self._mixture(i, noise) for i in mixed.tolist()}
        precisions = np.maximum(spreads, _HELD) ** -2.0
        for i, (variances, _) in mixtures.items():
            # Wide at first, if need be, so that a start far from zero is judged where it is.
            first = 1 / (variances[0] + (self.mean[i] - self.centre[i]) ** 2)
            precisions[i] = first if np.isnan(self._precisions[i]) else self._precisions[i]

        covariance = _inverse(information, precisions)
        away = self.mean - self.centre
        away += covariance @ (gradient - precisions * away)

        # Each prior in turn takes the precision of the parts that its cavity favours.
        shares = [_OWN_COUNT * _OWN_SHARES]
        for i, (variances, chances) in mixtures.items():
            told = max(1 - precisions[i] * covariance[i, i], 1e-9)
            spread = variances + covariance[i, i] / told
            logs = np.log(chances) - 0.5 * (
                np.log(spread) + min(abs(away[i] / told), 1e30) ** 2 / spread
            )
            parts = np.exp(logs - logs.max())
            parts /= parts.sum()
            if i > NOTHING:
                shares.append(parts)
            # Where the log tells nothing, what seems to pull is rounding.
            wanted = parts @ (1 / variances) if told > _LEAST_TOLD else chances @ (1 / variances)
            # That keeps to the narrowest part while it has any chance. A scale leaves it, for the
            # posterior's mean, once the widest is the likeliest.
            if i == SCALE and parts[-1] == parts.max():
                wanted = (parts @ (1 / spread)) / (parts @ (variances / spread))
            change = max(wanted, 1e-3 * precisions[i]) - precisions[i]
            if abs(change) < 0.1 * precisions[i] or not covariance[i, i] > 0:
                continue
            column = covariance[i] * change / max(1 + change * covariance[i, i], 1e-3)
            away -= column * away[i]
            covariance -= np.outer(column, covariance[i])
            precisions[i] += change
        self._own_shares = np.sum(shares, axis=0) / np.sum(shares)
        self._precisions, self.covariance = precisions, covariance
        step: Floats = np.where(spreads == 0, 0, self.centre + away - self.mean)
        return step

    def widen(self, noise: float, span: float) -> None:
        """Takes normal priors that cover most radios, and not only the usual ones.

        What the scale explains among anchors that are `span` apart, their offsets might as well.
        """
        own = max(_WIDE_OWN * noise, abs(self.mean[SCALE] - self.centre[SCALE]) * span / 2)
        wide = np.full(len(self.mean), own)
        wide[OFFSET], wide[SCALE] = _WIDE_OFFSET * usual_offset(noise), _WIDE_SCALE
        is_mixed = np.isnan(self.spreads)
        is_mixed[self.places] = False
        self.spreads[is_mixed] = np.fmax(wide, self._precisions**-0.5)[is_mixed]

    def log_prior(self, noise: float) -> float:
        """Of the offsets and the scale as they stand, over that of the usual ones."""
        total = 0.0
        for i in np.flatnonzero(np.isnan(self.spreads[: self.offsets.stop])).tolist():
            variances, shares = self._mixture(i, noise)
            peaks = (_OWN_SHARES if i > NOTHING else shares) / np.sqrt(variances)
            logs = (
                np.log(peaks / peaks.sum()) - (self.mean[i] - self.centre[i]) ** 2 / variances / 2
            )
            total += float(np.logaddexp.reduce(logs))
        return total

    def told(self, which: int) -> float:
        """The deviation to which the log alone tells a parameter."""
        precision = 1 / self.covariance[which, which] - self._precisions[which]
        return float(max(precision, 1e-12) ** -0.5)

    def _mixture(self, which: int, noise: float) -> tuple[Floats, Floats]:
        """The variances and the shares of a prior's parts."""
        if which == OFFSET:
            return (usual_offset(noise) * _OFFSET_SPREADS) ** 2, _OFFSET_SHARES
        if which == SCALE:
            return _SCALE_SPREADS**2, _SCALE_SHARES
        return (noise * _OWN_SPREADS) ** 2, self._own_shares
