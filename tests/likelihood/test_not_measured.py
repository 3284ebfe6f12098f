"""None and masked entries mean what NaN means, and a hidden value never counts."""

import numpy as np
import pytest

import firstpath as fp
from likelihoods import spellings

CITY = fp.BooleanModel(60, [10, 30])
ANCHORS = np.array([(100, 0), (0, 100), (-100, 0), (0, -100), (90, 90)], dtype=float)
TRUTH = np.array([[10.0, 20.0]])
RANGES = np.linalg.norm(ANCHORS - TRUTH, axis=1)
SECOND = np.arange(5) == 1


@pytest.fixture(scope="module")
def likelihood():
    return fp.RangeLikelihood(CITY, 1.0, max_distance=200.0, blocking="independent")


def test_a_missing_range_is_nan(likelihood):
    gap = np.where(SECOND, np.nan, RANGES)
    expected = likelihood.log_weights(TRUTH, ANCHORS[~SECOND], RANGES[~SECOND])
    for ranges in spellings(RANGES):
        np.testing.assert_array_equal(likelihood.log_weights(TRUTH, ANCHORS, ranges), expected)
        for method in likelihood.logpdf, likelihood.gradient, likelihood.los_posterior:
            np.testing.assert_array_equal(method(ranges, 90.0), method(gap, 90.0))
            np.testing.assert_array_equal(method([ranges] * 2, 90.0), method([gap] * 2, 90.0))


def test_a_missing_flag_is_nan(likelihood):
    flags = np.array([True, True, False, True, False])
    gap = np.where(SECOND, np.nan, flags)
    for los in spellings(flags):
        np.testing.assert_array_equal(
            likelihood.log_weights(TRUTH, ANCHORS, RANGES, los=los),
            likelihood.log_weights(TRUTH, ANCHORS, RANGES, los=gap),
        )
        for method in likelihood.logpdf, likelihood.gradient:
            np.testing.assert_array_equal(method(RANGES, 90, los=los), method(RANGES, 90, los=gap))


@pytest.mark.parametrize("missing", [None, np.ma.masked, np.ma.array(5.0, mask=True)])
def test_a_single_missing_range(likelihood, missing):
    assert np.isnan(likelihood.logpdf(missing, 90.0))


def test_a_hidden_value_counts_nowhere(likelihood):
    hidden = np.ma.array([10.0, 20.0], mask=[False, True])
    bias = fp.Link(CITY, 100.0).bias
    np.testing.assert_array_equal(bias.cdf(hidden), [bias.cdf(10.0), np.nan])
    assert np.isnan(bias.cdf(hidden[1]))
    assert likelihood.log_weights([hidden], ANCHORS, RANGES) == -np.inf
    with pytest.raises(ValueError, match="anchors"):
        likelihood.log_weights(TRUTH, [hidden], [5.0])
    with pytest.raises(ValueError, match="widths"):
        fp.BooleanModel(60, hidden)
    with pytest.raises(ValueError, match="distance"):
        fp.Link(CITY, np.ma.array(100.0, mask=True))
