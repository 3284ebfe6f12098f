"""The density on a map, against a sum over paths that were found by brute force."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from reference import first_paths as reference
from reference.localizer import reflected
from reference.tracer import Tracer
from scenes import box
from sites import CITY, weights

KIOSK = [(-8, -7), (6, -9), (9, 5), (-5, 6)]
STREET = [box(-60, 20, 70, 30), [(-60, -34), (70, -40), (70, -28), (-60, -21)], KIOSK]
ANCHOR, NOISE, ANGLE_STD = (-41.3, 3.2, 12.0), 0.8, 0.04
# Centres of cells that each path covers wholly or not at all, where no path is too faint to list.
PLACES = {
    "in sight": (-34.5, 8.5),
    "two bounces": (17.5, 14.5),
    "hidden": (85.5, -6.5),
    "round a corner": (47.5, 5.5),
    "far round a corner": (89.5, 1.5),
    "off a wall and round a corner": (19.5, -3.5),
}
# Weights are stored in 12 bits, and paths that weigh under a thousandth join the background.
TABLE_ERROR = 0.03


@cache
def street(bounces=3, **options):
    usual = {"model": CITY, "z": 1.5, "reach": 150, "offsets": 2.5, "penetration_bias": 4}
    exact = {"scene": fp.Scene(STREET), "map_error": 0, "bounces": bounces}
    return fp.Localizer([ANCHOR], NOISE, angle_std=ANGLE_STD, **usual | exact | options)


@cache
def paths_to(place, bounces=3):
    return reference.paths(Tracer(STREET), ANCHOR[:2], place, bounces)


@cache
def probes(place, bounces=3):
    """Paths that matter, each twice and then by chance; ranges near those; the background there."""
    found, random = paths_to(place, bounces), np.random.default_rng(0)
    shares, _ = reference.weights(found, 150)
    paths = [path for path, share in zip(found, shares, strict=True) if share > 0.002] * 2
    paths += [reference.Path(np.array([ANCHOR[:2], place]))] * 6
    ranges = np.hypot([path.legs.sum() for path in paths], 10.5)
    straight, distance = ranges[-1], math.dist(ANCHOR[:2], place)
    ranges += np.r_[random.normal(0, NOISE, len(paths) - 6), -50, -1, 0.3, 3, 22, 400]
    link = fp.Link(CITY, distance, blocking="correlated", los="blocked")
    return paths, ranges + 2.5, reflected(link, NOISE, ranges - straight)


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
@pytest.mark.parametrize("penetration", [0, 0.3])
@pytest.mark.parametrize("los", [None, True, False])
def test_ranges(place, penetration, los):
    site, (_, ranges, background) = street(penetration=penetration), probes(place)
    expected = reference.log_density(site, paths_to(place), place, background, ranges, los=los)
    assert_allclose(weights(site, place, ranges, los=[los]), expected, atol=TABLE_ERROR)


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
@pytest.mark.parametrize(
    ("end", "penetration"), [("receiver", 0), ("anchor", 0), ("receiver", 0.3)]
)
def test_angles_with_ranges_and_without(place, end, penetration):
    site = street(penetration=penetration, **{"angles_at": end} if end == "anchor" else {})
    paths, ranges, background = probes(place)
    ways = np.array([p.directions[0] if end == "anchor" else -p.directions[-1] for p in paths])
    angles = np.arctan2(*ways.T[::-1]) + np.random.default_rng(1).normal(0, ANGLE_STD, len(paths))
    expected = reference.log_density(site, paths_to(place), place, background, ranges, angles)
    assert_allclose(weights(site, place, ranges, angles), expected, atol=TABLE_ERROR)
    expected = reference.log_density(site, paths_to(place), place, 1, None, angles)
    assert_allclose(weights(site, place, np.nan, angles), expected, atol=TABLE_ERROR)


@pytest.mark.parametrize("bounces", [0, 1])
def test_fewer_bounces(bounces):
    for place in PLACES["two bounces"], PLACES["round a corner"]:
        _, ranges, background = probes(place)
        site, found = street(bounces), paths_to(place, bounces)
        expected = reference.log_density(site, found, place, background, ranges)
        assert_allclose(weights(site, place, ranges), expected, atol=TABLE_ERROR)


@pytest.mark.parametrize("map_error", [0.1, 0.5])
@pytest.mark.parametrize("place", [(-34.5, 8.5), (-45.5, -10.5), (-24.5, 13.5)])
@pytest.mark.parametrize("los", [None, False])
def test_a_map_error_widens_each_path(place, map_error, los):
    """At places that the paths which matter reach in every bent copy of the map."""
    site, (_, ranges, background) = street(1, map_error=map_error), probes(place, 1)
    expected = reference.log_density(site, paths_to(place, 1), place, background, ranges, los=los)
    assert_allclose(weights(site, place, ranges, los=[los]), expected, atol=TABLE_ERROR)


@pytest.mark.parametrize(("reach", "noise"), [(150, 0.05), (5000, 1.0)])
def test_single_precision_moves_a_length_by_a_millionth_of_the_reach(reach, noise):
    """Far from the origin, and on a reflection's flank, where the density tells its length."""
    origin, scale = np.array([690e3, 5335e3]), reach / 150
    turn = np.array([(0.6, 0.8), (-0.8, 0.6)])

    def placed(points):
        return origin + scale * np.array(points) @ turn

    scene = fp.Scene([placed(box(-200, 60, 200, 70))])
    site = fp.Localizer(placed([(0, 0)]), noise, scene=scene, reach=reach, map_error=0, bounces=1)
    places = placed(np.random.default_rng(2).uniform((-100, -60), (100, 40), (2000, 2)))
    lengths = np.linalg.norm(places - placed((0, 120)), axis=1)
    deviation = math.hypot(noise, reference.ROUGHNESS)
    early, late = (
        site.log_weights(places, [0], los=[False], clock=-lengths - side * deviation)
        for side in (-1, 1)
    )
    errors = (late - early) * deviation / 2
    assert abs(errors).max() < 1e-6 * reach
