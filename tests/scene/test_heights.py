import math
import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.spatial import KDTree

import firstpath as fp
from firstpath._scene.buildings import Buildings
from scenes import box, lattice, shapes, stars

BLOCK, YARD, TOWER = box(0, 0, 30, 30), box(10, 10, 20, 20), box(0, 0, 12, 12)


def block_with_a_yard(heights):
    return fp.Scene([BLOCK])._with_buildings(Buildings.of([[BLOCK, YARD], [TOWER]], heights))


def assert_roofs(buildings, heights, points):
    scene = fp.Scene([])._with_buildings(Buildings.of(buildings, heights))
    tree = shapely.STRtree([shapely.Polygon(rings[0], rings[1:]) for rings in buildings])
    point, building = tree.query(shapely.points(points), "intersects")
    expected = np.zeros(len(points))
    np.maximum.at(expected, point, heights[building])
    assert_array_equal(scene.roof_height(points), expected)


def test_roofs_of_overlapping_buildings_with_holes_against_shapely():
    rng = np.random.default_rng(1)
    rings = [*stars(rng, 400, 300), box(-200, -150, 100, 250), box(9e4, -9e4, 9.1e4, 9e4)]
    shapes = [shapely.Polygon(ring) for ring in rings]
    shapes[::2] = [shape - shape.buffer(-4) for shape in shapes[::2]]
    parts = shapely.get_parts(shapes)
    buildings = [[ring.coords for ring in shapely.get_rings(part)] for part in parts]
    assert sum(len(rings) > 1 for rings in buildings) > 50
    points = np.vstack([rng.uniform(-350, 350, (20_000, 2)), rng.uniform(8.9e4, 9.2e4, (99, 2))])
    assert_roofs(buildings, rng.uniform(3, 40, len(parts)), points)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.tuples(lattice, shapes, st.integers(1, 4)), min_size=1, max_size=9))
def test_roofs_on_a_lattice_full_of_ties_against_shapely(placed):
    buildings = [[np.add(shape, corner)] for corner, shape, _ in placed]
    points = np.mgrid[-9:12:0.5, -9:12:0.5].reshape(2, -1).T
    assert_roofs(buildings, np.array([height for *_, height in placed], float), points)


def test_courtyards_and_the_air_above_roofs_are_outdoors():
    scene = block_with_a_yard([10, 25])
    places = [(25, 25), (15, 15), (11, 11), (20, 15), (40, 0), (np.nan, 0)]
    assert_array_equal(scene.roof_height(places), [10, 0, 25, 10, 0, np.nan])
    assert scene.contains([(25, 25, 9), (25, 25, 10), (11, 11, 20), (25, 25, -1)]).all()
    assert not scene.contains([(25, 25, 10.01), (15, 15, 0), (15, 15, -1), (1, 1, np.nan)]).any()
    assert (len(scene), scene.contains((15, 15))) == (1, True)  # the plan is the filled block


@pytest.mark.parametrize("share", [0.0001, 0.03, 0.8])
def test_a_guess_is_the_median_of_the_eight_nearest(share):
    rng = np.random.default_rng(2)
    centres, heights = rng.uniform(0, 9000, (30_000, 2)), rng.uniform(3, 60, 30_000)
    is_known = rng.permutation(len(heights)) < share * len(heights)
    sizes = rng.uniform(1, 9, (len(centres), 1, 1))
    triangles = centres[:, np.newaxis] + sizes * [(-1, -1), (2, -1), (-1, 2)]
    found = fp.Scene(triangles, heights=np.where(is_known, heights, np.nan))._buildings
    _, nearest = KDTree(centres[is_known]).query(centres, min(8, is_known.sum()))
    guesses = np.median(heights[is_known][nearest], axis=1)
    assert_array_equal(found.heights, np.where(is_known, heights, guesses))
    assert_array_equal(found.guessed, ~is_known)


@pytest.mark.parametrize(
    ("heights", "expected", "guessed"),
    [
        (None, [math.inf] * 3, []),
        (7, [7, 7, 7], []),
        ([np.nan, math.inf, None], [math.inf] * 3, []),
        ([5, math.inf, None], [5, math.inf, 5], [2]),
        (np.ma.array([5, 1, 8], mask=[0, 1, 0]), [5, 6.5, 8], [1]),
    ],
)
def test_endless_and_unknown_heights(heights, expected, guessed):
    made = fp.Scene([box(x, 0, x + 1, 1) for x in (0, 2, 4)], heights=heights)
    for scene in made, pickle.loads(pickle.dumps(made)):
        assert scene.roof_height([(0, 0), (2, 0), (4, 0)]).tolist() == expected
        assert np.flatnonzero(scene._buildings.guessed).tolist() == guessed
        assert scene.has_heights == ("with heights" in repr(scene)) == (min(expected) < math.inf)


@pytest.mark.parametrize("heights", [None, [10, np.nan]])
def test_buildings_are_read_back_and_pickled(heights):
    scene = block_with_a_yard(heights)
    again = pickle.loads(pickle.dumps(scene))
    for ours, theirs in zip(scene._buildings, again._buildings, strict=True):
        assert_array_equal(ours, theirs)
    (block, yard), (tower,) = again._buildings.outlines()
    assert_array_equal([block, yard, tower], [BLOCK, np.roll(YARD[::-1], 1, axis=0), TOWER])
    assert (again.has_heights, again.roof_height((15, 15))) == (heights is not None, 0)


@pytest.mark.parametrize(
    ("heights", "error", "message"),
    [
        ([5, 0], ValueError, r"heights\[1\] must be above 0 .* got 0"),
        ([-math.inf, 5], ValueError, r"heights\[0\] must be above 0"),
        (1e10, ValueError, "at most 1e9 m"),
        ([5], ValueError, r"one for each of the 2 polygons, got shape \(1,\)"),
        ("tall", TypeError, "heights must be real numbers"),
    ],
)
def test_bad_heights_are_refused(heights, error, message):
    with pytest.raises(error, match=message):
        fp.Scene([BLOCK, TOWER], heights=heights)
