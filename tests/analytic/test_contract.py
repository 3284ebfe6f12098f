"""One contract for every distribution: that of a frozen SciPy one, with `out=` and threads."""

import functools
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
from firstpath import baselines

TOWN = fp.BooleanModel(60, [10, 30], [20, 55])
GRID = fp.BooleanModel(100, 20, [0, 30])
ISOTROPIC = fp.BooleanModel(30, [10, 40])
MIXTURE = fp.ModelMixture([TOWN, GRID], [2, 1])

CONTINUOUS = {
    "bias": lambda: fp.Link(TOWN, 200).bias,
    "path_length": lambda: fp.Link(TOWN, 200).path_length,
    "toa": lambda: fp.Link(TOWN, 200).toa,
    "unblocked bias": lambda: fp.Link(TOWN, 200, blocking="none").bias,
    "truncated bias": lambda: fp.Link(GRID, 200, max_path_length=500).bias,
    "isotropic bias": lambda: fp.Link(ISOTROPIC, 350).bias,
    "mixed bias": lambda: fp.Link(MIXTURE, 100).bias,
    "correlated bias": lambda: fp.Link(TOWN, 80, los="blocked").bias,
    "aoa": lambda: fp.Link(TOWN, 200, 2.0).aoa,
    "isotropic aoa": lambda: fp.Link(ISOTROPIC, 350).aoa,
    "correlated aoa": lambda: fp.Link(TOWN, 80, los="blocked").aoa,
    "isotropic aoa_given": lambda: fp.Link(ISOTROPIC, 350, -1.0).aoa_given(500),
    "exponential": lambda: baselines.asymptotic_exponential(MIXTURE),
    "elliptical": lambda: baselines.elliptical_aoa(350, 600, 1.0),
    "tr38901": lambda: baselines.tr38901_bias("UMa"),
}
WITH_ATOMS = {
    "grid aoa": lambda: fp.Link(GRID, 200).aoa,
    "mixed aoa": lambda: fp.Link(MIXTURE, 100).aoa,
    "aoa_given": lambda: fp.Link(TOWN, 200).aoa_given(300),
}
ALL = CONTINUOUS | WITH_ATOMS

QUANTILES = "ppf", "isf"
ELEMENTWISE = "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", *QUANTILES
LEVELS = np.linspace(0.013, 0.987, 24)


@functools.cache
def built(name):
    return ALL[name]()


@pytest.fixture(params=ALL)
def any_kind(request):
    return built(request.param)


@pytest.fixture(params=CONTINUOUS)
def continuous(request):
    return built(request.param)


def calls(distribution):
    """Each elementwise method, with arguments that span its domain."""
    x = distribution.ppf(LEVELS)
    return [(getattr(distribution, n), LEVELS if n in QUANTILES else x) for n in ELEMENTWISE]


def test_every_kind_of_array_gives_the_same_values(any_kind):
    for method, x in calls(any_kind):
        y = method(x)
        assert (y.dtype, y.shape) == (np.float64, x.shape)
        assert_array_equal(method(x.tolist()), y)
        assert_array_equal(method(x.reshape(2, 3, 4)), y.reshape(2, 3, 4))
        assert_array_equal(method(x.reshape(4, 6).T), y.reshape(4, 6).T)
        assert_array_equal(method(x[::-3]), y[::-3])
        assert_array_equal(method(x.astype(">f8")), y)
        assert_array_equal(method(np.broadcast_to(x, (50, 24)))[-1], y)
        assert_array_equal(method(x.astype(np.float32)), method(x.astype(np.float32).tolist()))
        assert_array_equal(method(np.arange(4)), method([0.0, 1.0, 2.0, 3.0]))
        assert method([]).shape == (0,)
        assert method(np.empty((3, 0))).shape == (3, 0)


def test_a_scalar_gives_a_scalar(any_kind):
    for method, x in calls(any_kind):
        for scalar in (float(x[5]), x[5], np.array(x[5])):
            assert type(method(scalar)) is np.float64
            assert method(scalar) == method(x)[5]
        assert method(1) == method(1.0)


def test_outside_the_support_is_as_in_scipy(any_kind):
    low, high = any_kind.support()
    outside = [-math.inf, low - 1, high + 1, math.inf, math.nan]
    for name in ELEMENTWISE[:6]:
        expected = getattr(stats.uniform, name)([-math.inf, -1, 2, math.inf, math.nan])
        assert_array_equal(getattr(any_kind, name)(outside), expected, err_msg=name)
    senseless = [-math.inf, -0.1, 1.1, math.inf, math.nan]
    assert_array_equal(any_kind.ppf([0, 1, *senseless]), [low, high] + [math.nan] * 5)
    assert_array_equal(any_kind.isf([0, 1, *senseless]), [high, low] + [math.nan] * 5)


