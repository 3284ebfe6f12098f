"""True blocking: its areas against Shapely's unions, and its counts against reference values."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import firstpath as fp
from strategies import any_degrees, log_uniform

CASES = json.loads((Path(__file__).parents[1] / "data" / "correlated.json").read_text())
CONDITIONS = ["any", "clear", "blocked"]


def union_area(segments, width, degrees):
    angles = np.radians(degrees + np.array([45, 135, 225, 315]))
    corners = width / math.sqrt(2) * np.column_stack([np.cos(angles), np.sin(angles)])
    hulls = [
        shapely.multipoints(np.vstack([p + corners, q + corners])).convex_hull for p, q in segments
    ]
    return shapely.union_all(hulls).area


def visibilities(density, squares, distance, point):
    """Under each condition, and P(LOS), from the chances that no building touches each set."""
    base, mobile = np.array([-distance / 2, 0]), np.array([distance / 2, 0])
    legs, direct = [(base, point), (point, mobile)], [(base, mobile)]
    ends, line, both, three = (
        math.exp(-density / 1e6 * np.mean([union_area(each, *square) for square in squares]))
        for each in ([(base, base), (mobile, mobile)], direct, legs, legs + direct)
    )
    return both / ends, three / line, (both - three) / max(ends - line, 1e-300), line / ends


coordinates = st.floats(-300, 300).map(lambda x: round(x, 3))


@settings(max_examples=300)
@given(
    log_uniform(2, 100),
    any_degrees.map(lambda a: round(a, 3)),
    log_uniform(1, 400),
    coordinates,
    coordinates,
)
def test_union_of_dilated_segments(width, degrees, distance, x, y):
    *expected, p_los = visibilities(50, [(width, degrees)], distance, np.array([x, y]))
    assume(p_los < 1 - 1e-6)
    for los, value in zip(CONDITIONS, expected, strict=True):
        link = fp.Link(
            fp.BooleanModel(50, width, degrees), distance, blocking="correlated", los=los
        )
        assert link.visibility([x, y]) == pytest.approx(value, rel=1e-9, abs=1e-9)
        assert link.p_los == pytest.approx(p_los, rel=1e-12)


@pytest.mark.parametrize("distance", [10, 27, 200])
@pytest.mark.parametrize("point", [(3, 4), (-40, 25), (150, -90)])
def test_uniform_orientations(distance, point):
    squares = [(25, degrees) for degrees in np.arange(0.25, 90, 0.5)]
    *expected, p_los = visibilities(200, squares, distance, np.array(point))
    for los, value in zip(CONDITIONS, expected, strict=True):
        link = fp.Link(fp.BooleanModel(200, 25), distance, blocking="correlated", los=los)
        assert link.visibility(point) == pytest.approx(value, rel=1e-3)
        assert link.p_los == pytest.approx(p_los, rel=1e-5)


@pytest.mark.parametrize("los", CONDITIONS)
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['link']['distance']} m")
def test_reference_counts(case, los):
    link = fp.Link(fp.BooleanModel(**case["model"]), **case["link"], blocking="correlated", los=los)
    below = [link.expected_reflections(None, link.distance + b) for b in case["bias"]]
    assert_allclose(below, case[los]["expected_below_bias"], 2e-5)
    assert link.expected_reflections() == pytest.approx(case[los]["expected_reflections"], rel=1e-5)
    assert link.p_los == pytest.approx(case["p_los"], rel=1e-12)


@pytest.mark.parametrize("los", CONDITIONS)
@pytest.mark.parametrize("distance", [30, 300])
def test_many_orientations_tend_to_uniform_ones(distance, los):
    uniform, many = (
        fp.Link(fp.BooleanModel(150, 25, degrees), distance, blocking="correlated", los=los)
        for degrees in (None, np.arange(0.5, 90))
    )
    for ends in ((None, None), (distance + 5, distance + 50)):
        assert uniform.expected_reflections(*ends) == pytest.approx(
            many.expected_reflections(*ends), rel=5e-4
        )


@pytest.mark.parametrize("degrees", [None, [0, 35]])
@pytest.mark.parametrize("distance", [1e-3, 60, 5000])
def test_counts_obey_total_probability(degrees, distance):
    city = fp.BooleanModel(100, [10, 40], degrees)
    links = [fp.Link(city, distance, blocking="correlated", los=los) for los in CONDITIONS]
    either, clear, blocked = (link.expected_reflections() for link in links)
    p_los = links[0].p_los
    assert either == pytest.approx(p_los * clear + (1 - p_los) * blocked, rel=2e-5)


def test_a_tiny_link_keeps_its_digits():
    # A corner must cut in between the ends, so the law depends on the distance only as it shrinks.
    city = fp.BooleanModel(0.01, 1e4, 30)
    short, shorter = (fp.Link(city, distance, los="blocked") for distance in (0.01, 0.001))
    assert shorter.bias.mean() == pytest.approx(short.bias.mean(), rel=1e-4)
    assert 1 - short.p_los == pytest.approx(1e-8 * 1e-4 * math.sqrt(3) / 4, rel=1e-3)


@pytest.mark.parametrize(("density", "width", "los"), [(170, 50, "clear"), (7, 0.01, "blocked")])
def test_angles_on_a_long_isotropic_link_sum_to_one(density, width, los):
    link = fp.Link(fp.BooleanModel(density, width), 1e6, los=los)
    assert link.aoa.cdf(math.pi) == pytest.approx(0.5, abs=1e-4)


def test_too_much_work_is_refused_with_a_way_out():
    link = fp.Link(fp.BooleanModel(30, range(1, 101), range(80)), 100, blocking="correlated")
    assert 0 < link.p_los < 1
    with pytest.raises(ValueError, match=r"at most 300000 areas.*fewer widths"):
        link.bias.mean()
