"""The gradient of the log-weights, against differences of the references."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
from likelihoods import CITIES
from reference import first_paths
from reference import localizer as reference
from reference.tracer import Tracer
from scenes import box
from sites import BLOCKS, CITY, LAMPS, distances, open_site, town

NOISE, DELAY, ANGLE_STD = 1.5, 4.0, 0.05
ERRORS = np.array([-300, -5, -2, 0.4, 3, 9, 40, 500.0])
MODELS = {"uniform": CITIES["uniform"], "skew": fp.BooleanModel(100, 20, 20)}


def differences(function, place, step=0.01):
    """A column for each coordinate."""
    steps = step * np.eye(len(place))
    return np.transpose([function(place + h) - function(place - h) for h in steps]) / (2 * step)


def slopes(site, place, ranges, angles=None, **options):
    """At one place, for each of many measurements of its one anchor."""
    pairs = zip(ranges, [None] * len(ranges) if angles is None else angles, strict=True)
    return np.vstack([site.gradient([place], [r], angles=[a], **options) for r, a in pairs])


@cache
def lone(model, **options):
    options |= {"angle_std": ANGLE_STD, "penetration_bias": DELAY, "reach": 100}
    return fp.Localizer([(0, 0)], NOISE, model=MODELS[model], **options)


@pytest.mark.parametrize(
    ("model", "penetration", "los", "has_angles"),
    [
        ("uniform", 0, None, False),
        ("uniform", 0, True, False),
        ("uniform", 0, False, False),
        ("uniform", 0, None, True),
        ("uniform", 0.4, None, True),
        ("uniform", 1, None, False),
        ("skew", 0, None, False),
        ("skew", 0, False, False),
    ],
)
def test_with_a_model(model, penetration, los, has_angles):
    place = np.array([-31.0, 24, 6])
    ranges = np.linalg.norm(place) + ERRORS
    angles = math.atan2(-24, 31) + np.array([1, 0.02, -0.06, 0.03, 0.1, -0.3, 0.7, 2])

    def log_density(at):
        direction = math.atan2(at[1], at[0])
        link = fp.Link(MODELS[model], math.hypot(*at[:2]), direction, los="blocked")
        angle = (angles - direction - math.pi, ANGLE_STD) if has_angles else None
        options = {"penetration": penetration, "delay": DELAY, "los": los, "angle": angle}
        errors = ranges - np.linalg.norm(at)
        return reference.log_density(link, NOISE, errors, height=at[2], **options)

    site = lone(model, penetration=penetration)
    got = slopes(site, place, ranges, angles if has_angles else None, los=[los])
    assert_allclose(got, differences(log_density, place), rtol=2e-3, atol=1e-3)


def test_on_a_map():
    """The reference's weights drift within a cell, and the table's do not."""
    street, anchor = [box(-60, 20, 70, 30), box(-8, -7, 6, 5)], (-41.3, 3.2, 12.0)
    exact = {"scene": fp.Scene(street), "map_error": 0, "bounces": 1, "angle_std": ANGLE_STD}
    site = fp.Localizer([anchor], NOISE, model=CITY, z=1.5, reach=150, **exact)
    place, image = np.array([37.5, 3.5]), np.array([-41.3, 36.8])
    ranges = math.hypot(*(place - image), 10.5) + np.array([-40, -4, -1, 0.5, 2, 30, 100])
    angles = math.atan2(*(image - place)[::-1]) + np.array([0, 0.02, -0.05, 0.07, 0, 1, 2])

    def log_density(at, *measured):
        distance = math.dist(anchor[:2], at)
        link = fp.Link(CITY, distance, blocking="correlated", los="blocked")
        background = reference.reflected(link, NOISE, ranges - math.hypot(distance, 10.5))
        paths = first_paths.paths(Tracer(street), anchor[:2], at, 1)
        return first_paths.log_density(site, paths, at, background, *measured)

    for measured in (ranges,), (ranges, angles):
        expected = differences(lambda at, m=measured: log_density(at, *m), place)
        assert abs(expected).max() > 1
        assert_allclose(slopes(site, place, *measured), expected, rtol=0.02, atol=0.02)


def test_through_walls():
    law = {"sight_distance": 30, "penetration_bias": 0.5, "penetration_slope": 0.1}
    site = fp.Localizer([(0, 0)], NOISE, penetration=1, **law)
    place = np.array([12.0, -9, 2])
    ranges = np.linalg.norm(place) + ERRORS

    def log_density(at):
        length = np.linalg.norm(at)
        clear, errors = math.exp(-length / 30), ranges - length
        late = reference.through_walls(errors, NOISE, 0.5 + 0.1 * length)
        inliers = clear * stats.norm.pdf(errors, scale=NOISE) + (1 - clear) * late
        return reference.with_outliers(inliers, errors)

    assert_allclose(slopes(site, place, ranges), differences(log_density, place), atol=3e-4)


@pytest.mark.parametrize(
    "site",
    [
        lambda: town(),
        lambda: town(angles_at="anchor", penetration=0.3, range_scale=1.05),
        lambda: open_site(),
        lambda: fp.Localizer(
            LAMPS, 1, scene=fp.Scene(BLOCKS, heights=7), z=(1, 9), angle_std=0.05, reach=100
        ),
    ],
    ids=["map", "departures", "model", "heights"],
)
def test_it_is_the_slope_of_log_weights(site):
    """Of many anchors, some with an angle alone. A few places straddle two cells."""
    site, random = site(), np.random.default_rng(0)
    places = random.normal((0, 20, 2), (2, 10, 0.2), (301, 3))
    apart = site.anchors - (0, 20, 2)
    ranges = np.linalg.norm(apart, axis=1) + random.exponential(5, len(apart))
    angles = np.arctan2(apart[:, 1], apart[:, 0]) + math.pi * (site.angles_at == "anchor")
    ranges[0], angles[1] = np.nan, np.nan
    options = {"angles": angles, "clock": random.normal(0, 1, len(places))}
    expected = differences(lambda h: site.log_weights(places + h, ranges, **options), np.zeros(3))
    gaps = abs(site.gradient(places, ranges, **options) - expected) / (1 + abs(expected))
    assert np.quantile(gaps, 0.9) < 3e-3


def test_shapes_and_places_that_are_not_finite():
    site = town()
    ranges = distances(site, (0, 20))
    places = np.array([(1, 21), (np.nan, 0), (0, np.inf), LAMPS[0, :2], (1e300, 0), (25, 25)])
    flat = site.gradient(places, ranges, angles=np.ones(6))
    assert_array_equal(np.isfinite(flat).T, [[1, 0, 0, 1, 1, 1]] * 2)
    assert np.isnan(flat[1:3]).all()
    raised = site.gradient(np.insert(places, 2, site.z, axis=1), ranges, angles=np.ones(6))
    assert_allclose(raised[:, :2], flat, rtol=1e-4, atol=1e-6)
    assert_array_equal(site.gradient(places[::-1], ranges, angles=np.ones(6)), flat[::-1])
    assert site.gradient(np.empty((0, 3)), ranges).shape == (0, 3)
    assert_array_equal(site.gradient([(1, 2)], [None] * 6), [(0, 0)])
    with pytest.raises(ValueError, match=r"positions must have shape \(N, 2\)"):
        site.gradient([1, 2], ranges)


@pytest.mark.parametrize("noise", [1e-3, 1, 1e4])
@pytest.mark.parametrize("penetration", [0, 0.5, 1])
def test_it_is_finite_wherever_the_place_is(noise, penetration):
    site = open_site(noise, penetration=penetration)
    steps = np.array([0, 1e-14, 1e-9, 1e-3, -1, 1e6, -1e13, 1e300])
    places = site.anchors[0] + np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    for length in None, 0, 1, -1e9, 1e9:
        for angle in None, 0.0, 2.0:
            measured = {"ranges": [length] + [None] * 4, "angles": [angle] + [None] * 4}
            assert np.isfinite(site.gradient(places, **measured)).all(), measured


def test_hundreds_of_anchors():
    random = np.random.default_rng(5)
    anchors, place = random.uniform(-50, 50, (200, 2)), np.array([0.3, -0.2])
    site = fp.Localizer(anchors, 1.0, model=CITY, penetration=1)
    ranges, lengths = np.linalg.norm(anchors, axis=1), np.linalg.norm(place - anchors, axis=1)
    expected = ((ranges - lengths) / lengths) @ (place - anchors)
    assert_allclose(site.gradient([place], ranges, los=[True] * 200)[0], expected, rtol=1e-4)