def test_a_nan_spoils_only_its_own_element(any_kind):
    for method, x in calls(any_kind):
        holes = np.arange(x.size) % 5 == 0
        expected = np.where(holes, math.nan, method(x))
        assert_array_equal(method(np.where(holes, math.nan, x)), expected)


def test_out_receives_the_result(any_kind):
    for method, x in calls(any_kind):
        for out in (np.empty(24), np.empty(48)[::2]):
            assert method(x, out=out) is out
            assert_array_equal(out, method(x))
        in_place = x.copy()
        assert_array_equal(method(in_place, out=in_place), method(x))
        shared = np.append(x, 0)
        assert_array_equal(method(shared[:-1], out=shared[1:]), method(x))
    out = np.empty((2, 3))
    assert any_kind.rvs(seed=1, out=out) is out
    assert_array_equal(out, any_kind.rvs((2, 3), seed=1))


def test_methods_agree_with_each_other(any_kind):
    x = any_kind.ppf(LEVELS)
    assert_allclose(any_kind.cdf(x) + any_kind.sf(x), 1, rtol=0, atol=2e-9)
    assert_allclose(np.exp(any_kind.logpdf(x)), any_kind.pdf(x), rtol=2e-7)
    assert_allclose(np.exp(any_kind.logcdf(x)), any_kind.cdf(x), rtol=0, atol=2e-9)
    assert_allclose(np.exp(any_kind.logsf(x)), any_kind.sf(x), rtol=0, atol=2e-9)
    assert_allclose(any_kind.isf(1 - LEVELS), x, rtol=1e-7)
    assert any_kind.median() == any_kind.ppf(0.5)
    assert_array_equal(any_kind.interval([0.5, 1]), any_kind.ppf([[0.25, 0], [0.75, 1]]))


def test_moments_agree_with_each_other(any_kind):
    mean, variance, skew, kurtosis = any_kind.stats("mvsk")
    assert any_kind.stats() == (any_kind.mean(), any_kind.var()) == (mean, variance)
    assert any_kind.stats("s") == skew
    assert_allclose(any_kind.std() ** 2, variance, rtol=1e-14)
    raw = [any_kind.moment(order) for order in range(3)]
    assert_allclose(raw, [1, mean, variance + mean**2], rtol=1e-8)
    assert_allclose(any_kind.expect(), mean, rtol=1e-8)
    standard = [any_kind.expect(lambda x, n=n: ((x - mean) / variance**0.5) ** n) for n in (3, 4)]
    assert_allclose(standard, [skew, kurtosis + 3], rtol=1e-8, atol=1e-8)


def test_mean_is_that_of_the_quantiles(any_kind):
    midpoints = (np.arange(200_000) + 0.5) / 200_000
    assert_allclose(any_kind.ppf(midpoints).mean(), any_kind.mean(), rtol=1e-4)


def test_expect_between_bounds(continuous):
    low, high = continuous.ppf([0.2, 0.7])
    assert_allclose(continuous.expect(lambda x: 1, low, high), 0.5, rtol=1e-8)
    assert_allclose(continuous.expect(lambda x: 1, high, low), -0.5, rtol=1e-8)
    within = continuous.expect(lb=low, ub=high, conditional=True)
    assert_allclose(within, 2 * continuous.expect(lb=low, ub=high), rtol=1e-8)


def test_pdf_is_the_slope_of_the_cdf(continuous):
    x, step = continuous.ppf(LEVELS), 1e-7 * continuous.std()
    slope = (continuous.cdf(x + step) - continuous.cdf(x - step)) / (2 * step)
    assert_allclose(continuous.pdf(x), slope, rtol=1e-5)


def test_entropy_is_the_mean_surprise(continuous):
    midpoints = (np.arange(200_000) + 0.5) / 200_000
    surprise = -continuous.logpdf(continuous.ppf(midpoints)).mean()
    assert_allclose(continuous.entropy(), surprise, rtol=0, atol=1e-4)


def test_draws_follow_the_cdf(continuous):
    assert stats.kstest(continuous.rvs(20_000, seed=3), continuous.cdf).pvalue > 1e-3


