"""The baseline, against SciPy's bounded least squares from many starts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from firstpath._evaluation.least_squares import least_squares

ANCHORS = np.array([(0, 0, 3), (30, 0, 9), (30, 20, 0), (0, 20, 6), (15, -4, 1), (12, 25, 8)])


@pytest.mark.parametrize("has_clock", [False, True])
@pytest.mark.parametrize("z", [1.5, (0.0, 4.0)])
def test_the_least_cost_within_a_box(z, has_clock):
    """Some receivers are outside the box, so their solutions lie on its faces."""
    random = np.random.default_rng(0)
    places = random.uniform((0, 0, 0), (30, 20, 6), (12, 3))
    ranges = np.linalg.norm(places[:, np.newaxis] - ANCHORS, axis=-1) + 40 * has_clock
    ranges += random.exponential(0.5, ranges.shape)
    found = least_squares(ANCHORS, ranges, z=z, bounds=(5, 0, 25, 15), has_clock=has_clock)

    (lowest, highest), clock = np.broadcast_to(z, 2), 100 * has_clock
    box = np.array([(5, 0, lowest, -clock), (25, 15, highest + 1e-9, clock + 1e-9)])
    for measured, solution in zip(ranges, found, strict=True):

        def residuals(state, measured=measured):
            return np.linalg.norm(state[:3] - ANCHORS, axis=1) + state[3] - measured

        starts = random.uniform(*box, (3, 4))
        fits = [
            optimize.least_squares(residuals, start, bounds=box, ftol=1e-12) for start in starts
        ]
        assert_allclose(solution, min(fits, key=lambda fit: fit.cost).x, atol=5e-3)


@pytest.mark.parametrize(
    ("options", "least"), [({}, 3), ({"has_clock": True}, 4), ({"has_clock": True, "z": (0, 4)}, 5)]
)
def test_it_needs_more_ranges_than_unknowns(options, least):
    ranges = np.where(np.tri(7, 6, -1), np.linalg.norm(ANCHORS - (10, 10, 0), axis=1), np.nan)
    found = least_squares(ANCHORS, ranges, **options)
    assert np.isnan(found[:least]).all()
    assert_allclose(found[-1], (10, 10, 0, 0), atol=1e-3)
    assert np.isfinite(found[least:]).all()
