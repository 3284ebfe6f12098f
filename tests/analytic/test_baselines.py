"""Baselines and approximations, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import firstpath as fp
from firstpath import baselines

TOWN = fp.BooleanModel(50, [10, 40], width_weights=[2, 1])  # 2 λ E[W] is one in 500 m


def assert_same(ours, theirs):
    levels = np.array([1e-12, 1e-3, 0.3, 0.5, 0.9])
    x = np.concatenate([theirs.ppf(levels), theirs.isf([1e-6, 1e-100])])
    assert_allclose(ours.cdf(x), theirs.cdf(x), rtol=0, atol=1e-9)
    for name in ("logpdf", "logcdf", "logsf"):
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=0, atol=1e-7)
    assert_allclose(ours.ppf(levels), theirs.ppf(levels), rtol=1e-8)
    assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-8)
    assert_allclose(ours.entropy(), theirs.entropy(), rtol=0, atol=1e-8)


def test_asymptotic_exponential():
    assert_same(baselines.asymptotic_exponential(TOWN), stats.expon(scale=500))


def test_asymptotic_exponential_of_a_mixture():
    mixture = fp.ModelMixture([TOWN, fp.BooleanModel(500, 10)], [1, 3])
    x = np.array([1, 100, 5000])
    expected = 0.25 * np.exp(-x / 500) + 0.75 * np.exp(-x / 100)
    assert_allclose(baselines.asymptotic_exponential(mixture).sf(x), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("scenario", "mu", "sigma"),
    [
        ("UMi", -7.5, 0.5),
        ("UMa", -7.4, 0.2),
        ("SMa", -7.702, 0.4),
        ("RMa", -8.33, 0.26),
        ("InH", -8.6, 0.1),
        ("InF", -7.5, 0.4),
    ],
)
def test_tr38901_bias(scenario, mu, sigma):
    lognormal = stats.lognorm(sigma * math.log(10), scale=299_792_458 * 10**mu)
    assert_same(baselines.tr38901_bias(scenario), lognormal)


@pytest.mark.parametrize("longest", [350.1, 600, 1e5])
def test_elliptical_aoa_has_its_closed_form(longest):
    angles, minor_squared = np.linspace(0, 6.28, 200), longest**2 - 350**2
    reach = minor_squared / (longest + 350 * np.cos(angles - 1))
    expected = reach**2 / (math.tau * longest * math.sqrt(minor_squared))
    density = baselines.elliptical_aoa(350, longest, 1).pdf(angles)
    assert density == pytest.approx(expected, rel=1e-7, abs=1e-13)


def test_elliptical_aoa_is_the_bearing_of_a_uniform_scatterer():
    radius, turn = np.random.default_rng(0).random((2, 20_000))
    disc = np.sqrt(radius) * np.exp(1j * math.tau * turn)
    bearings = np.arctan2(200 * disc.imag, 250 * disc.real - 150) % math.tau  # foci at ±150
    assert stats.kstest(bearings, baselines.elliptical_aoa(300, 500).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("family", "name"),
    [("gamma", "gamma"), ("exponential", "expon"), ("halfnormal", "halfnorm"), ("rayleigh",) * 2],
)
def test_moment_match(family, name):
    matched = fp.moment_match(stats.uniform(0, 6), family)
    assert (matched.dist.name, matched.support()) == (name, (0, math.inf))
    assert_allclose(matched.mean(), 3)


def test_a_matched_gamma_has_the_variance_too():
    assert_allclose(fp.moment_match(stats.uniform(0, 12), "gamma").var(), 12)


@pytest.mark.parametrize(
    ("p", "q", "expected"),
    [
        (stats.norm(0, 1), stats.norm(1, 2), math.log(2) - 1 / 4),
        (stats.uniform(0, 1), stats.uniform(0, 3), math.log(3)),
        (stats.uniform(0, 3), stats.uniform(0, 1), math.inf),
        (stats.norm(), baselines.asymptotic_exponential(TOWN), math.inf),
        (stats.expon(scale=500), baselines.asymptotic_exponential(TOWN), 0),
        (stats.expon(scale=100), baselines.asymptotic_exponential(TOWN), math.log(5) - 0.8),
        (baselines.asymptotic_exponential(TOWN), stats.expon(scale=100), 4 - math.log(5)),
        (
            baselines.tr38901_bias("UMa"),
            baselines.tr38901_bias("UMi"),
            math.log(0.5 / 0.2) + (0.2**2 + 0.1**2) / (2 * 0.5**2) - 1 / 2,
        ),
    ],
)
def test_kl_divergence(p, q, expected):
    assert fp.kl_divergence(p, q) == pytest.approx(expected, abs=1e-8)


def test_kl_divergence_of_angles():
    ours, uniform = fp.Link(fp.BooleanModel(30, 20, 60), 350).aoa, stats.uniform(0, math.tau)
    expected = math.log(math.tau) - ours.entropy()
    assert fp.kl_divergence(ours, uniform) == pytest.approx(expected, abs=1e-7)
    assert fp.kl_divergence(uniform, ours) == math.inf  # some angles never occur
    assert fp.kl_divergence(ours, ours) == pytest.approx(0, abs=1e-8)
    assert fp.kl_divergence(baselines.elliptical_aoa(350, 600), ours) == math.inf


def test_kl_divergence_finds_a_narrow_gap():
    # Walls at θ and θ + 90° reflect from bearings θ to 2θ, and from none between 0 and θ.
    ours = fp.Link(fp.BooleanModel(30, 20, [0.001, 0.0011, *np.geomspace(0.01, 89, 25)]), 350).aoa
    assert ours.logpdf(math.radians(0.0005)) == -math.inf
    assert fp.kl_divergence(stats.uniform(0, 0.5), ours) == math.inf


def test_kl_divergence_across_the_jumps_of_q():
    ours = fp.Link(fp.BooleanModel(30, 20, [20, 40, 60]), 350).aoa
    edges = np.radians(np.arange(170, 191, 10))  # the density jumps at the base's bearing
    nodes, weights = np.polynomial.legendre.leggauss(200)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    expected = -math.log(np.ptp(edges)) - (ours.logpdf(x) @ weights).mean() / 2
    uniform = stats.uniform(edges[0], np.ptp(edges))
    assert fp.kl_divergence(uniform, ours) == pytest.approx(expected, abs=1e-7)