def test_seeds(any_kind):
    draws = any_kind.rvs(100, seed=7)
    assert_array_equal(any_kind.rvs(100, 7), draws)
    assert_array_equal(any_kind.rvs(100, seed=np.random.default_rng(7)), draws)
    assert not np.array_equal(any_kind.rvs(100, seed=8), draws)
    assert not np.array_equal(any_kind.rvs(100), any_kind.rvs(100))
    for stream in (np.random.default_rng(7), np.random.RandomState(7)):
        assert not np.array_equal(any_kind.rvs(100, stream), any_kind.rvs(100, stream))
    assert type(any_kind.rvs()) is np.float64
    assert any_kind.rvs(0).shape == (0,)


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="to_scipy needs SciPy 1.16"
)
def test_to_scipy(continuous):
    variable, x = continuous.to_scipy(), continuous.ppf(LEVELS)
    assert variable.support() == continuous.support()
    for theirs, ours in (("pdf", "pdf"), ("cdf", "cdf"), ("ccdf", "sf"), ("logccdf", "logsf")):
        assert_array_equal(getattr(variable, theirs)(x), getattr(continuous, ours)(x))
    assert_array_equal(variable.icdf(LEVELS), x)
    assert_allclose([variable.mean(), variable.variance()], continuous.stats(), rtol=1e-8)
    assert variable.entropy() == continuous.entropy()
    assert_allclose((2 * variable).cdf(2 * x), LEVELS, rtol=0, atol=1e-9)
    assert variable.sample(5, rng=1).shape == (5,)
    variable.tol = 1e-7
    copy, doubled = pickle.loads(pickle.dumps((variable, 2 * variable)))
    assert_array_equal(copy.cdf(x), continuous.cdf(x))
    assert_allclose(doubled.cdf(2 * x), LEVELS, rtol=0, atol=1e-9)
    assert copy.tol == 1e-7


def test_draws_without_a_seed_follow_numpy_random_seed(continuous):
    def script(seed):
        np.random.seed(seed)  # noqa: NPY002
        return continuous.rvs(3).tolist(), continuous.rvs(3).tolist()

    first, second = script(1)
    assert script(1) == (first, second)
    assert first != second
    assert first != script(2)[0]


@pytest.mark.parametrize("name", WITH_ATOMS)
def test_atoms_are_in_the_cdf_and_the_draws_but_not_the_density(name):
    aoa = built(name)
    angles, masses = aoa.atoms
    assert_allclose(aoa.cdf(angles) - aoa.cdf(angles - 1e-13), masses, rtol=0, atol=1e-9)
    assert_array_equal(aoa.ppf(aoa.cdf(angles) - masses / 2), angles)
    hits = np.mean(aoa.rvs(40_000, seed=2)[:, np.newaxis] == angles, axis=0)
    assert_allclose(hits, masses, atol=0.01)  # four standard errors at the most
    spread = math.tau * aoa.pdf((np.arange(10**6) + 0.5) * math.tau / 10**6).mean()
    assert_allclose(spread + masses.sum(), 1, atol=1e-4)
    for refused in (aoa.entropy, aoa.to_scipy, lambda: fp.kl_divergence(stats.norm(), aoa)):
        with pytest.raises(ValueError, match="atoms"):
            refused()


@pytest.mark.parametrize("name", [name for name in ALL if "aoa" in name])
def test_circular_moments_are_those_of_the_quantiles(name):
    aoa = built(name)
    angles = aoa.ppf((np.arange(10**6) + 0.5) / 10**6)
    assert_allclose(aoa.circmean(), stats.circmean(angles), atol=1e-3)
    assert_allclose(aoa.circstd(), stats.circstd(angles), atol=1e-3)


def test_repr_rebuilds_it(any_kind):
    x = any_kind.ppf(LEVELS)
    copy = eval(repr(any_kind), dict(vars(fp)))
    assert type(copy) is type(any_kind)
    assert_array_equal(copy.cdf(x), any_kind.cdf(x))
    with pytest.raises(AttributeError, match="immutable"):
        any_kind.mean = 3


def test_threads_that_race_to_build_an_unpickled_copy_agree(any_kind):
    unbuilt, start = pickle.loads(pickle.dumps(any_kind)), threading.Barrier(8)

    def evaluate(first):
        start.wait()
        getattr(unbuilt, first)(0.5)
        return [method(x) for method, x in calls(unbuilt)]

    expected = [method(x) for method, x in calls(any_kind)]
    with ThreadPoolExecutor(8) as pool:
        for answers in pool.map(evaluate, ELEMENTWISE):
            assert_array_equal(answers, expected)
