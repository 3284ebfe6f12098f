import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
import shared_data
from scenes import assert_agrees, box, lattice, shapes, stars


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 40), st.sampled_from([20, 150, 2000]))
def test_random_polygons_against_brute_force(seed, count, reach):
    rng = np.random.default_rng(seed)
    polygons = list(stars(rng, count, 150))
    assert_agrees(fp.Scene(polygons), polygons, *rng.uniform(-reach, reach, (2, 2)))


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.tuples(lattice, shapes), min_size=1, max_size=7), lattice, lattice)
def test_a_lattice_full_of_ties_against_brute_force(placed, base, mobile):
    polygons = [np.add(shape, corner) for corner, shape in placed]
    assert_agrees(fp.Scene(polygons), polygons, base, mobile)


def test_a_large_scene_against_shapely():
    """Most of it is hidden, so this is where the index has to be right. One building is a stray."""
    rng = np.random.default_rng(1)
    polygons = [*stars(rng, 500, 700), np.array(box(9e4, -9e4, 9.1e4, 9e4))]
    scene, buildings = fp.Scene(polygons), shapely.STRtree(list(map(shapely.Polygon, polygons)))
    points = rng.uniform(-800, 800, (5000, 2))
    indoors = np.isin(range(5000), buildings.query(shapely.points(points), "intersects")[0])
    assert_array_equal(scene.contains(points), indoors)

    start = np.concatenate(polygons)
    along = np.concatenate([np.roll(polygon, -1, axis=0) for polygon in polygons]) - start
    normal = along[:, ::-1] * (1, -1) / np.linalg.norm(along, axis=1, keepdims=True)
    bases = points[~indoors][:300]
    mobiles = bases + rng.normal(0, 40, bases.shape)
    lengths = scene.trace(bases, mobiles).path_length
    for base, mobile, length in zip(bases, mobiles, lengths, strict=True):
        a, b = (np.sum((end - start) * normal, axis=1, keepdims=True) for end in (base, mobile))
        point = (b * (base - a * normal) + a * (mobile - b * normal)) / (a + b)
        place = np.sum((point - start) * along, axis=1) / np.sum(along**2, axis=1)
        hits = (point + 1e-7 * np.sign(a) * normal)[(a * b > 0)[:, 0] & (abs(place - 0.5) <= 0.5)]
        paths = shapely.linestrings(np.stack(np.broadcast_arrays(base, hits, mobile), axis=1))
        visible = np.sort(shapely.length(np.delete(paths, buildings.query(paths, "intersects")[0])))
        assert_allclose(scene.reflections(base, mobile).path_length, visible, atol=1e-6)
        assert_allclose(length, visible.min(initial=np.inf), atol=1e-6)
    assert 0.2 < np.isfinite(lengths).mean() < 0.8


@pytest.mark.parametrize("shift", [0, 5e6])
def test_helsinki_against_sionna(shift):
    blocks, links = shared_data.helsinki()
    scene = fp.Scene([block + shift for block in blocks])
    arrivals = scene.trace(links[:, :2] + shift, links[:, 2:4] + shift)
    assert_array_equal(arrivals.los, links[:, 4] == 1)
    assert_allclose(arrivals.path_length, links[:, 5], rtol=0, atol=1e-3)


def test_a_shift_of_5000_km_changes_nothing():
    rng = np.random.default_rng(2)
    polygons, ends = list(stars(rng, 100, 300)), rng.uniform(-200, 200, (2, 3000, 2))
    here = fp.Scene(polygons).trace(*ends)
    there = fp.Scene([polygon + 5e6 for polygon in polygons]).trace(*ends + 5e6)
    assert_array_equal(there.los, here.los)
    assert_allclose(there.bias, here.bias, atol=1e-5)


WALL = box(-10, 4, 10, 6)  # between (-3, 0) and (3, 0) it gives a path of 10 m


def test_one_wall():
    arrival = fp.Scene([WALL]).trace((-3, 0), (3, 0))
    assert (arrival.los, arrival.path_length, arrival.bias) == (True, 10, 4)
    assert_allclose([arrival.aoa, *arrival.point], [math.atan2(4, -3), 0, 4], atol=1e-15)


def test_a_grazing_path_keeps_its_bias():
    arrival = fp.Scene([box(-10, 1e-6, 10, 1)]).trace((-500, 0), (500, 0))
    assert_allclose(arrival.bias, 4e-12 / 2000, rtol=1e-12)


