"""Geometry, scenes and maps of any shape and size."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import firstpath as fp
import fuzzing
from firstpath import geometry
from fuzzing import angles, assert_arrivals, attempt, fuzz, reals, spanning

# Few distinct coordinates make walls that touch, overlap and pass through the ends.
corners = st.integers(0, 80).map(lambda i: (i // 9, i % 9))
outlines = st.lists(st.lists(corners, min_size=3, max_size=5), max_size=3)
scales = st.just(1.0) | spanning(1e-9, 1e8) | spanning(1e-320, 1)
offsets = st.just(0.0) | spanning(1, 1e9)


@fuzz(400, spanning(1e-3, 1e6), angles, fuzzing.lengths)
def test_wall_geometry(distance, normal, bias):
    wall = distance, normal, distance + bias
    assert 0 <= (aoa := geometry.aoa(*wall)) < math.tau
    x, y = geometry.reflection_point(*wall) / 2
    half = math.hypot(x - distance / 4, y) + math.hypot(x + distance / 4, y)
    assert math.isclose(half, wall[2] / 2, rel_tol=1e-9)
    assert not math.isnan(geometry.aoa_derivative(*wall))
    assert not geometry.path_length_at(distance, normal, aoa) < distance


def test_the_longest_path_of_all_meets_the_wall_on_its_normal():
    point = geometry.reflection_point(1, 1, fuzzing.HUGE) / (fuzzing.HUGE / 2)
    assert np.allclose(point, [math.cos(1), math.sin(1)], rtol=1e-15, atol=0)


@fuzz(300, fuzzing.points, fuzzing.points, spanning(0.01, 1e4) | reals, reals)
def test_minkowski_area(p, q, width, orientation):
    if (area := attempt(geometry.minkowski_area, p, q, width, orientation)) is not None:
        assert math.isnan(area) if np.isnan([*p, *q, width, orientation]).any() else area >= 1e-4


def assert_traces(scene, base, mobile):
    first, every = scene.trace(base, mobile, workers=1), scene.reflections(base, mobile)
    for arrivals in (first, every):
        assert_arrivals(arrivals, math.dist(base, mobile))
    assert math.isclose(first.bias, min(every.bias, default=math.inf), abs_tol=1e-5)
    if scene.contains([base, mobile]).any():
        assert not first.los
        assert len(every) == 0


@fuzz(300, outlines, corners, corners, scales, offsets)
def test_polygons(polygons, base, mobile, scale, offset):
    def placed(points):
        return np.minimum(np.array(points) * scale + offset, 1e9)

    if (scene := attempt(fp.Scene, map(placed, polygons))) is not None:
        assert len(scene) == len(polygons)
        assert_traces(scene, placed(base), placed(mobile))


@fuzz(30, fuzzing.cities, spanning(1e-3, 30), offsets, corners, corners)
def test_sampled_scenes(city, buildings, offset, base, mobile):
    models = getattr(city, "models", [city])
    side = 1e3 * math.sqrt(buildings / max(model.density_per_km2 for model in models))
    bounds = [offset - side, -side, offset, 0]
    if (scene := attempt(city.sample_scene, bounds, seed=0)) is not None:
        assert_traces(scene, *(bounds[:2] + np.array([base, mobile]) * side / 8))


@fuzz(
    100,
    st.lists(corners | fuzzing.points, max_size=7) | st.lists(reals, max_size=2),
    st.lists(st.sampled_from([0, 3, 4, 2**64 - 1]), max_size=2),
)
def test_damaged_scenes_are_refused_or_whole(coordinates, sizes):
    scene = fp.Scene.__new__(fp.Scene)
    attempt(scene.__setstate__, {"_native": (np.array(coordinates), np.array(sizes, np.uintp))})
    if vars(scene):
        assert len(scene) == len(sizes)
        assert sum(sizes) == len(coordinates)


@pytest.mark.filterwarnings("ignore:.*map.geojson:UserWarning")
@fuzz(
    30, outlines, spanning(1e-9, 30), st.sampled_from([0.0, 60, 89.9, 179.999, 5e6]), st.booleans()
)
def test_footprints(polygons, scale, offset, local):
    rings = [(np.array([*ring, ring[0]]) * scale + offset).tolist() for ring in polygons]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [r]}}
        for r in rings
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.geojson")
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        try:
            scene = fp.read_footprints(path, crs="local" if local else None)
        except ValueError as error:
            message = str(error)
        else:
            assert np.isfinite(scene.bounds).all()
            assert 0 < scene.footprints_read <= len(polygons)
            return
    assert "map.geojson" in message


@fuzz(2, st.integers(0, 40), spanning(10, 1e5), spanning(0.01, 1e3))
def test_fit_and_compare(count, side, width):
    random = np.random.default_rng(count)
    scene = fp.Scene.from_squares(random.uniform(0, side, (count, 2)), width, random.random(count))
    if (model := attempt(fp.fit, scene)) is not None:
        assert 0 < fp.Link(model, 50).p_los <= 1
        assert "50" in str(attempt(fp.compare, scene, model, [50]) or 50)
