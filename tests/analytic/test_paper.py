"""The package against the paper's own formulas, on random cities and links."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import firstpath as fp
from firstpath import geometry
from reference import paper
from strategies import distances, links, log_uniform, models, oblique_degrees, probabilities

points = st.tuples(st.floats(-500, 500), st.floats(-500, 500))
orientations = oblique_degrees.map(math.radians)
quadrants = st.sampled_from(range(4))
stretches = log_uniform(1.001, 100)


def papers_links(most_orientations=3, **options):
    cities = models(oblique_degrees, most_orientations, uniform=False)
    return links(cities, st.just(0.0), **options)


def transcribed(link):
    def shares(values, weights):
        return [(v, w / sum(weights)) for v, w in zip(values, weights, strict=True)]

    model = link.model
    return paper.TestLink(
        model.density_per_km2 / 1e6,
        shares(model.widths, model.width_weights),
        shares(map(math.radians, model.orientations_deg), model.orientation_weights),
        link.distance,
        link.blocking != "none",
        link.max_path_length,
    )


@given(distances, orientations, quadrants, stretches)
def test_reflection_points_are_the_boundary_points_on_the_hyperbola(d, theta, k, stretch):
    s = d * stretch
    point = geometry.reflection_point(d, theta + k * math.pi / 2, s)
    assert_allclose(point, paper.boundary_point(paper.QUADRANTS[k], d, theta, s), atol=1e-11 * s)
    assert abs(paper.hyperbola(d, theta, point)) < 1e-12 * s**2


@given(distances, orientations, quadrants, stretches)
def test_angle_functions_are_those_of_the_table(d, theta, k, stretch):
    q, normal, s = paper.QUADRANTS[k], theta + k * math.pi / 2, d * stretch
    alpha = paper.psi(q, d, theta, s)
    assert_allclose(geometry.aoa(d, normal, s), alpha, rtol=0, atol=1e-13)
    slope = paper.psi_derivative(q, d, theta, s)
    assert_allclose(geometry.aoa_derivative(d, normal, s), slope, rtol=1e-12)
    length = paper.psi_inverse(q, d, theta, alpha)
    assert_allclose(geometry.path_length_at(d, normal, alpha), length, rtol=1e-10)


@given(points, points, st.floats(0.01, 100), orientations)
def test_minkowski_area(p, q, width, theta):
    expected = paper.minkowski_measure(p, q, width, theta)
    assert_allclose(geometry.minkowski_area(p, q, width, theta), expected, rtol=1e-13)


@settings(max_examples=50)
@given(papers_links(), points)
def test_visibility(link, point):
    assert_allclose(link.visibility(point), transcribed(link).rho(point), rtol=1e-12)


@settings(max_examples=30)
@given(papers_links(blockings=["independent"]), probabilities, probabilities)
def test_counts(link, p, q):
    reference = transcribed(link)
    assert_allclose(link.expected_reflections(), reference.count(), rtol=1e-8)
    assert_allclose(link.p_reflection, -math.expm1(-reference.count()), rtol=1e-8)
    s1, s2 = link.path_length.ppf([p / 2, (1 + q) / 2])
    mean = reference.count(s2) - reference.count(s1)
    assert_allclose(link.expected_reflections(s1, s2), mean, rtol=1e-8)
    assert_allclose(link.reflection_count(s1, s2).pmf(1), mean * math.exp(-mean), rtol=1e-8)


@settings(max_examples=40)
@given(papers_links(), st.lists(probabilities, min_size=3, max_size=3))
def test_bias_path_length_and_toa(link, levels):
    reference, c = transcribed(link), 299_792_458
    s = link.path_length.ppf(levels)
    cdf, logpdf = [reference.cdf(x) for x in s], np.log([reference.pdf(x) for x in s])
    assert_allclose(levels, cdf, rtol=0, atol=1e-9)
    for ours, x, unit in (
        (link.bias, s - link.distance, 1),
        (link.path_length, s, 1),
        (link.toa, s / c, c),
    ):
        assert_allclose(ours.cdf(x), cdf, rtol=0, atol=1e-9)
        assert_allclose(ours.logpdf(x), logpdf + math.log(unit), rtol=0, atol=1e-7)


@settings(max_examples=30)
@given(papers_links(blockings=["none"]), probabilities)
def test_closed_form_without_blocking(link, level):
    closed_form, s = transcribed(link).cdf_without_blocking, link.path_length.ppf(level)
    expected = closed_form(s) / closed_form(link.max_path_length)
    assert_allclose(link.path_length.cdf(s), expected, rtol=0, atol=1e-9)


@settings(max_examples=10)
@given(papers_links(most_orientations=2))
def test_mean_and_variance(link):
    assert_allclose(link.bias.stats(), transcribed(link).bias_moments(), rtol=1e-8)


@settings(max_examples=40)
@given(papers_links(), st.floats(0.01, 0.99))
def test_marginal_aoa(link, phase):
    reference = transcribed(link)
    for k in range(7):
        alpha = (k + phase + math.e / 1000) * math.tau / 7  # off the jumps at round angles
        expected = reference.aoa_pdf(alpha)
        assert link.aoa.pdf(alpha) == pytest.approx(expected, rel=1e-7, abs=1e-13)


@settings(max_examples=40)
@given(papers_links(), st.floats(0.05, 0.99))
def test_aoa_given_the_path_length(link, level):
    s = link.path_length.ppf(level)
    angles, shares = np.array(sorted(transcribed(link).aoa_atoms(s))).T
    assume(np.diff(angles).min() > 1e-9)  # equal orientations merge
    assert_allclose(link.aoa_given(s).atoms, (angles, shares), rtol=1e-9)


@pytest.mark.parametrize(
    ("density", "printed"),
    [
        (10, [0.0101, 0.0238, 0.1221, 0.4178]),
        (40, [0.0045, 0.0181, 0.1104, 0.4041]),
        (70, [0.0022, 0.0117, 0.0954, 0.3793]),
    ],
)
def test_table_of_divergences(density, printed):
    bias = fp.Link(fp.BooleanModel(density, range(20, 101, 20), range(10, 81, 10)), 200).bias
    families = "gamma", "exponential", "halfnormal", "rayleigh"
    divergences = [fp.kl_divergence(fp.moment_match(bias, name), bias) for name in families]
    assert [round(value, 4) for value in divergences] == printed
