"""The search, against sums over a fine grid."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import firstpath as fp
from firstpath import _core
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
    # The density steps from one cell of the paths to the next, so the grid keeps to those.
    cell, corner = site.reach / 150, site.scene.polygons[0][0]
    places = corner + cell * grid((-150, -150, 200, 200), 1 / 3)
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


ROOM = (0.0, 0.0, 8.0, 6.0)
CORNERS = np.array([(0, 0), (8, 0), (8, 6), (0, 6), (4, 0), (4, 6)], float)
STAGGERED = (0.3, 2.9, 0.4, 2.7, 2.8, 0.2)
TAG = np.array([2.5, 3.5, 1.1])


def room(heights, noise=0.05, z=(0, 3), **options):
    anchors = np.column_stack([CORNERS, np.broadcast_to(heights, 6)])
    options = {"model": CITY, "penetration": 1, "bounds": ROOM} | options
    return fp.Localizer(anchors, noise, z=z, **options)


def room_ranges(site, seed=0):
    lengths = np.linalg.norm(site.anchors - TAG, axis=1)
    return site.range_scale * np.random.default_rng(seed).normal(lengths, site.noise_std)


def box(*axes):
    """The midpoints of a grid with (low, high, count) for each axis, and a cell's volume."""
    lines = [low + (np.arange(n) + 0.5) * (high - low) / n for low, high, n in axes]
    volume = math.prod((high - low) / n for low, high, n in axes)
    return np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(axes)), volume


def assert_height(fix, states, log_weights, tolerance=0.1):
    mean, covariance = moments(states, log_weights)
    spread = math.sqrt(covariance[2, 2])
    assert fix.z == pytest.approx(mean[2], abs=tolerance * spread)
    assert fix.z_std == pytest.approx(spread, rel=tolerance)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("heights", [STAGGERED, 3, 1.8])
def test_an_open_height_in_a_room(heights, seed):
    site = room(heights)
    ranges = room_ranges(site, seed)
    states, _ = box((1.5, 3.5, 80), (2.5, 4.5, 80), (0, 3, 120))
    weights = site.log_weights(states, ranges)
    fix = site.locate(ranges)
    assert_moments(fix, states, weights, tolerance=0.15)
    assert_height(fix, states, weights)


def test_anchors_in_one_plane_leave_a_mirror_image():
    """The tag is 0.7 m below them, and its image as far above."""
    both, below = (room(1.8, 0.01, z) for z in [(0, 3.6), (0, 1.8)])
    ranges = np.linalg.norm(both.anchors - TAG, axis=1)
    assert_allclose([both.locate(ranges).z, both.locate(ranges).z_std], [1.8, 0.7], atol=0.03)
    assert below.locate(ranges).z == pytest.approx(1.1, abs=0.02)
    assert below.locate(ranges).z_std < 0.05


def test_a_height_that_nothing_tells_keeps_its_prior():
    site = room(STAGGERED, noise=5, z=(1, 1.1))
    fix = site.locate(room_ranges(site))
    assert (fix.z, fix.z_std) == pytest.approx((1.05, 0.1 / math.sqrt(12)), rel=0.04)


@pytest.mark.parametrize("scale", [1, 0.3, 3.5])
def test_an_open_height_with_an_unknown_clock(scale):
    site = room(STAGGERED, range_scale=scale, penetration_bias=0.2)
    ranges = room_ranges(site) + 400
    clocks = (400 - 0.4 * scale, 400 + 0.2 * scale, 24)
    states, _ = box((2.1, 2.9, 28), (3.1, 3.9, 28), (0.2, 2, 36), clocks)
    weights = site.log_weights(states[:, :3], ranges, clock=states[:, 3])
    fix = site.locate(ranges, clock="unknown")
    mean = assert_moments(fix, states, weights, tolerance=0.2)
    assert_height(fix, states, weights, 0.15)
    assert fix.clock == pytest.approx(mean[3], abs=0.01 * scale)


@pytest.mark.parametrize("place", STREETS[:3])
def test_an_open_height_on_a_map(place):
    site = town(z=(1.5, 60), map_error=0, bounds=(-60, -30, 70, 70))
    ranges = first_paths(town(map_error=0), place)
    states, _ = box((-60, 70, 130), (-30, 70, 100), (1.5, 60, 40))
    weights = site.log_weights(states, ranges)
    fix = site.locate(ranges)
    assert_moments(fix, states, weights, tolerance=0.2)
    assert_height(fix, states, weights, 0.15)


@pytest.mark.parametrize("scale", [0.25, 4])
def test_a_scale_of_the_ranges_scales_the_clock_alone(scale):
    """The receiver is far outside the anchors, where the clock's interval ends."""
    plain, scaled = (open_site(reach=900, range_scale=each) for each in (1, scale))
    ranges = distances(plain, (700, 300))
    options = {"clock": "unknown", "los": [True] * 5}
    fix, other = (
        plain.locate(ranges + 50, **options),
        scaled.locate(scale * (ranges + 50), **options),
    )
    assert_allclose(other.mean, fix.mean, atol=0.5)
    assert other.clock == pytest.approx(scale * fix.clock, abs=scale)


