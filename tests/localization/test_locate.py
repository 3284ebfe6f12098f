"""The search, against sums over a fine grid."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from likelihoods import likelihood
from sites import (
    BLOCKS,
    CITY,
    LAMPS,
    RING,
    assert_same_fix,
    distances,
    first_paths,
    grid,
    moments,
    open_site,
    town,
)

TRUTH = np.array([10.0, 20.0])
SHARED = 0.8 * 0.5  # what the usual map_error adds to a fix
BOX = (-20.0, -10.0, 44.0, 38.0)
STREETS = [(50, 2), (-2, 20), (25, 51), (98, 70), (-49, 30), (70, 99)]


def assert_moments(fix, states, log_weights, extra=0.0, tolerance=0.1):
    """The mean within a share of the spread, and the covariance within twice that of its size."""
    mean, covariance = moments(states, log_weights)
    covariance = covariance[:2, :2] + extra**2 * np.eye(2)
    spread = math.sqrt(np.trace(covariance))
    assert math.dist(fix.mean, mean[:2]) < tolerance * spread
    assert_allclose(fix.covariance, covariance, atol=2 * tolerance * spread**2)
    return mean


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("has_angles", [False, True])
def test_without_a_map(seed, has_angles):
    site, random = open_site(2.0), np.random.default_rng(seed)
    ranges = distances(site, TRUTH) + random.normal(0, 2, 5)
    ranges[seed % 5] += 25
    ranges[random.permutation(5)[: seed // 2 + has_angles]] = np.nan
    angles = np.arctan2(*(RING - TRUTH).T[::-1]) + random.normal(0, 0.05, 5)
    options = {"angles": np.where(np.arange(5) < 2 * has_angles, angles, np.nan)}
    places = grid((-400, -400, 400, 400), 1)
    weights = site.log_weights(places, ranges, **options)
    fix = site.locate(ranges, **options)
    assert_moments(fix, places, weights)
    assert site.log_weights([fix.mode], ranges, **options) > weights.max() - 0.1


@pytest.mark.parametrize("place", STREETS)
@pytest.mark.parametrize("heard", [3, 6])
def test_on_a_map(place, heard):
    site, random = town(map_error=0), np.random.default_rng(heard)
    ranges = first_paths(site, place) + random.normal(0, 1, 6)
    ranges[np.argsort(ranges)[heard:]] = np.nan
    places = grid((-150, -150, 200, 200), 0.5)
    weights = site.log_weights(places, ranges)
    fix = site.locate(ranges)
    assert_moments(fix, places, weights)
    assert site.log_weights([fix.mode], ranges) > weights.max() - 0.3


def test_two_modes_share_the_mass():
    """Two circles cross at (-10, -10) and its mirror image in the line between their anchors."""
    site = open_site(0.2, bounds=(-60, -60, 160, 160))
    ranges = np.where(np.arange(5) < 2, distances(site, (-10, -10)), np.nan)
    fix = site.locate(ranges, los=[True] * 5)
    assert_allclose(fix.mean, (50, 50), atol=2)
    assert_allclose(fix.covariance, 60**2, rtol=0.03)
    assert min(math.dist(fix.mode, (-10, -10)), math.dist(fix.mode, (110, 110))) < 0.05


@pytest.mark.parametrize("site", [lambda: open_site(2.0, bounds=BOX), lambda: town(bounds=BOX)])
@pytest.mark.parametrize("place", [(44, 2), (50, 2), (-2, 38)])
def test_bounds_cut_the_posterior(site, place):
    site, places = site(), grid(BOX, 0.125)
    ranges = distances(site, place) if site.scene is None else first_paths(site, place)
    fix = site.locate(ranges)
    assert_moments(fix, places, site.log_weights(places, ranges), SHARED * bool(site.scene), 0.2)
    assert np.all((BOX[:2] <= fix.mode) & (fix.mode <= BOX[2:]))


@pytest.mark.parametrize("site", [lambda: open_site(2.0, bounds=BOX), lambda: town(bounds=BOX)])
@pytest.mark.parametrize("clock", [0, -7000])
def test_an_unknown_clock_is_integrated_out(site, clock):
    site, place = site(), (-2, 20)
    ranges = distances(site, place) if site.scene is None else first_paths(site, place)
    ranges += clock + np.random.default_rng(1).normal(0, 1, len(ranges))
    places, clocks = grid(BOX, 1 if site.scene is None else 0.5), clock + np.arange(-90, 40, 0.7)
    states = np.column_stack([np.tile(places, (len(clocks), 1)), clocks.repeat(len(places))])
    weights = site.log_weights(states[:, :2], ranges, clock=states[:, 2])
    fix = site.locate(ranges, clock="unknown")
    mean = assert_moments(fix, states, weights, SHARED * bool(site.scene), 0.2)
    assert fix.clock == pytest.approx(mean[2], abs=0.5)


@pytest.mark.parametrize("reference", [0, 4])
def test_time_differences_are_ranges_with_an_unknown_clock(reference):
    site = open_site()
    ranges = distances(site, TRUTH) + np.array([0.3, -0.5, 0, 0.8, -0.2])
    fixes = site.locate([ranges + 5e6, ranges - ranges[reference]], clock="unknown")
    assert_allclose(fixes.mean[0], fixes.mean[1], atol=0.05)
    assert_allclose(fixes.mode, [TRUTH] * 2, atol=1)
    assert_allclose(fixes.clock, [5e6, -ranges[reference]], rtol=0, atol=1)


def test_the_two_searches_agree():
    ranges = np.linalg.norm(RING - TRUTH, axis=1) + np.array([1, 35, -2, 0, 0.5])
    ours = fp.Localizer(RING, 1.5, model=likelihood().model).locate(ranges)
    theirs = likelihood().locate(RING, ranges)
    assert_allclose(ours.mode, theirs.mode, atol=0.02)
    assert_allclose(ours.mean, theirs.mean, atol=0.1)


def test_many_epochs_are_each_located_alone(capsys):
    site, random = open_site(), np.random.default_rng(2)
    clocks = random.uniform(-50, 50, 300)
    log = distances(site, random.uniform(-50, 50, (300, 2))) + clocks[:, np.newaxis]
    los = random.uniform(size=log.shape) < 0.8
    fixes = site.locate(log, los=los, clock=clocks, workers=1)
    assert_same_fix(fixes, site.locate(log, los=los, clock=clocks, workers=3, progress=True))
    assert "locating" in capsys.readouterr().err
    last = site.locate(log[-1], los=los[-1], clock=clocks[-1])
    assert (*last.mean, last.clock) == (*fixes.mean[-1], clocks[-1])


@pytest.mark.parametrize(("turn", "shift"), [(0, (690e3, 5335e3)), (2.1, (-40, 300))])
@pytest.mark.parametrize("end", ["receiver", "anchor"])
def test_the_posterior_moves_with_the_site(turn, shift, end):
    rotation = np.array([(math.cos(turn), math.sin(turn)), (-math.sin(turn), math.cos(turn))])

    def moved(points):
        return np.asarray(points)[..., :2] @ rotation + shift

    site = town(angles_at=end)
    names = "z", "reach", "angle_std", "angles_at"
    other = fp.Localizer(
        np.column_stack([moved(LAMPS), LAMPS[:, 2]]),
        site.noise_std,
        scene=fp.Scene([moved(block) for block in BLOCKS]),
        **{name: getattr(site, name) for name in names},
    )
    assert other.model == site.model
    random = np.random.default_rng(3)
    for place in STREETS:
        ranges, angles = first_paths(site, place), random.uniform(0, math.tau, 6)
        places = random.normal(place, 5, (300, 2))
        here = site.log_weights(places, ranges, angles=angles)
        there = other.log_weights(moved(places), ranges, angles=angles + turn)
        assert_allclose(there, here, atol=0.01)
        fix, moved_fix = site.locate(ranges), other.locate(ranges)
        assert_allclose(moved_fix.mean, moved(fix.mean), rtol=0, atol=0.05)
        assert_allclose(moved_fix.covariance, rotation.T @ fix.covariance @ rotation, 0.05, 0.05)


def test_a_far_origin_changes_nothing_without_a_map():
    shift, ranges = np.array([9e8, -7e8]), distances(open_site(), TRUTH) + 0.4
    far, places = fp.Localizer(RING + shift, 1.0, model=CITY), grid(BOX, 2)
    assert_allclose(
        far.log_weights(places + shift, ranges), open_site().log_weights(places, ranges)
    )
    assert_allclose(far.locate(ranges).mean - shift, open_site().locate(ranges).mean, atol=1e-3)


def test_a_shared_error_only_widens_a_fix():
    plain, wide = (open_site(penetration=1, shared_error=error) for error in (0, 3))
    ranges = distances(plain, TRUTH)
    for solve in (lambda s: s.locate(ranges)), (lambda s: fp.Tracker(s, seed=0).update(0, ranges)):
        assert_allclose(solve(wide).mean, solve(plain).mean)
        assert_allclose(solve(wide).covariance, solve(plain).covariance + 9 * np.eye(2))