@pytest.mark.parametrize(
    ("polygons", "los", "lengths"),
    [
        pytest.param([], True, [], id="empty"),
        pytest.param([WALL, [(0, 0), (1, -1), (-1, -1)]], False, [10], id="through a corner"),
        pytest.param([WALL, box(-1, -1, 1, 0)], False, [10], id="along a wall"),
        pytest.param([WALL, [(-1.5, 2), (-3, 3), (-2, 3.5)]], True, [], id="a leg at a corner"),
        pytest.param([box(0, 4, 10, 6)], True, [10], id="at the end of a wall"),
        pytest.param([box(-9, 4, 0, 6), box(0, 4, 9, 6)], True, [10], id="at a joint"),
        pytest.param([WALL, WALL], True, [10], id="the same building twice"),
        pytest.param([WALL, box(-10, 6, 10, 9)], True, [10], id="on a shared wall"),
        pytest.param([WALL, box(-10, 5, 10, 9)], True, [10], id="inside another building"),
        pytest.param([WALL, box(-4, -1, -2, 1)], False, [], id="an end indoors"),
        pytest.param([WALL, box(3, -1, 5, 1)], False, [], id="an end on a wall"),
        pytest.param([WALL, box(-20, -20, 20, 20)], False, [], id="both ends indoors"),
        pytest.param([np.repeat([*WALL, WALL[0]], 2, axis=0)], True, [10], id="repeated vertices"),
    ],
)
def test_edge_cases(polygons, los, lengths):
    scene = fp.Scene(polygons)
    first = scene.trace((-3, 0), (3, 0))
    assert (first.los, first.path_length) == (los, min(lengths, default=np.inf))
    assert np.isnan([first.aoa, *first.point]).tolist() == [not lengths] * 3
    assert scene.reflections((-3, 0), (3, 0)).path_length.tolist() == lengths


def test_equal_ends_hear_an_echo():
    arrival = fp.Scene([WALL]).trace((1, 0), (1, 0))
    assert (arrival.los, arrival.path_length, arrival.bias) == (True, 8, 8)


@pytest.mark.parametrize("height", [1e-29, 1e-113, 1e-170, 5e-324])
def test_an_echo_too_short_to_square_is_from_on_the_wall(height):
    scene, end = fp.Scene([box(-1, -1, 1, 0)]), (0, height)
    is_outdoors = height >= 1e-30
    assert scene.contains(end) != is_outdoors
    assert_allclose(scene.trace(end, end).bias, 2 * height if is_outdoors else math.inf, 1e-15)
    assert len(scene.reflections(end, end)) == is_outdoors


def test_ends_broadcast_and_a_nan_stays_alone():
    arrivals = fp.Scene([WALL]).trace([[[-3, 0]], [[np.nan, 0]]], [[3, 0], [-3, 0], [0, 5]])
    assert_array_equal(arrivals.path_length, [[10, 8, np.inf], [np.nan] * 3])
    assert_array_equal(arrivals.los, [[True, True, False], [False] * 3])
    assert arrivals.point.shape == (2, 3, 2)
    assert len(fp.Scene([WALL]).trace(np.empty((0, 2)), (0, 0))) == 0


def test_polygons_bounds_and_repr():
    scene = fp.Scene([[*WALL[::-1], WALL[-1]]])
    assert_array_equal(scene.polygons[0], np.roll(WALL, 1, axis=0))
    assert repr(scene) == "<Scene of 1 polygon within (-10, 4, 10, 6)>"
    with pytest.raises(ValueError, match="read-only"):
        scene.polygons[0][0, 0] = 1
    with pytest.raises(AttributeError, match="immutable"):
        scene.polygons = ()
    empty = pickle.loads(pickle.dumps(fp.Scene([])))
    assert (len(empty), empty.polygons, empty.contains((0, 0))) == (0, (), False)
    assert np.isnan(empty.bounds).all()


def test_from_squares():
    scene = fp.Scene.from_squares([(0, 0), (10, 0)], 2, [math.pi / 4, 0])
    assert_allclose(scene.bounds, (-math.sqrt(2), -math.sqrt(2), 11, math.sqrt(2)))
    assert scene.contains([(0.9, 0.9), (10.9, 0.9)]).tolist() == [False, True]


