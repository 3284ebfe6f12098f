"""Paths among buildings with heights, against a search over every wall, corner and edge."""

import math
import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
from firstpath._scene.buildings import Buildings
from reference import roof_paths as reference
from scenes import box
from sites import grid

RADIO = {"frequency": 3.5e9, "margin_db": 43, "reach": 150, "z": 1.5}
# A row of houses, a taller one across the street that is not parallel to it, and a tower.
OUTLINES = [
    box(-70, 30, 70, 45),
    [(-70, 66), (70, 74), (70, 90), (-70, 90)],
    box(-52, -30, -40, -18),
]
HEIGHTS, MAST = [14, 24, 40], (-10.3, -20.2, 27)
HOUSE = [box(0, 0, 30, 20)]
PLACES = {
    "in sight": (20.5, 10.5, 1.5),
    "over an edge": (-8.5, 60.5, 1.5),
    "over an edge, obliquely": (45.5, 56.5, 1.5),
    "close under an edge": (-8.5, 50.5, 1.5),
    "round a corner": (-85.5, -32.5, 1.5),
}


@cache
def street(**options):
    exact = {"scene": fp.Scene(OUTLINES, heights=HEIGHTS), "map_error": 0, "bounces": 2}
    return fp.Localizer(
        [MAST],
        0.5,
        **RADIO | exact | {"frequency": 10e9, "margin_db": 40, "angle_std": 0.03} | options,
    )


@cache
def true_paths(place):
    return reference.Town(OUTLINES, HEIGHTS).paths(MAST, place, 2)


def bearing(vector):
    return math.atan2(vector[1], vector[0]) % math.tau


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_paths_and_their_chances(place):
    found, expected = street().paths(place, 0), true_paths(place)
    for path, chance in zip(expected, reference.chances(expected, street()), strict=True):
        if chance < 0.1:
            continue
        k = abs(found.length - path.legs.sum()).argmin()
        assert found.length[k] == pytest.approx(path.legs.sum(), abs=1e-3)
        assert found.aoa[k] == pytest.approx(bearing(-path.directions[-1]), abs=1e-4)
        assert found.aod[k] == pytest.approx(bearing(path.directions[0]), abs=1e-4)
        assert found.elevation[k] == pytest.approx(-math.asin(path.directions[-1, 2]), abs=1e-4)
        assert found.chance[k] == pytest.approx(chance, abs=0.06)


def test_the_fans_of_a_cone_leave_no_gap():
    """They stand for it least well at the foot of the wall, where they may cover a fifth less."""
    site, town = street(margin_db=60, bounces=1), reference.Town(OUTLINES, HEIGHTS)
    for x in 14.5, 50.5:
        places = [(x, y, 1.5) for y in np.arange(45.5, 66)]
        full = [reference.chances(town.paths(MAST, place, 1), site)[0] for place in places]
        covers = np.array([site.paths(place, 0).chance[1] for place in places]) / full
        assert covers.min() > 0.8
        assert_allclose(covers[8:], 1, atol=0.03)


def test_the_places_show_each_kind_of_path():
    kinds = set()
    for paths in map(true_paths, PLACES.values()):
        chances = reference.chances(paths, street())
        kinds |= {path.kinds for path, chance in zip(paths, chances, strict=True) if chance > 0.1}
    assert kinds >= {"", "E", "EW", "C"}


@pytest.mark.parametrize("end", ["receiver", "anchor"])
@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_the_kernel_weighs_those_paths(place, end):
    site = street().replace(angles_at=end, angle_std=0.2)
    found = site.paths(place, 0)
    k, angles = found.chance.argmax(), found.aoa if end == "receiver" else found.aod
    measured, angle = found.length[k] + 0.4, angles[k] - 0.1
    ranges = found.chance * stats.norm.pdf(measured, found.length, np.hypot(0.5, found.std))
    assert site.log_weights([place], [measured]) == pytest.approx(math.log(ranges.sum()), abs=0.02)
    turns = 2 * np.tan((angle - angles) / 2)
    both = ranges @ (stats.norm.pdf(turns, 0, 0.2) * (1 + turns**2 / 4))
    weight = site.log_weights([place], [measured], angles=[angle])
    assert weight == pytest.approx(math.log(both), abs=0.02)


