"""What one range tells about the distance."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from likelihoods import likelihood, link_of
from reference import ranges


@pytest.mark.parametrize(
    ("city", "distance", "direction", "height", "options", "tolerance"),
    [
        ("uniform", 30, 0, 0, {}, 1e-3),
        ("uniform", 700, 0, 0, {}, 1e-3),
        ("uniform", 100, 0, 20, {"outlier": 0.3, "outlier_scale": 2}, 1e-3),
        ("dense", 400, 0, 0, {"outlier": 0}, 1e-3),
        ("grid", 300, 0.6, 0, {}, 5e-3),
    ],
)
def test_against_quadrature(city, distance, direction, height, options, tolerance):
    lk = likelihood(city, **options)
    expected = ranges.fisher_information(
        lambda d: link_of(lk, d, direction), distance, 1.5, height, lk.outlier, lk.outlier_scale
    )
    got = lk.fisher_information(distance, direction, height=height)
    assert_allclose(got, expected, rtol=tolerance)


@pytest.mark.parametrize("noise", [0.1, 30])
def test_where_nothing_blocks_it_is_the_noises(noise):
    lk = fp.RangeLikelihood(fp.BooleanModel(1e-3, 1), noise, max_distance=20, outlier=0)
    assert_allclose(lk.fisher_information([1, 20]), noise**-2, rtol=1e-6)
    assert_allclose(lk.fisher_information(4, height=3), (0.8 / noise) ** 2, rtol=1e-6)


def test_outliers_alone_have_cauchys():
    lk = likelihood(outlier=1 - 1e-12, outlier_scale=7)
    assert_allclose(lk.fisher_information(50), 1 / (2 * 7**2), rtol=1e-5)


def test_knowing_that_a_path_is_direct_or_that_it_is_not():
    lk = likelihood(outlier=0)
    clear, blocked, unknown = lk.fisher_information(200, los=[True, False, None])
    assert_allclose(clear, 1.5**-2, rtol=1e-6)
    assert 0 < blocked < unknown < clear


def test_a_longest_path_ends_the_reflections():
    lk = likelihood(outlier=0, max_path_length=300)
    assert_allclose(lk.fisher_information([300.1, 5000]), 1.5**-2, rtol=1e-6)
    drawn = lk.sample(250, size=40_000, seed=0)
    assert_allclose(lk.fisher_information(250), np.mean(lk.gradient(drawn, 250) ** 2), rtol=0.03)


def test_shapes_and_mistakes():
    lk = likelihood()
    found = lk.fisher_information([[0], [50], [1e300], [math.nan]], [0, 1])
    assert_array_equal(np.isfinite(found), [[1, 1]] * 3 + [[0, 0]])
    assert found[1, 0] == lk.fisher_information(50)
    assert isinstance(lk.fisher_information(50), float)
    with pytest.raises(ValueError, match="distance must be finite and not negative"):
        lk.fisher_information(-1)
