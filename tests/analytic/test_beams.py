"""Ranking beams."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import firstpath as fp


@pytest.mark.parametrize("beams", [1, 2, 7, 16])
@pytest.mark.parametrize("direction", [0, 2.5, math.pi, -20])
def test_sectors_tile_the_circle_and_hold_the_density(beams, direction):
    aoa = fp.baselines.elliptical_aoa(350, 600, direction)
    sweep = fp.beam_sweep(aoa, beams)
    starts, ends = sweep.sectors.T
    assert np.all((starts >= 0) & (starts < math.tau))
    assert_allclose(ends - starts, math.tau / beams)
    assert_allclose(np.diff(np.sort(starts)), math.tau / beams)
    masses = [integrate.quad(lambda a: aoa.pdf(a % math.tau), *ends)[0] for ends in sweep.sectors]
    assert_allclose(sweep.probabilities, masses, rtol=1e-7)
    assert np.all(np.diff(sweep.probabilities) <= 0)
    assert_allclose(np.cos(sweep.sectors[0].mean() - direction), -1)  # the best faces the base
    assert_allclose(sweep.mean_tried, sum(n * p for n, p in enumerate(masses, 1)), rtol=1e-7)


def test_a_uniform_angle_takes_half_the_beams():
    sweep = fp.beam_sweep(fp.baselines.elliptical_aoa(1e-3, 1e9), 9)
    assert_allclose(sweep.mean_tried, 5)


def test_an_atom_at_zero_falls_in_the_beam_that_wraps_around():
    # Without blocking, at s = 2d, a wall across the link has the rate 1/2 and one along it 1/√3.
    link = fp.Link(fp.BooleanModel(100, 20, 0), 200, blocking="none")
    sweep = fp.beam_sweep(link.aoa_given(400), 4)
    by_start = sweep.probabilities[np.argsort(sweep.sectors[:, 0])]
    rates = np.array([3**-0.5, 0.5, 3**-0.5, 0.5])
    assert_allclose(by_start, rates / rates.sum())