def test_threads_and_pickling_give_the_same_arrays():
    rng = np.random.default_rng(3)
    scene, ends = fp.Scene(stars(rng, 100, 300)), rng.uniform(-300, 300, (2, 3000, 2))
    expected = scene.trace(*ends, workers=1).bias
    assert_array_equal(pickle.loads(pickle.dumps(scene)).trace(*ends).bias, expected)
    with ThreadPoolExecutor(4) as pool:
        for arrivals in pool.map(lambda n: scene.trace(*ends, workers=n), range(1, 5)):
            assert_array_equal(arrivals.bias, expected)


@pytest.mark.parametrize(
    ("polygon", "rule"),
    [
        ([(0, 0), (1, 1), (1, 1), (0, 0)], "at least 3 distinct vertices, got 2"),
        ([(0, 0), (1e-113, 0), (0, 1e-113)], "at least 3 distinct vertices, got 1"),
        ([(0, 0), (1, np.nan), (1, 0)], "got nan"),
        ([(0, 0), (1, 1e300), (1, 0)], "between"),
        ([(0, 0), (2, 2), (2, 0), (0, 2)], "cross"),
        ([(0, 0), (1, 1), (2, 2)], "cross"),
        ([(0, 0), (1, 1), (0, 0), (1, 1)], "cross"),
        ([(0, 0), (4, 0), (4, 4), (2, 0), (0, 4)], "touch"),
        ([(0, 0, 0), (1, 1, 0), (1, 0, 0)], r"shape \(n, 2\)"),
    ],
)
def test_a_bad_polygon_is_refused_with_its_index(polygon, rule):
    with pytest.raises(ValueError, match=rf"polygons\[1\] must .*{rule}"):
        fp.Scene([WALL, polygon, WALL])


CITY = fp.BooleanModel(100, 10)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: s.trace(np.zeros((3, 2)), np.zeros((4, 2))), ValueError, "broadcast"),
        (lambda s: s.trace(np.ones((10**5, 1, 2)), np.ones((10**5, 2))), ValueError, "at most"),
        (lambda s: s.trace((0, 0, 0, 0), (1, 1)), ValueError, "base must have shape"),
        (lambda s: s.trace((0, 0), (np.inf, 1)), ValueError, "mobile must be between"),
        (lambda s: s.trace((0, 0), (1, 1), workers=0), ValueError, "workers"),
        (lambda s: s.reflections([(0, 0)], (1, 1)), ValueError, "one point"),
        (lambda s: s.reflections((0, np.nan), (1, 1)), ValueError, "base .* nan"),
        (lambda s: s.from_squares((0, 0), -1, 0), ValueError, "widths"),
        (lambda s: s.from_squares((0, 0), 1, np.nan), ValueError, "orientations"),
        (lambda s: fp.Scene("city.geojson"), TypeError, "polygons must be"),
        (lambda s: CITY.sample_scene((0, 0, 1)), ValueError, "bounds must be"),
        (lambda s: CITY.sample_scene((0, 5, 1, 2)), ValueError, "positive width and height"),
        (lambda s: CITY.sample_scene((0, 0, 1e6, 1e6)), ValueError, "20 million walls"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call(fp.Scene([WALL]))


def test_a_sampled_scene_has_no_edge_effects():
    model = fp.BooleanModel(400, [20, 60], [0, 30], width_weights=[3, 1])
    rng, count = np.random.default_rng(4), 4000
    scenes = [model.sample_scene((0, 0, 100, 50), seed=rng) for _ in range(count)]
    covered = np.mean([scene.contains([(0, 0), (50, 25), (100, 20)]) for scene in scenes], axis=0)
    assert_allclose(covered, -math.expm1(-400e-6 * 1200), atol=4 * 0.5 / math.sqrt(count))
    spread = (1 + math.cos(math.pi / 6) + math.sin(math.pi / 6)) / 2
    mean = 400e-6 * (100 * 50 + 150 * 30 * spread + 1200)  # the bounds, dilated by a square
    assert_allclose(np.mean(list(map(len, scenes))), mean, atol=4 * math.sqrt(mean / count))


def test_a_mixture_samples_one_of_its_models():
    mixture = fp.ModelMixture([fp.BooleanModel(3000, 5, 0), fp.BooleanModel(3000, 9, 0)], [1, 3])
    widths = []
    for seed in range(400):
        squares = np.array(mixture.sample_scene((0, 0, 100, 100), seed=seed).polygons)
        (width,) = np.unique(np.ptp(squares, axis=1).round(9))
        widths.append(width)
    assert np.mean(np.equal(widths, 9)) == pytest.approx(0.75, abs=4 * math.sqrt(3 / 16 / 400))