def test_the_gradient_over_an_edge():
    site, place = street(), np.array(PLACES["over an edge, obliquely"])
    found, steps = site.paths(place, 0), 0.02 * np.eye(3)
    ranges = [found.length[found.chance.argmax()] + 0.5]
    slopes = (
        site.log_weights(place + steps, ranges) - site.log_weights(place - steps, ranges)
    ) / 0.04
    assert_allclose(site.gradient([place], ranges)[0], slopes, atol=0.02)
    assert abs(slopes).min() > 0.3


def test_a_higher_frequency_is_lost_sooner_behind_an_edge():
    place = PLACES["over an edge"]
    length, chances = true_paths(place)[0].legs.sum(), []
    for site in (street(frequency=f, margin_db=30) for f in (1e9, 60e9)):
        found = site.paths(place, 0)
        chances.append(reference.chances(true_paths(place), site)[0])
        got = found.chance[abs(found.length - length) < 0.01].sum()
        assert got == pytest.approx(chances[-1], abs=0.06)
    assert chances[0] > chances[1] + 0.3


def test_a_path_climbs_over_a_wall_that_hides_both_ends():
    scene = fp.Scene([box(-200, 20, 200, 26)], heights=6)
    site = fp.Localizer([(0, 0, 3)], 0.5, scene=scene, map_error=0, **RADIO)
    found = site.paths((0.5, 50), 0)
    taut = math.hypot(20, 3) + 6 + math.hypot(24, 4.5)
    assert found.length[found.chance.argmax()] == pytest.approx(taut, abs=0.02)
    assert found.chance.max() > 0.5


def lone(anchor, heights, outlines=HOUSE, **options):
    scene = fp.Scene(outlines, heights=heights)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return fp.Localizer([anchor], 1, scene=scene, **RADIO | {"bounces": 1} | options)


def in_sight(site, *place):
    return site.paths(place, 0).chance[0]


@pytest.mark.parametrize("z", [19, 14.5], ids=["above its roof", "a little below it"])
def test_a_mast_near_an_edge_is_heard_behind_it(z):
    site = lone((15, 2.5, z), 15)
    assert in_sight(site, 15, -40) > 0.85
    assert in_sight(site, 15, 140) > 0.7
    assert in_sight(site, 15, 26) < 0.02


def test_a_low_anchor_hangs_on_the_wall():
    site = lone((15, 0.6, 6), 15)
    assert in_sight(site, 15, -40) > 0.85
    assert in_sight(site, 15, 140) < 0.02


def test_an_anchor_deep_in_a_building_is_named_and_works():
    with pytest.warns(UserWarning, match="anchor 0 is deep inside a building"):
        site = fp.Localizer([(15, 10, 12)], 1, scene=fp.Scene(HOUSE, heights=40), **RADIO)
    assert in_sight(site, 15, 120) > 0.85


def test_doubt_about_a_height_softens_its_shadow():
    """The shadow of the second house ends at y = 95.2."""
    outlines = box(100, -9, 110, 0), box(-50, 40, 50, 50)
    doubts = ([15, 15], 0), ([15, 15], 0.5), ([15, np.nan], 0)
    sure, rough, guessed = (  # where no bend is heard
        lone((0, 0, 30), heights, outlines, map_error=error, bounces=0) for heights, error in doubts
    )
    assert in_sight(sure, 0, 90) < 0.02 < 0.1 < in_sight(rough, 0, 90) < 0.5
    assert in_sight(rough, 0, 76) < 0.1 < in_sight(guessed, 0, 76)
    assert in_sight(sure, 0, 100) > 0.9


@pytest.mark.parametrize(("height", "error", "deviation"), [(15, 0.5, 2), (np.nan, 0, 6)])
def test_doubt_about_a_height_widens_the_path_over_it(height, error, deviation):
    outlines = box(100, -9, 110, 0), box(-50, 40, 50, 50)
    found = lone((0, 0, 30), [15, height], outlines, map_error=error).paths((0, 58), 0)
    before, after = math.hypot(50, 15), math.hypot(8, 13.5)
    lever = 13.5 / after - 15 / before  # the length's slope by the roof's height
    expected = math.hypot(deviation * lever, (1.4 * error + 0.2) / 2)
    assert found.std[abs(found.length - before - after).argmin()] == pytest.approx(
        expected, rel=0.15
    )


def test_a_courtyard_is_outdoors():
    block = Buildings.of([[box(20, -30, 90, 30), box(30, -20, 80, 20)]], [10])
    scene = fp.Scene([box(20, -30, 90, 30)])._with_buildings(block)
    site = fp.Localizer([(0, 0, 40)], 1, scene=scene, **RADIO)
    assert in_sight(site, 65, 0) > 0.85
    assert site.paths((25, 0), 0).silence > 0.95


