"""What must hold for every link, whatever its numbers are."""

import math
from itertools import pairwise

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import firstpath as fp
from strategies import links, log_uniform, models, probabilities

LEVELS = np.linspace(0.001, 0.999, 41)

few = settings(max_examples=25)


def transformed(link, scale=1.0, turn_deg=0.0):
    """The same link and city, enlarged and turned."""
    model, angles = link.model, link.model.orientations_deg
    city = fp.BooleanModel(
        model.density_per_km2 / scale**2,
        np.multiply(model.widths, scale),
        angles and np.add(angles, turn_deg),
        width_weights=model.width_weights,
        orientation_weights=model.orientation_weights,
    )
    return fp.Link(
        city,
        link.distance * scale,
        link.direction + math.radians(turn_deg),
        blocking=link.blocking,
        max_path_length=link.max_path_length * scale,
    )


# Whole degrees stay exactly parallel or not when city and link are turned together.
whole_degree_links = links(models(st.integers(0, 89)), st.integers(0, 359).map(math.radians))


@few
@given(links())
@example(fp.Link(fp.BooleanModel(20, 27, 0), 79, 1e-310))  # an atom at a subnormal angle
def test_cdf_rises_from_zero_to_one(link):
    biases = np.concatenate([[0], np.geomspace(1e-20, 1e8, 5000), [math.inf]])
    for cdf in (link.bias.cdf(biases), link.aoa.cdf(np.linspace(-1e-9, math.tau, 5000))):
        assert (cdf[0], cdf[-1]) == (0, 1)
        assert np.all(np.diff(cdf) >= 0)


@few
@given(links())
def test_quantiles_invert_the_cdf(link):
    assert_allclose(link.bias.cdf(link.bias.ppf(LEVELS)), LEVELS, rtol=0, atol=1e-9)
    assert_allclose(link.bias.sf(link.bias.isf(LEVELS)), LEVELS, rtol=0, atol=1e-9)
    angles = link.aoa.ppf(LEVELS)  # to 1e-10 rad; at an atom the cdf jumps over a level
    assert np.all(link.aoa.cdf(angles + 1e-10) >= LEVELS - 1e-9)
    assert np.all(link.aoa.cdf(angles - 1e-10) <= LEVELS + 1e-9)


@few
@given(links(), log_uniform(1e-300, 0.1))
def test_far_tail_is_right_in_relative_terms(link, p):
    bias = fp.Link(link.model, link.distance, link.direction, blocking=link.blocking).bias
    assert_allclose(bias.logsf(bias.isf(p)), math.log(p), rtol=0, atol=1e-7)


@few
@given(links(), probabilities)
def test_pdf_integrates_to_the_cdf(link, level):
    end = link.bias.ppf(level)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    edges = np.append(0, np.geomspace(1e-8, 1, 12_000)) * math.sqrt(end)  # in √bias
    halves = np.diff(edges)[:, np.newaxis] / 2
    t = edges[:-1, np.newaxis] + halves * (1 + nodes)
    integral = np.sum(halves * weights * 2 * t * link.bias.pdf(t * t))
    assert_allclose(integral, link.bias.cdf(end), rtol=0, atol=1e-8)


@few
@given(links(), log_uniform(0.05, 20))
def test_scaling_all_lengths_scales_the_bias(link, scale):
    larger, biases = transformed(link, scale=scale), link.bias.ppf(LEVELS)
    assert_allclose(larger.bias.cdf(scale * biases), LEVELS, rtol=0, atol=2e-9)
    assert_allclose(larger.bias.mean(), scale * link.bias.mean(), rtol=2e-8)
    assert_allclose([larger.p_reflection, larger.p_los], [link.p_reflection, link.p_los], rtol=2e-8)


@few
@given(whole_degree_links, st.floats(-360, 360))
def test_turning_city_and_link_together_only_turns_the_aoa(link, turn_deg):
    turned, angles = transformed(link, turn_deg=turn_deg), np.arange(1, 44) / 7
    assert_allclose(turned.bias.cdf(link.bias.ppf(LEVELS)), LEVELS, rtol=0, atol=2e-9)
    density = turned.aoa.pdf((angles + math.radians(turn_deg)) % math.tau)
    assert_allclose(density, link.aoa.pdf(angles), rtol=2e-7, atol=2e-13)


@given(links(blockings=["independent"]))
def test_independent_blocking_leaves_no_reflection_with_a_chance_above_e_to_the_minus_two(link):
    assert math.exp(-2) < 1 - link.p_reflection <= 1


@few
@given(links(blockings=["independent"]))
def test_counts_add_up_over_path_lengths(link):
    lengths = [None, *link.path_length.ppf([0.2, 0.7]), None]
    parts = [link.expected_reflections(*ends) for ends in pairwise(lengths)]
    assert_allclose(sum(parts), link.expected_reflections(), rtol=1e-8)


@few
@given(links(), st.floats(1.01, 5))
def test_a_longest_path_truncates_the_distribution(link, stretch):
    arguments = link.model, link.distance, link.direction
    longest = stretch * link.distance
    whole = fp.Link(*arguments, blocking=link.blocking)
    cut = fp.Link(*arguments, blocking=link.blocking, max_path_length=longest)
    kept = whole.path_length.cdf(longest)
    assert_allclose(whole.bias.cdf(cut.bias.ppf(LEVELS)), kept * LEVELS, rtol=0, atol=2e-9)
    assert_allclose(cut.p_reflection, kept * whole.p_reflection, rtol=2e-8)