@pytest.mark.parametrize("degrees", [2, 0.5, 0.05])
@pytest.mark.parametrize("noise", [0.05, 3])
def test_angles_alone_set_how_fine_the_search_goes(degrees, noise):
    corners, std = np.array([(0, 0), (10, 0), (10, 10), (0, 10)]), math.radians(degrees)
    site = fp.Localizer(corners, noise, model=CITY, angle_std=std)
    random, ranges = np.random.default_rng(0), np.full(4, np.nan)
    for truth in random.uniform(1, 9, (8, 2)):
        options = {"angles": random.normal(np.arctan2(*(corners - truth).T[::-1]), std)}
        places = truth + box(*[(-60 * std, 60 * std, 200)] * 2)[0]
        fix = site.locate(ranges, **options, los=[True] * 4)
        mean, covariance = moments(
            places, site.log_weights(places, ranges, **options, los=[True] * 4)
        )
        assert math.dist(fix.mean, mean) < 0.2 * math.sqrt(np.trace(covariance))
        assert np.linalg.eigvalsh(fix.covariance - 0.8 * covariance).min() > 0
        assert math.dist(site.locate(ranges, **options).mode, truth) < 40 * std


@pytest.mark.parametrize(("noise", "std"), [(2, 1e-3), (0.01, 0.1), (0.3, 0.01)])
def test_one_anchor_with_a_range_and_an_angle(noise, std):
    site = fp.Localizer([(0, 0)], noise, model=CITY, angle_std=std, bounds=(10, -9, 30, 9))
    fix = site.locate([20.0], angles=[math.pi], los=[True])
    found, top = site.log_weights([fix.mode, (20, 0)], [20.0], angles=[math.pi], los=[True])
    assert found > top - 0.1
    # Outliers, one range in a thousand, are spread over the bounds.
    places = box((10, 30, 2000), (-9, 9, 1500))[0]
    assert_moments(fix, places, site.log_weights(places, [20.0], angles=[math.pi], los=[True]))


def test_no_covariance_is_singular():
    random = np.random.default_rng(4)
    for _ in range(40):
        count, size = random.integers(1, 5), 10 ** random.uniform(-1, 2)
        anchors, truth = random.uniform(0, size, (count, 2)), random.uniform(0, size, 2)
        site = fp.Localizer(
            anchors,
            10 ** random.uniform(-3, 2),
            model=CITY,
            penetration=1,
            angle_std=10 ** random.uniform(-4, 0),
            bounds=(*truth, *truth + 10 ** random.uniform(-2.9, 2, 2)),
        )
        ranges = np.where(random.random(count) < 0.5, distances(site, truth), np.nan)
        fix = site.locate(ranges, angles=np.arctan2(*(anchors - truth).T[::-1]))
        assert np.linalg.eigvalsh(fix.covariance).min() > 0


@pytest.mark.parametrize("clock", [0.0, None])
def test_draws_and_their_evidence(clock):
    site = room(STAGGERED, penetration_bias=0.2)
    log = np.array([room_ranges(site)] * 20 + [np.full(6, np.nan)])
    clocks = (-0.5, 0.5, 1) if clock == 0 else (-0.4, 0.2, 24)
    states, volume = box((2.1, 2.9, 28), (3.1, 3.9, 28), (0.2, 2, 36), clocks)
    weights = site.log_weights(states[:, :3], log[0], clock=states[:, 3])
    mean, covariance = moments(states, weights)
    spread = np.sqrt(np.diag(covariance))
    draws, evidence = _core.draw_states(site._native, log, np.empty(0), clock, 1000, 1, 1)
    pooled = draws[:-1].reshape(-1, 4)  # the tails are long
    assert evidence[0] == pytest.approx(logsumexp(weights) + math.log(volume), abs=0.1)
    assert np.all(np.abs(pooled.mean(axis=0) - mean) <= 0.05 * spread)
    assert_allclose(pooled.std(axis=0), spread, rtol=0.05)
    assert np.isnan(draws[-1]).all()
    assert np.isnan(evidence[-1])


def integrated(site, places, ranges, clocks, **options):
    """Each place's log-likelihood, summed over clocks that count from its earliest direct path."""
    earliest = np.nanmin(ranges - distances(site, places), axis=1)
    weights = [site.log_weights(places, ranges, clock=earliest + c, **options) for c in clocks]
    return logsumexp(weights, axis=0)


@pytest.mark.parametrize("place", [(1, 2), (60, 30), (-20, 70)])
def test_an_unknown_clock_far_from_the_anchors(place):
    site = fp.Localizer(RING / 10, 0.5, model=CITY, penetration=1, reach=100)
    ranges = np.random.default_rng(0).normal(distances(site, place), 0.5)
    places = grid((-110, -110, 110, 110), 0.4)
    weights = integrated(site, places, ranges, np.arange(-5, 3, 0.3))
    assert_moments(site.locate(ranges, clock="unknown"), places, weights)


@pytest.mark.parametrize("place", [(50, 2), (-2, 20), (98, 70)])
@pytest.mark.parametrize("has_angles", [False, True])
def test_an_unknown_clock_with_few_ranges_on_a_map(place, has_angles):
    site, limits = town(map_error=0, bounds=(-60, -50, 110, 110)), (-60, -50, 110, 110)
    ranges = first_paths(site, place)
    ranges[np.argsort(ranges)[3 - has_angles :]] = np.nan
    bearings = np.arctan2(*(LAMPS[:, :2] - place).T[::-1])
    options = {"angles": bearings + 0 * ranges} if has_angles else {}
    places = grid(limits, 1)
    weights = integrated(site, places, ranges, np.arange(-400, 4, 1.0), **options)
    assert_moments(site.locate(ranges, clock="unknown", **options), places, weights, tolerance=0.15)
