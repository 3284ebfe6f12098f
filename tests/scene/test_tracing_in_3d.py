import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from firstpath._scene.buildings import Buildings
from processes import interrupted
from reference.prism_tracer import PrismTracer
from scenes import assert_same_paths, box, lattice, shapes, stars

seeds = st.integers(0, 2**32)
solids = shapes.map(lambda ring: [ring]) | st.just([box(-3, -3, 4, 3), box(-2, -2, 3, 1)])
towns = st.lists(
    st.tuples(lattice, solids, st.sampled_from([1, 2, 3, 4, math.inf])), min_size=2, max_size=5
)


def scene_of(buildings, heights):
    outlines = [rings[0] for rings in buildings]
    return fp.Scene(outlines)._with_buildings(Buildings.of(buildings, heights))


def placed(town):
    return [[np.add(r, corner) for r in rings] for corner, rings, _ in town], [t[2] for t in town]


def assert_agrees(buildings, heights, base, mobile, bounces):
    scene, tracer = scene_of(buildings, heights), PrismTracer(buildings, heights)
    paths = tracer.reflections(base, mobile, bounces)
    first = scene.trace(base, mobile, bounces=bounces)
    assert scene.contains(base) == tracer.contains(base)
    assert first.los == tracer.los(base, mobile)
    every = scene.reflections(base, mobile, bounces=bounces)
    assert_same_paths(first, every, paths)
    assert (every.los == first.los).all()
    assert_allclose(every.bias, every.path_length - math.dist(base, mobile), atol=1e-12)
    assert_allclose(sorted(every.elevation), sorted(path.elevation for path in paths), atol=1e-12)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seeds, st.sampled_from([(25, 1), (7, 2), (3, 3)]))
def test_random_prisms_against_brute_force(seed, size):
    rng, (count, bounces) = np.random.default_rng(seed), size
    buildings = [[np.round(star * 64) / 64] for star in stars(rng, count, 12 * count**0.6)]
    ends = np.round(rng.uniform((-50, -50, 0), (50, 50, 25), (2, 3)) * 4096) / 4096
    assert_agrees(buildings, rng.uniform(2, 30, count), *ends, bounces)


@settings(max_examples=250, deadline=None, derandomize=True)
@given(towns, lattice, lattice, st.integers(0, 5), st.integers(0, 5))
def test_a_lattice_full_of_ties_against_brute_force(town, base, mobile, base_z, mobile_z):
    assert_agrees(*placed(town), (*base, base_z), (*mobile, mobile_z), 1)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(towns, seeds)
def test_touching_buildings_and_courtyards_against_brute_force(town, seed):
    ends = np.random.default_rng(seed).uniform((-6, -6, 0), (6, 6, 4.5), (2, 3))
    assert_agrees(*placed(town), *ends, 2)


WALL, HUT = box(-10, 4, 10, 6), box(-1, -1, 1, 1)  # between (∓3, 0) the wall gives 10 m in plan


@pytest.mark.parametrize(
    ("polygons", "heights", "los", "count"),
    [
        pytest.param([WALL], 12, True, 1, id="at a wall's top"),
        pytest.param([WALL], 11.99, True, 0, id="above a wall's top"),
        pytest.param([WALL, HUT], [30, 7.99], True, 1, id="over a hut"),
        pytest.param([WALL, HUT], [30, 8], False, 1, id="through its eaves"),
        pytest.param([WALL, box(-9, 2, 9, 4)], [30, 5.9], True, 1, id="above a neighbour"),
        pytest.param([WALL, box(-9, 2, 9, 4)], [30, 6.1], True, 0, id="into a neighbour"),
        pytest.param([WALL, WALL], [5, 30], True, 1, id="a tower on a podium"),
        pytest.param([WALL, WALL], [30, 5], True, 1, id="a podium round a tower"),
        pytest.param([WALL] * 999, 20, True, 1, id="one building many times"),
        pytest.param([WALL, box(2, -1, 4, 1)], [30, 15], True, 1, id="a mast on a roof"),
        pytest.param([WALL, box(2, -1, 4, 1)], [30, 24], False, 0, id="an end on a roof"),
    ],
)
def test_edge_cases(polygons, heights, los, count):
    scene, ends = fp.Scene(polygons, heights=heights), [(-3, 0, 0), (3, 0, 24)]
    for base, mobile in ends, ends[::-1]:
        assert scene.trace(base, mobile).los == los
        assert scene.reflections(base, mobile).path_length.tolist() == [26] * count


def test_one_wall():
    arrivals = fp.Scene([WALL], heights=20).trace(
        (-3, 0, 24), [(3, 0, 0), (3, 0, 24), (3, 0, np.nan)]
    )
    assert_array_equal(arrivals.los, [True, True, False])
    assert_allclose(arrivals.path_length, [26, np.inf, np.nan])
    assert_allclose(arrivals.bias, [26 - math.hypot(6, 24), np.inf, np.nan])
    assert_allclose(arrivals.elevation, [math.atan2(24, 10), np.nan, np.nan])
    assert_allclose([arrivals.aoa[0], *arrivals.point[0]], [math.atan2(4, -3), 0, 4], atol=1e-15)


