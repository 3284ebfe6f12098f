"""Buildings for tests, and the comparison with the reference tracer."""

import math

import numpy as np
import pytest
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from reference.tracer import Tracer


def box(xmin, ymin, xmax, ymax):
    return [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax)]


def assert_agrees(scene, polygons, base, mobile, bounces=1):
    tracer = Tracer(polygons)
    paths = tracer.reflections(base, mobile, bounces)
    first = scene.trace(base, mobile, bounces=bounces)
    assert scene.contains(base) == tracer.contains(base)
    assert first.los == tracer.los(base, mobile)
    assert_same_paths(first, scene.reflections(base, mobile, bounces=bounces), paths)


def assert_same_paths(first, every, paths):
    assert_allclose(first.path_length, paths[0].length if paths else np.inf, rtol=1e-12)
    assert_allclose(every.path_length, [path.length for path in paths], rtol=1e-12)
    for path in paths:  # equally long ones come in any order
        k = (
            np.linalg.norm(every.point - path.point, axis=1) + abs(every.path_length - path.length)
        ).argmin()
        assert every.bounces[k] == path.bounces
        assert_allclose(every.point[k], path.point, rtol=1e-12, atol=1e-9)
        assert math.remainder(every.aoa[k] - path.aoa, math.tau) == pytest.approx(0, abs=1e-9)


def stars(rng, count, extent):
    """Polygons that overlap and are mostly not convex."""
    for size in rng.integers(4, 9, count):
        angles = (np.arange(size) + rng.uniform(0, 0.9, size)) * math.tau / size
        spokes = rng.uniform(3, 25, (size, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        yield (rng.uniform(-extent, extent, 2) + spokes)[:: rng.choice([-1, 1])]


lattice = st.tuples(st.integers(-6, 6), st.integers(-6, 6))
shapes = st.sampled_from(
    [
        box(0, 0, 1, 1),
        box(0, 0, 4, 2),
        [(0, 0), (1, 1), (0, 2), (-1, 1)],
        [(0, 0), (2, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)],
    ]
)
