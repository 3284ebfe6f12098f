"""The density without a map, against `RangeLikelihood` and against direct convolution."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
from likelihoods import CITIES, likelihood, link_of
from reference import localizer as reference
from scenes import box
from sites import CITY, RING, distances, open_site, weights

NOISE, DELAY, ANGLE_STD = 1.5, 4.0, 0.05
TABLE_ERROR = 2e-3  # of a tabulated log-density, as for RangeLikelihood


@cache
def lone(city="uniform", **options):
    """One anchor, at the origin."""
    options = {"angle_std": ANGLE_STD, "penetration_bias": DELAY} | options
    return fp.Localizer([(0, 0)], NOISE, model=CITIES[city], **options)


@pytest.mark.parametrize("city", ["uniform", "mixture", "grid"])
@pytest.mark.parametrize("los", [None, True, False])
@pytest.mark.parametrize("height", [0, 25])
def test_it_is_the_range_likelihood_in_single_precision(city, los, height):
    random, count = np.random.default_rng(1), 20_000
    distance, turn = np.geomspace(1, 1000, count), random.uniform(0, math.tau, count)
    places = np.column_stack([distance * np.cos(turn), distance * np.sin(turn), [height] * count])
    errors = random.normal(0, 2 * NOISE, count) + random.exponential(40, count) * (
        turn % 0.1 < 0.05
    )
    ranges = np.hypot(distance, height) + errors
    expected = likelihood(city).logpdf(ranges, distance, turn, height=height, los=los)
    got = lone(city).log_weights(places, [0], los=[los], clock=-ranges)
    assert abs(got - expected).max() < TABLE_ERROR
    assert np.median(abs(got - expected)) < 1e-5


def test_walls_that_are_not_their_own_mirror_image():
    """Walls at 20° are not walls at 70°, in any quadrant."""
    model, turns = fp.BooleanModel(100, 20, 20), np.radians([12, 50, 102, 140, 192, 282, 320])
    site = fp.Localizer([(0, 0)], 10, model=model)
    errors = np.array([0.0, 40, 150])
    for turn in turns:
        link = fp.Link(model, 100, turn, los="blocked")
        got = weights(site, (100 * np.cos(turn), 100 * np.sin(turn)), 100 + errors)
        assert_allclose(got, reference.log_density(link, 10, errors), atol=5e-3)


@pytest.mark.parametrize(
    ("city", "penetration"), [("uniform", 0), ("uniform", 0.4), ("uniform", 1), ("mixture", 1)]
)
@pytest.mark.parametrize("los", [None, True, False])
def test_penetration_against_convolution(city, penetration, los):
    errors = np.array([-400, -6, -1, 0, 0.7, 3, 9, 30, 120, 2000.0])
    for distance, height in (6, 0), (70, 8), (420, 0):
        link = link_of(likelihood(city), distance)
        options = {"height": height, "penetration": penetration, "delay": DELAY, "los": los}
        expected = reference.log_density(link, NOISE, errors, **options)
        ranges = math.hypot(distance, height) + errors
        got = weights(lone(city, penetration=penetration), (0, distance, height), ranges, los=[los])
        assert_allclose(got, expected, atol=TABLE_ERROR)


@pytest.mark.parametrize(("city", "noise"), [("uniform", 1.5), ("mixture", 1.5), ("uniform", 0.4)])
def test_the_background_of_a_map_is_of_reflections_and_detours(city, noise):
    """Deep inside a building there is nothing else, and its weight is the same everywhere."""
    scene = fp.Scene([box(2, -40, 400, 40)])
    site = fp.Localizer([(0, 0)], noise, scene=scene, model=CITIES[city], bounces=0, map_error=0)
    random, count = np.random.default_rng(7), 20_000
    distance = np.geomspace(8, 290, count)
    errors = random.normal(0, 3 * noise, count) + random.exponential(200, count) * (
        np.arange(count) % 2
    )
    reflected = np.exp(
        likelihood(city, noise, outlier=0).logpdf(distance + errors, distance, los=False)
    )
    law = reference.unexplained(reflected, errors, noise, site.reach)
    got = site.log_weights(np.outer(distance, [1, 0]), [0], los=[False], clock=-distance - errors)
    inliers = np.exp(got) - np.exp(reference.with_outliers(0, errors))
    expected = reference.with_outliers(inliers.sum() / law.sum() * law, errors)
    assert abs(got - expected).max() < 0.01
    assert np.ptp(got - reference.with_outliers(0, errors)) > 0.5


@pytest.mark.parametrize("delay", [1e-3, 0.1, 1e4])
def test_a_delay_far_from_the_noise(delay):
    errors = np.concatenate([np.linspace(-8, 8, 33), delay * np.array([0.5, 3, 8])])
    expected = reference.with_outliers(reference.through_walls(errors, NOISE, delay), errors)
    site = lone(penetration=1, penetration_bias=delay)
    assert_allclose(weights(site, (50, 0), 50 + errors, los=[False]), expected, atol=1e-4)


@pytest.mark.parametrize(("end", "penetration"), [("receiver", 0), ("anchor", 0.4)])
def test_angles_against_the_reference(end, penetration):
    site, random = lone(angles_at=end, penetration=penetration), np.random.default_rng(2)
    for distance, direction in (15, 2.0), (200, -0.7):
        errors = np.concatenate([random.normal(0, NOISE, 8), random.exponential(40, 8)])
        turns = random.permutation([*random.normal(0, ANGLE_STD, 9), *random.uniform(-3, 3, 7)])
        options = {"penetration": penetration, "delay": DELAY, "angle": (turns, ANGLE_STD)}
        expected = reference.log_density(link_of(likelihood(), distance), NOISE, errors, **options)
        place = distance * np.cos(direction), distance * np.sin(direction)
        angles = direction + turns + math.pi * (end == "receiver")
        assert_allclose(weights(site, place, distance + errors, angles), expected, atol=TABLE_ERROR)


@pytest.mark.parametrize("bias", [30, 150])
def test_a_reflections_angle_follows_the_papers_law(bias):
    """The base of a link is at the angle π from its mobile."""
    angles = np.linspace(0.1, 6.2, 25)
    law = fp.Link(CITIES["uniform"], 100).aoa_given(100 + bias)
    site = lone(angle_std=1e-3)
    outliers = np.exp(reference.with_outliers(0, bias))
    alone = np.exp(weights(site, (100, 0), [100 + bias])) - outliers
    joint = np.exp(weights(site, (100, 0), 100 + bias, angles)) - outliers / math.tau
    assert_allclose(joint / alone, law.pdf(angles), rtol=3e-3)


@pytest.mark.parametrize("error", [0.5, 20, -300])
@pytest.mark.parametrize("angle_std", [0.015, 1.0])
def test_the_angle_integrates_out(error, angle_std):
    site = lone(angle_std=angle_std)
    circle = np.linspace(0, math.tau, 1000, endpoint=False)
    places = 80 * np.column_stack([np.cos(circle), np.sin(circle)])
    joint = np.exp(site.log_weights(places, [80 + error], angles=[1.0]))
    alone = np.exp(site.log_weights(places[:1], [80 + error]))
    assert_allclose(math.tau * joint.mean(), alone, rtol=1e-3)


@pytest.mark.parametrize("distance", [20, 300])
def test_an_angle_without_a_range_is_the_marginal(distance):
    turns = np.array([0, 0.03, -0.1, 0.4, -1.5, 3.1])
    link = link_of(likelihood(), distance)
    clear, _, bounced = reference.shares(link)
    biases = link.bias.ppf((np.arange(200) + 0.5) / 200)
    laws = [reference.reflected_bearing(turns, bias, distance, ANGLE_STD) for bias in biases]
    inliers = clear * reference.bearing(turns, ANGLE_STD) + bounced * np.mean(laws, axis=0)
    got = weights(lone(), (-distance, 0), np.nan, turns)
    assert_allclose(got, reference.with_outliers(inliers, None, True), atol=0.05)
    assert lone().log_weights([(-distance, 0)], None, angles=[0.0]) == got[0]


def test_each_anchor_has_its_own_noise_offset_and_model():
    anchors = np.array([(100, 0, 9), (0, 100, 0), (-100, 0, 30)])
    models, noises, offsets = ["uniform", "mixture", "uniform"], [1.5, 1.5, 0.4], [3, -2, 0.5]
    site = fp.Localizer(anchors, noises, model=[CITIES[m] for m in models], offsets=offsets, z=2)
    places = np.random.default_rng(3).normal((10, 20), 3, (101, 2))
    ranges = distances(site, (10, 20)) + np.array([1, 30, 0])
    expected = sum(
        likelihood(model, noise).log_weights(np.insert(places, 2, 2, axis=1), [anchor], [length])
        for model, noise, anchor, length in zip(models, noises, anchors, ranges, strict=True)
    )
    assert_allclose(site.log_weights(places, ranges + offsets), expected, atol=1e-3)


@pytest.mark.parametrize("count", [1, 7, 513])
def test_a_clock_is_taken_from_every_range(count):
    site, random = open_site(), np.random.default_rng(4)
    places, clocks = random.normal((10, 20), 2, (count, 2)), random.normal(3e6, 2, count)
    ranges = distances(site, (10, 20)) + 3e6
    each = [site.log_weights([p], ranges - c)[0] for p, c in zip(places, clocks, strict=True)]
    assert_allclose(site.log_weights(places, ranges, clock=clocks), each, atol=1e-4)
    assert_allclose(
        site.log_weights(places, ranges, clock=3e6),
        site.log_weights(places, ranges - 3e6),
        atol=1e-4,
    )


def test_hundreds_of_anchors_neither_overflow_nor_get_lost():
    random = np.random.default_rng(5)
    anchors, places = random.uniform(-50, 50, (300, 2)), random.normal(0, 0.05, (20, 2))
    site = fp.Localizer(anchors, 0.05, model=CITY, penetration=1)
    ranges = np.linalg.norm(anchors, axis=1) + 1e5 * (np.arange(300) > 200)
    ranges[::7] = np.nan
    errors = ranges - distances(site, places)
    expected = np.nansum(
        reference.with_outliers(stats.norm.pdf(errors, scale=0.05), errors), axis=1
    )
    assert_allclose(site.log_weights(places, ranges, los=[True] * 300), expected, atol=0.02)


def test_any_layout_of_positions_and_out():
    site, state = open_site(), np.random.default_rng(6).normal(0, 30, (5, 37))
    ranges, out = np.linalg.norm(RING, axis=1), np.empty((37, 2))
    expected = site.log_weights(state[[0, 2]].T.copy(), ranges)
    assert_array_equal(site.log_weights(state[:3:2].T, ranges), expected)
    assert_array_equal(site.log_weights(state[:3:2].T[::-1], ranges), expected[::-1])
    site.log_weights(state[:3:2].T, ranges, out=out[:, 1])
    assert_array_equal(out[:, 1], expected)
    assert_array_equal(site.log_weights(state[:3:2].T, ranges, out=state[0]), expected)
    assert site.log_weights(np.empty((0, 2)), ranges).shape == (0,)
