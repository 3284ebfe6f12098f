"""Within the limits, every link and baseline gives sound distributions."""

import math

import numpy as np
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import firstpath as fp
import fuzzing
from firstpath import baselines
from fuzzing import HUGE, TINY, assert_arrivals, attempt, fuzz, links, possible, spanning

LEVELS = np.array([1e-100, 1e-20, 1e-9, 1e-5, 0.01, 0.3, 0.5, 0.9, 0.999])
ANYWHERE = np.array([-math.inf, -1, 0, TINY, 1e-300, 1e-30, 1, 1e10, 1e150, HUGE, math.inf])


def assert_sound(distribution):
    low, high = distribution.support()
    quantiles = distribution.ppf(LEVELS)
    assert np.all(np.diff([low, *quantiles, high]) >= 0)
    assert np.all(np.diff([high, *distribution.isf(LEVELS), low]) <= 0)
    x = np.sort([*ANYWHERE, *quantiles])
    cdf, sf = distribution.cdf(x), distribution.sf(x)
    assert np.all(np.diff([0, *cdf, 1]) >= 0)
    assert_allclose(cdf + sf, 1, 1e-7)
    assert_allclose(np.exp([distribution.logcdf(x), distribution.logsf(x)]), [cdf, sf], atol=1e-7)
    assert np.all(distribution.pdf(x) >= 0)
    assert not np.isnan(distribution.logpdf(x)).any()
    mean, variance = distribution.stats()
    assert low * (1 - 1e-9) <= mean <= high * (1 + 1e-9)
    assert 0 <= variance < math.inf
    draws = distribution.rvs(5, seed=0)
    assert np.all((low <= draws) & (draws <= high))


def assert_bias(link):
    bias = link.bias
    for distribution in (bias, link.path_length, link.toa):
        assert_sound(distribution)
    assert_allclose(bias.cdf(bias.ppf(LEVELS)), LEVELS, 1e-4)
    assert np.isfinite([bias.entropy(), bias.moment(2), *bias.stats("sk")]).all()
    assert 0 <= link.p_reflection <= min(1, link.expected_reflections() * (1 + 1e-9) + 1e-300)
    assert_arrivals(link.sample(5, seed=0), link.distance)
    assert 0 <= fp.kl_divergence(bias, fp.moment_match(bias, "exponential")) < math.inf


def assert_angle(aoa):
    assert_sound(aoa)
    assert 0 <= aoa.circmean() < math.tau
    assert aoa.circstd() >= 0
    sweep = fp.beam_sweep(aoa, 7)
    assert_allclose(sweep.probabilities.sum(), 1)
    assert sweep.probabilities.min() >= 0


@fuzz(40, links(fuzzing.PLAIN))
def test_bias(link):
    assert_bias(link)


@fuzz(8, possible(links(fuzzing.CORRELATED)))
def test_correlated_bias(link):
    assert_bias(link)


@fuzz(15, links(fuzzing.PLAIN))
def test_angle(link):
    assert_angle(link.aoa)


@fuzz(3, possible(links(fuzzing.CORRELATED)))
def test_correlated_angle(link):
    assert_angle(link.aoa)


@fuzz(20, possible(links()), spanning(1e-12, 1e9))
def test_conditional_angle(link, bias):
    aoa = attempt(link.aoa_given, min(link.distance + bias, link.max_path_length))
    if aoa is None:
        assert link.blocking == "correlated"
    else:
        assert_angle(aoa)


@fuzz(150, possible(links()), fuzzing.points)
def test_visibility(link, point):
    assert 0 <= link.p_los <= 1
    visibility = link.visibility(point)
    assert np.isnan(visibility) if np.isnan(point).any() else 0 <= visibility <= 1


@fuzz(15, possible(links()))
def test_simulation(link):
    if (arrivals := attempt(link.simulate, 2, seed=0, workers=1)) is not None:
        assert_arrivals(arrivals, link.distance)
        assert np.all(np.isinf(arrivals.bias) | (arrivals.path_length <= link.max_path_length))
        assert link.los == "any" or np.all(arrivals.los == (link.los == "clear"))


@fuzz(20, fuzzing.cities)
def test_asymptotic_exponential(city):
    assert_sound(baselines.asymptotic_exponential(city))


@fuzz(20, spanning(1e-3, 1e6), spanning(1e-15, 1e9) | spanning(1, 1e300), fuzzing.angles)
def test_elliptical_aoa(distance, excess, direction):
    assert_angle(baselines.elliptical_aoa(distance, distance * (1 + excess), direction))


CITY = fp.BooleanModel(30, [10, 20], [0, 40])
DISTRIBUTIONS = [
    *(getattr(fp.Link(CITY, 100), name) for name in ("bias", "toa", "aoa")),
    fp.Link(CITY, 100, blocking="none", max_path_length=150).path_length,
    baselines.tr38901_bias("UMi"),
    baselines.asymptotic_exponential(CITY),
    baselines.elliptical_aoa(100, 130),
]


@fuzz(300, st.sampled_from(DISTRIBUTIONS), fuzzing.reals | spanning(TINY, 1))
def test_any_argument_of_a_distribution(distribution, x):
    for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"):
        method = getattr(distribution, name)
        undefined = not 0 <= x <= 1 if name in ("ppf", "isf") else math.isnan(x)
        assert math.isnan(method(x)) == math.isnan(method([x])[0]) == undefined


@fuzz(40, st.sampled_from(DISTRIBUTIONS), fuzzing.finite, fuzzing.finite)
def test_any_range_of_an_expectation(distribution, a, b):
    low, high = sorted([a, b])
    expected = distribution.cdf(high) - distribution.cdf(np.nextafter(low, -HUGE))
    assert_allclose(distribution.expect(lambda _: 1, low, high), expected, atol=1e-7)
