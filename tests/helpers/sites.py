"""Sites that several test modules share, each built once, and a grid to check a search against."""

from functools import cache

import numpy as np
from numpy.testing import assert_array_equal

import firstpath as fp
from scenes import box

CITY = fp.BooleanModel(300, [20])
RING = np.array([(100, 0), (0, 100), (-100, 0), (0, -100), (90, 90)], dtype=float)

# Nine blocks of unequal size, between streets that run along multiples of 50 m.
BLOCKS = [
    np.array(box(x + 15 + k % 3, y + 16 - k % 2, x + 36 - k % 4, y + 34 + k % 3), dtype=float)
    for k, (x, y) in enumerate((x, y) for x in (-50, 0, 50) for y in (-50, 0, 50))
]
LAMPS = np.array([(-42, -6, 6), (3, 52, 8), (101, 2, 5), (48, 103, 7), (52, -41, 6), (-7, -9, 9)])


@cache
def open_site(noise=1.0, **options):
    """No map, and anchors on `RING`."""
    return fp.Localizer(RING, noise, model=CITY, **{"angle_std": 0.05} | options)


@cache
def town(**options):
    usual = {"z": 1.5, "reach": 160, "angle_std": 0.05}
    return fp.Localizer(LAMPS, 1.0, scene=fp.Scene(BLOCKS), **usual | options)


def distances(site, positions):
    apart = np.asarray(positions, dtype=float)[..., np.newaxis, :] - site.anchors[:, :2]
    return np.hypot(np.linalg.norm(apart, axis=-1), site.anchors[:, 2] - site.z)


def first_paths(site, position):
    """The length of each anchor's shortest direct or specular path on the map, or NaN."""
    paths = site.scene.trace(site.anchors[:, :2], position, bounces=2)
    straight = np.linalg.norm(site.anchors[:, :2] - position, axis=1)
    lengths = np.hypot(
        np.where(paths.los, straight, paths.path_length), site.anchors[:, 2] - site.z
    )
    return np.where(np.isfinite(lengths), lengths, np.nan)


def weights(site, place, ranges, angles=None, **options):
    """At one place, for each of many measurements of its one anchor."""
    if angles is None:
        places = np.tile(place, (len(ranges), 1))
        return site.log_weights(places, [0], clock=-np.asarray(ranges), **options)
    pairs = zip(np.broadcast_to(ranges, len(angles)), angles, strict=True)
    return np.array([site.log_weights([place], [r], angles=[a], **options)[0] for r, a in pairs])


def grid(bounds, step):
    """The centres of squares that fill the bounds."""
    x, y = (np.arange(bounds[k] + step / 2, bounds[k + 2], step) for k in (0, 1))
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def moments(states, log_weights):
    weights = np.exp(log_weights - log_weights.max())
    return np.average(states, axis=0, weights=weights), np.cov(states.T, aweights=weights, ddof=0)


def assert_same_fix(first, second):
    for name in "mean", "mode", "covariance", "clock", "unexplained":
        assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)
