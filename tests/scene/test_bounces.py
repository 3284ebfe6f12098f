import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
import shared_data
from scenes import assert_agrees, box, lattice, shapes, stars

seeds = st.integers(0, 2**32)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(seeds, st.sampled_from([(12, 2), (5, 3), (2, 4)]))
def test_random_polygons_against_the_method_of_images(seed, size):
    rng = np.random.default_rng(seed)
    polygons = [np.round(star * 64) / 64 for star in stars(rng, size[0], 15 * size[0] ** 0.6)]
    assert_agrees(fp.Scene(polygons), polygons, *rng.uniform(-50, 50, (2, 2)), bounces=size[1])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(lattice, shapes), min_size=2, max_size=5), seeds)
def test_touching_and_collinear_walls_against_the_method_of_images(placed, seed):
    polygons = [np.add(shape, corner) for corner, shape in placed]
    ends = np.random.default_rng(seed).uniform(-6, 6, (2, 2))
    assert_agrees(fp.Scene(polygons), polygons, *ends, bounces=3)


@pytest.mark.parametrize("length", [20, 60, 100_000])
def test_a_corridor_of_many_panels_has_two_paths_of_each_order(length):
    """The shorter ones hit the joints between panels, and the edges between beams."""
    step = max(5, length // 50)
    panels = [
        box(x, y, x + step, y + 1) for x in range(-step, length + step, step) for y in (5, -6)
    ]
    paths = fp.Scene(panels).reflections((0, 0), (length, 0), bounces=5)
    assert_array_equal(paths.bounces, np.repeat([1, 2, 3, 4, 5], 2))
    assert_allclose(paths.path_length, np.hypot(length, 10 * paths.bounces), rtol=1e-12)


def test_a_round_tower_beside_a_wall_is_reciprocal():
    angles = np.linspace(0, math.tau, 1000, endpoint=False)
    tower = 20 * np.column_stack([np.cos(angles), np.sin(angles)])
    scene = fp.Scene([tower, box(-100, 30, 100, 31), box(-100, -41, 100, -40)])
    ends = (-63.3, 7.1), (-41.7, -12.9)
    there, back = (scene.reflections(*pair, bounces=4) for pair in (ends, ends[::-1]))
    assert len(there) > 4
    assert_allclose(there.path_length, back.path_length, rtol=1e-10)


def test_no_path_has_no_bounces():
    scene = fp.Scene([box(0, 0, 10, 10)])
    for bounces in (1, 3):
        found = scene.trace((-5, 5), [(-5, 6), (15, 5), (5, 5), (np.nan, 0)], bounces=bounces)
        assert_array_equal(found.bounces, [1, 0, 0, 0])
    assert fp.Scene([]).trace((0, 0), (1, 1), bounces=5).bounces == 0


@pytest.mark.parametrize("bounces", [0, 6])
def test_too_few_or_too_many_bounces_are_refused(bounces):
    with pytest.raises(ValueError, match="bounces must"):
        fp.Scene([]).trace((0, 0), (1, 1), bounces=bounces)


@pytest.mark.parametrize("shift", [0, 5e6])
def test_helsinki_against_sionna(shift):
    blocks, _ = shared_data.helsinki()
    links = np.loadtxt(
        shared_data.need("reference/helsinki_bounces.csv"), delimiter=",", skiprows=1
    )
    scene, ends = fp.Scene([block + shift for block in blocks]), links[:, :4] + shift
    found = [scene.reflections(link[:2], link[2:], bounces=3) for link in ends]
    for k in (1, 2, 3):
        exactly = [paths.path_length[paths.bounces == k].min(initial=np.inf) for paths in found]
        assert_allclose(exactly, links[:, 3 + k], rtol=0, atol=3e-3)
        shortest = scene.trace(ends[:, :2], ends[:, 2:], bounces=k).path_length
        assert_allclose(shortest, links[:, 4 : 4 + k].min(axis=1), rtol=0, atol=3e-3)