@cache
def airspace():
    anchors = [(-60, 0, 6), (60, -5, 8), (0, 58, 5), (5, -60, 30), (90, 100, 35), (-90, 95, 10)]
    scene = fp.Scene(OUTLINES, heights=HEIGHTS)
    return fp.Localizer(anchors, 0.5, scene=scene, z=(1.5, 50), reach=200, bounces=1, map_error=0)


def test_layers_agree_with_the_exact_line_of_sight():
    site, random = airspace(), np.random.default_rng(0)
    places = random.uniform((-90, -60, 1.5), (90, 110, 50), (600, 3))
    places = places[~site.scene.contains(places)]
    around = places[:, np.newaxis] + 4 * (np.array(list(np.ndindex(3, 3, 3))) - 1)
    clear = site.scene.trace(site.anchors[0], around).los.mean(axis=1)
    chances = np.array([in_sight(site, *place) for place in places])
    assert min((clear == 0).sum(), (clear == 1).sum()) > 50
    assert chances[clear == 0].max() < 0.5 < chances[clear == 1].min()


@pytest.mark.parametrize("kind", ["endless", "heights", "guessed", "layers"])
def test_the_kernel_skips_no_path_that_matters(kind):
    """Anywhere in a cell and at any height, with ranges on the paths' flanks."""
    heights = {"endless": None, "guessed": [np.nan, 24, 40]}.get(kind, HEIGHTS)
    options = {"z": (1.5, 40)} if kind == "layers" else {}
    options |= {"bounces": 2, "map_error": 1 if kind == "guessed" else 0, "margin_db": 60}
    site = lone(MAST, heights, OUTLINES, **options).replace(noise_std=0.05)
    random, places, ranges, expected = np.random.default_rng(0), [], [], []
    for place in random.uniform((-100, -60, 0), (100, 100, 12), (4000, 3)):
        found = site.paths(place, 0)
        deviations, k = np.hypot(0.05, found.std), random.integers(len(found))
        measured = found.length[k] + deviations[k] * random.choice([-3, 3])
        bells = np.exp(-0.5 * ((measured - found.length) / deviations) ** 2) / deviations
        places.append(place), ranges.append(measured)
        expected.append(0.999 * found.chance @ bells / math.sqrt(math.tau))
    got = np.exp(site.log_weights(places, [0], clock=-np.array(ranges)))
    assert np.all(got > 0.998 * np.array(expected))
    assert np.mean(got < 2 * np.array(expected)) > 0.1  # so the background could not hide a loss


@pytest.mark.parametrize("heights", [None, 15])
def test_no_path_is_much_shorter_than_the_straight_line(heights):
    """Routes run on into their walls, farthest where they graze one beside an inner corner."""
    yard = [(40, -40), (70, -40), (70, 40), (-60, 40), (-60, 12), (42, 10)]
    site = lone((-30, 6, 5), heights, [yard], bounces=3, map_error=2)
    shortfalls = [
        found.length[0] - found.length.min()
        for found in (site.paths(place, 0) for place in grid((20, -10, 60, 30), 1))
    ]
    assert 0 < max(shortfalls) < (2 + math.sqrt(2)) * 2  # cells are 2 m wide


def test_a_drone_above_a_roof_is_found():
    site, drone = airspace(), np.array([10, 38, 33.0])
    traced = site.scene.trace(site.anchors, drone)
    fix = site.locate(np.where(traced.los, np.linalg.norm(site.anchors - drone, axis=1), np.nan))
    assert math.dist([*fix.mean, fix.z], drone) < 1


def test_a_pickle_keeps_the_layers():
    site, places = airspace(), np.c_[grid((-50, -50, 50, 100), 10), np.linspace(1, 50, 150)]
    ranges = np.full(6, 80.0)
    weights = pickle.loads(pickle.dumps(site)).log_weights(places, ranges)
    assert_array_equal(weights, site.log_weights(places, ranges))


def test_a_path_from_the_side():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    place = PLACES["close under an edge"]
    found = street().paths(place, 0)
    for kinds in "E", "EW":
        path = next(path for path in true_paths(place) if path.kinds == kinds)
        k = abs(found.length - path.legs.sum()).argmin()
        points = fp.plot.profile(figure.add_subplot(), street(), place, 0, path=k)
        assert_allclose(points, path.points, atol=0.02)