def test_a_grazing_path_keeps_its_bias():
    arrival = fp.Scene([box(-10, 1e-6, 10, 1)], heights=999).trace((-300, 0, 0), (300, 0, 800))
    assert_allclose(arrival.bias, 4e-12 / 2000, rtol=1e-12)


def test_a_courtyard_echoes_what_comes_straight_down():
    scene = scene_of([[box(-9, -9, 9, 9), box(-4, -5, 6, 7)]], [12])
    paths = scene.reflections((0, 0, 20), (0, 0, 0))
    assert paths.los.all()
    assert_allclose(paths.path_length, np.hypot([8, 10, 12, 14], 20))
    assert not scene.trace((0, 0), (1, 0)).los  # the plan is filled


@pytest.fixture(scope="module")
def city():
    rng = np.random.default_rng(1)
    ends = rng.uniform((-200, -200, 0), (200, 200, 35), (2, 1500, 3))
    ends[1, :, :2] = ends[0, :, :2] + rng.normal(0, 40, (1500, 2))
    return list(stars(rng, 150, 300)), rng.uniform(3, 30, 150), ends


@pytest.mark.parametrize("bounces", [1, 2])
def test_heights_that_no_ray_reaches_give_the_paths_of_the_plane(city, bounces):
    polygons, heights, ends = city
    scene = fp.Scene(polygons, heights=heights + 35)
    flat, found = (scene.trace(*ends[..., :n], bounces=bounces) for n in (2, 3))
    assert_array_equal(found.los, flat.los)
    assert_array_equal(found.point, flat.point)
    assert_allclose(found.path_length, np.hypot(flat.path_length, ends[0, :, 2] - ends[1, :, 2]))
    assert_array_equal(flat.elevation, np.where(flat.bounces, 0, np.nan))


def test_two_coordinates_take_no_notice_of_heights(city):
    polygons, heights, ends = city
    ours, plain = (fp.Scene(polygons, heights=h).trace(*ends[..., :2]) for h in (heights, None))
    for name, value in vars(plain).items():
        assert_array_equal(getattr(ours, name), value)


def test_podiums_and_a_shift_of_5000_km_change_nothing(city):
    """A podium within each building has some of its walls, as far as rounding lets it."""
    polygons, heights, ends = city
    expected = fp.Scene(polygons, heights=heights).trace(*ends, bounces=2)
    split = [np.insert(ring, 1, 0.3 * ring[0] + 0.7 * ring[1], axis=0) for ring in polygons]
    scene = fp.Scene([ring + 5e6 for ring in split + polygons], heights=[*heights / 2, *heights])
    found = scene.trace(*np.add(ends, (5e6, 5e6, 0)), bounces=2)
    assert 0.3 < np.isfinite(expected.bias).mean() < 0.9
    assert_array_equal(found.los, expected.los)
    assert_allclose(found.bias, expected.bias, atol=1e-4)


def test_a_signal_stops_one_long_link():
    setup = """
ring = np.exp(2j * np.pi * np.arange(3000) / 3000)[:, None].view(float)
scene = fp.Scene.from_squares(np.tile(ring, (9, 1)) * np.linspace(300, 900, 27000)[:, None], 1, 1)
scene = fp.Scene(scene.polygons, heights=np.linspace(5, 90, 27000))
"""
    works = ["scene.reflections((1, 2, 3), (9, 5, 80), bounces=5)"]
    assert interrupted(setup, works) == works


def test_endless_tiers_of_walls_are_refused_before_the_stack_ends():
    """Each rises above the one before, as seen from the lower end."""
    x = np.arange(1.0, 20_000)
    scene = fp.Scene([box(at, -1, at + 1, 1) for at in x], heights=x**2 / 1e4)
    with pytest.raises(ValueError, match="so many and so exposed, or the outlines simpler"):
        scene.reflections((0, 0, 0), (-5, 0, 1e6))


def test_arrivals_without_elevations_are_level():
    arrivals = fp.Scene([WALL]).trace((-3, 0), [(3, 0), (0, 5)])
    del vars(arrivals)["elevation"]
    assert_array_equal(pickle.loads(pickle.dumps(arrivals)).elevation, [0, np.nan])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.trace((0, 0, 1), (1, 1)), "two coordinates each, or three, got 3 and 2"),
        (lambda s: s.reflections((0, 0), (1, 1, 1)), "got 2 and 3"),
        (lambda s: s.trace((0, 0, 1), (1, 1, np.inf)), "mobile must be between"),
        (lambda s: s.reflections((0, 0, np.nan), (1, 1, 1)), "base .* nan"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(fp.Scene([WALL], heights=9))
