"""Measurements that are wild, missing or in the wrong units."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from likelihoods import likelihood, spellings
from sites import CITY, RING, assert_same_fix, distances, first_paths, open_site, town

TRUTH = np.array([10.0, 20.0])
RANGES = np.linalg.norm(RING - TRUTH, axis=1)
SECOND = np.arange(5) == 1
THROUGH_WALLS = {"model": CITY, "penetration": 1, "penetration_bias": 20}  # which needs no table
CROSSING = np.array([50.0, 2.0])


@pytest.fixture(params=["model", "map"])
def epoch(request):
    """A site, a position, and its exact ranges."""
    if request.param == "model":
        return open_site(), TRUTH, RANGES.copy()
    return town(), CROSSING, first_paths(town(), CROSSING)


@pytest.fixture(params=["RangeLikelihood", "Localizer"])
def locate(request):
    """It takes anchors and ranges."""
    if request.param == "RangeLikelihood":
        return likelihood().locate
    return lambda anchors, ranges: fp.Localizer(anchors, 1, **THROUGH_WALLS).locate(ranges)


@pytest.mark.parametrize("error", [-45, -1e4, 400, 3000, 1e300])
def test_one_wild_range_is_counted_and_moves_nothing(epoch, error):
    site, truth, ranges = epoch
    assert site.locate(ranges).unexplained == 0
    ranges[2] += error
    fix = site.locate(ranges)
    assert math.dist(fix.mean, truth) < 1
    may_be_reflected = site.scene is None and error == 400  # a city's statistics allow that
    assert fix.unexplained == 1 - may_be_reflected
    assert (
        site.locate(ranges, los=np.where(np.arange(len(ranges)) == 2, 1, np.nan)).unexplained == 1
    )


def test_range_likelihood_counts_a_wild_range_too():
    assert likelihood().locate(RING, RANGES).unexplained == 0
    assert likelihood().locate(RING, RANGES - 45 * SECOND).unexplained == 1


@pytest.mark.parametrize("length", [0, -0.0, 5e-324, -30, 60, 1e9, 1.7e308, -1.7e308])
@pytest.mark.parametrize("angle", [np.nan, 0.0, math.pi])
@pytest.mark.parametrize("los", [None, True, False])
def test_every_finite_position_has_a_finite_weight(epoch, length, angle, los):
    site, _, ranges = epoch
    far = [(25, 25, 1.5), (5e3, 0, 0), (1e9, -1e9, 0), (0, 0, 1e9), (-1.7e308, 1.7e308, 1.7e308)]
    places = np.vstack([site.anchors, np.add(site.anchors, (0, 0, 1)), site.anchors + 1e-30, far])
    each = np.ones_like(ranges)
    options = {"angles": angle * each, "los": [los] * len(ranges)}
    assert np.isfinite(site.log_weights(places, length * each, **options)).all()
    assert np.isfinite(site.log_weights(places, np.nan * each, **options)).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("column", range(4))
def test_a_particle_that_is_not_finite_spoils_no_other(epoch, bad, column):
    site, truth, ranges = epoch
    states = np.random.default_rng(0).normal((*truth, 1, 0), 2, (19, 4))
    expected = site.log_weights(states[:, :3], ranges, clock=states[:, 3])
    states[[3, 18], column], expected[[3, 18]] = bad, -np.inf
    assert_allclose(
        site.log_weights(states[:, :3], ranges, clock=states[:, 3]), expected, atol=1e-3
    )


@pytest.mark.parametrize("clock", [0.0, "unknown"])
def test_an_epoch_with_nothing_heard_spoils_no_other(epoch, clock):
    site, truth, ranges = epoch
    fixes = site.locate([ranges, np.nan * ranges, ranges], clock=clock)
    assert_array_equal(fixes.mean[[0, 2]], [site.locate(ranges, clock=clock).mean] * 2)
    for field in fixes.mean, fixes.mode, fixes.covariance, fixes.clock:
        assert np.isnan(field[1]).all()
    assert fixes.unexplained[1] == 0
    assert_allclose(site.log_weights([truth], np.nan * ranges), 0, atol=1e-6)
    assert site.locate(np.empty((0, len(ranges))), clock=clock).covariance.shape == (0, 2, 2)


def test_the_clocks_of_fixes_can_be_given_back():
    log = [RANGES + 40, np.nan * RANGES]
    clocks = open_site().locate(log, clock="unknown").clock
    assert_allclose(open_site().locate(log, clock=clocks).mean, [TRUTH, [np.nan] * 2], atol=0.5)
    with pytest.raises(ValueError, match="clock must"):
        open_site().locate(log, clock=clocks[::-1])


@pytest.mark.parametrize("name", ["ranges", "angles", "los"])
def test_none_and_masks_mean_nan(name):
    site = open_site()
    given = {"ranges": RANGES, "angles": np.arctan2(*(RING - TRUTH).T[::-1]), "los": RANGES > 0}
    gap = given | {name: np.where(SECOND, np.nan, given[name])}
    assert site.log_weights([TRUTH], **gap) != site.log_weights([TRUTH], **given)
    for values in spellings(given[name]):
        spelt = given | {name: values}
        assert site.log_weights([TRUTH], **spelt) == site.log_weights([TRUTH], **gap)
        assert_same_fix(site.locate(**spelt), site.locate(**gap))
        assert_same_fix(*(fp.Tracker(site, seed=0).update(0, **each) for each in (spelt, gap)))


def test_a_masked_log():
    log = np.ma.array([RANGES * ~SECOND, RANGES], mask=[SECOND, [False] * 5])
    for ranges in log, list(log), log.tolist():
        assert_same_fix(open_site().locate(ranges), open_site().locate(log.filled(np.nan)))
    fixes = (likelihood().locate(RING, each) for each in (log[0], log[0].filled(np.nan)))
    assert_same_fix(*fixes)


@pytest.mark.parametrize(
    ("anchors", "ranges", "cause"),
    [
        ((11.57, 48.14) + RING / (74_300, 111_200), RANGES, "in degrees"),
        ((-122.4, 37.8) + RING / (87_900, 111_200), RANGES, "in degrees"),
        (RING, RANGES * 1000, "millimetres"),
        (RING, RANGES * 100, "centimetres"),
        (RING, RANGES / 299_792_458, "seconds"),
        (RING, RANGES / 1000, "kilometres"),
    ],
)
def test_wrong_units_are_named(locate, anchors, ranges, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        locate(anchors, ranges)
    assert [warning.filename for warning in caught] == [__file__]


def test_ordinary_ranges_get_no_warning(locate):
    assert math.dist(locate(RING, RANGES + np.array([50, 0, 50, 0, 0])).mode, TRUTH) < 2
    for place in RING[0], (250, 100):
        assert math.dist(locate(RING, np.linalg.norm(RING - place, axis=1)).mode, place) < 8


@pytest.mark.parametrize(("scale", "cause"), [(1000, "millimetres"), (1 / 3e8, "seconds")])
def test_wrong_units_of_differences_and_of_tracks(scale, cause):
    with pytest.warns(UserWarning, match=cause):
        open_site().locate(scale * (RANGES - RANGES[0]), clock="unknown")
    with pytest.warns(UserWarning, match=cause):
        fp.Tracker(open_site(), seed=0).update(0, scale * RANGES)


def test_one_odd_epoch_is_no_sign_of_wrong_units():
    assert_allclose(open_site().locate([RANGES, RANGES / 1e6, RANGES]).mean[2], TRUTH, atol=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": RANGES[:4]}, r"ranges must have shape \(5,\)"),
        ({"ranges": RANGES[:, np.newaxis]}, "ranges must have shape"),
        ({"ranges": np.where(SECOND, np.inf, RANGES)}, "ranges must be finite"),
        ({"angles": [0, 0]}, "angles must have the ranges' shape"),
        ({"angles": [0, 90, 180, 270, 45]}, "angles must be in radians"),
        ({"los": [2] * 5}, "los must be true, false or NaN"),
        ({"clock": "gps"}, "clock must"),
        ({"clock": np.nan}, "clock must"),
        ({"clock": [1.0, 2.0, 3.0]}, "clock must"),
    ],
)
def test_measurements_that_make_no_sense_are_refused(options, message):
    options = {"ranges": RANGES} | options
    with pytest.raises(ValueError, match=message):
        open_site().locate(**options)
    with pytest.raises(ValueError, match=message):
        open_site().log_weights([TRUTH, TRUTH], **options)


def test_an_angle_needs_its_noise():
    site = fp.Localizer(RING, 1.0, model=CITY, penetration=1, angle_std=[0.1, None, 0.1, 0.1, 0.1])
    assert np.isfinite(site.log_weights([TRUTH], RANGES, angles=np.where(SECOND, np.nan, 0)))
    with pytest.raises(ValueError, match="anchor 1, which has no angle_std"):
        site.locate(distances(site, TRUTH), angles=np.zeros(5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 300_000}, "reach must be between 1 and 5000"),
        ({"model": None}, "needs a scene or a model"),
        ({"model": [CITY] * 4}, "model must be one, or one for each"),
        ({"noise_std": [1, 2]}, "noise_std must be one number, or one for each"),
        ({"noise_std": 0}, "noise_std must"),
        ({"anchors": np.zeros((10_001, 2))}, "anchors must number from 1 to 10,000"),
        ({"anchors": np.zeros((0, 2))}, "anchors must number from 1"),
        ({"anchors": [(0, np.nan)]}, "anchors must"),
        ({"bounds": (0, 100, 0, 100)}, r"bounds must be \(xmin, ymin, xmax, ymax\)"),
        ({"bounds": (5100, 0, 5200, 9)}, "bounds must come within reach .* 5000 m away"),
        ({"angle_std": 5}, "angle_std must .* radians"),
        ({"angles_at": "base"}, "angles_at must be one of"),
        ({"penetration": 30}, "penetration must"),
        ({"map_error": -1}, "map_error must"),
        ({"bounces": 6}, "bounces must"),
        ({"anchors": np.zeros((201, 2)), "noise_std": np.arange(1, 202)}, "round the noises"),
        ({"anchors": np.zeros((9000, 2)), "scene": fp.Scene([])}, "at most 8 GB"),
    ],
)
def test_arguments_past_their_limits_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fp.Localizer(**{"anchors": RING, "noise_std": 1.0, "model": CITY} | options)
