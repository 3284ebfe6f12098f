"""The range density against its formula, and each method against the density."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import firstpath as fp
from likelihoods import likelihood, link_of, worst_error
from reference import ranges


@pytest.mark.parametrize(
    ("city", "noise", "options"),
    [
        ("uniform", 0.1, {"outlier": 0}),
        ("uniform", 10, {"outlier": 0}),
        ("uniform", 1.5, {}),
        ("uniform", 1.5, {"outlier": 0, "blocking": "independent"}),
        ("dense", 1.5, {"outlier": 0, "max_path_length": 300}),
        ("mixture", 1.5, {"outlier": 0}),
    ],
)
def test_uniform_orientations(city, noise, options):
    assert worst_error(likelihood(city, noise, **options)) < 1e-3


def test_discrete_orientations():
    assert worst_error(likelihood("eight", outlier=0), lambda r: 5 + 10 * r.integers(36)) < 1e-2
    grid = likelihood("grid", outlier=0)
    assert worst_error(grid, lambda r: r.uniform(5, 85) + 90 * r.integers(-4, 4), links=30) < 1e-2


@pytest.mark.parametrize("noise", [0.1, 10])
def test_heights(noise):
    assert worst_error(likelihood("uniform", noise, outlier=0), slope=0.9) < 0.05


def test_no_direction_is_the_mean_over_all():
    lk, measured = likelihood("grid", outlier=0), 120 + np.array([-2, 0, 4, 30, 400])
    directions = (np.arange(4000)[:, None] + 0.5) * math.tau / 4000
    heard = lk.p_heard(120, directions)
    mean = special.logsumexp(lk.logpdf(measured, 120, directions), b=heard / heard.sum(), axis=0)
    assert_allclose(lk.logpdf(measured, 120), mean, atol=5e-3)
    assert lk.p_heard(120) == pytest.approx(heard.mean(), rel=1e-3)


def test_where_nothing_is_reflected_the_noise_is_all():
    errors = np.array([-3.0, 0, 40])
    normal = stats.norm.logpdf(errors, scale=1.5)
    capped = likelihood("dense", outlier=0, max_path_length=300)
    for lk, distance in (
        (capped, 300),
        (capped, 450),
        (capped, 0),
        (likelihood("grid", outlier=0), 9),
    ):
        for los in (None, True, False):
            assert_allclose(lk.logpdf(distance + errors, distance, math.pi, los=los), normal, 1e-12)
        assert lk.los_posterior(distance + 40, distance, math.pi) == 1
    p_los = fp.Link(capped.model, 450, blocking="correlated").p_los
    assert capped.p_heard(450) == pytest.approx(p_los, rel=1e-3)


def test_classified_ranges_and_the_posterior():
    lk, errors = likelihood(), np.array([-30, -3, 0, 4, 60, 1e5])
    outliers = 1e-3 * stats.cauchy.pdf(errors, scale=100)
    clear = 0.999 * stats.norm.pdf(errors, scale=1.5) + outliers
    assert_allclose(lk.logpdf(200 + errors, 200, los=True), np.log(clear), 1e-12)
    link = link_of(lk, 200)
    whole, _, heard = ranges.log_density(link, 1.5, errors, outlier=1e-3)
    posterior = link.p_los / heard * clear / np.exp(whole)
    assert_allclose(lk.los_posterior(200 + errors, 200), posterior, 1e-3)
    mixed = lk.logpdf(204, 200, los=[True, False, np.nan])
    assert_allclose(mixed, [lk.logpdf(204, 200, los=los) for los in (True, False, None)], 1e-15)


SETTINGS = [
    (("uniform", 1.5), {}, 80, None, 0),
    (("uniform", 10), {"outlier": 0}, 30, None, 25),
    (("dense", 1.5), {"outlier": 0, "max_path_length": 300}, 280, None, 0),
    (("grid", 1.5), {"outlier": 0}, 300, 0.4, 0),
    (("uniform", 1.5), {}, 1e5, None, 0),
]


@pytest.mark.parametrize(("which", "options", "distance", "direction", "height"), SETTINGS)
def test_density_sums_to_one_and_draws_follow_it(which, options, distance, direction, height):
    lk = likelihood(*which, **options)
    measured = math.hypot(distance, height) + np.sinh(np.linspace(-17, 17, 200_001))
    density = np.exp(lk.logpdf(measured, distance, direction, height=height))
    cdf = np.cumsum(density * np.gradient(measured))
    assert cdf[-1] == pytest.approx(1, abs=1e-3)
    draws = lk.sample(distance, direction, height=height, size=200_000, seed=1)
    assert stats.kstest(draws, lambda x: np.interp(x, measured, cdf)).pvalue > 1e-3


@pytest.mark.parametrize(("which", "options", "distance", "direction", "height"), SETTINGS)
@pytest.mark.parametrize("los", [None, False])
def test_gradient(which, options, distance, direction, height, los):
    lk, step = likelihood(*which, **options), 1e-5
    measured = math.hypot(distance, height) + np.array([-500, -20, -3, 0, 1.5, 5, 19, 200, 3e5])
    above, below = (
        lk.logpdf(measured, distance + s, direction, height=height, los=los) for s in (step, -step)
    )
    gradient = lk.gradient(measured, distance, direction, height=height, los=los)
    rounding = 1e-15 * (np.abs(above) + np.abs(gradient) * measured.max()) / step
    assert np.all(
        np.abs(gradient - (above - below) / (2 * step)) <= 1e-6 + 1e-6 * np.abs(gradient) + rounding
    )


@pytest.mark.parametrize("distance", [5, 100, 900])
def test_moments(distance):
    lk, link = likelihood(), link_of(likelihood(), distance)
    reflected = (1 - link.p_los) * link.p_reflection
    share = reflected / (link.p_los + reflected)
    mean = share * link.bias.mean()
    assert_allclose(
        lk.moments(distance), [mean, 1.5**2 + share * link.bias.moment(2) - mean**2], 1e-3
    )
    raised = share * link.path_length.expect(lambda s: math.hypot(s, 4) - math.hypot(distance, 4))
    assert lk.moments(distance, height=4)[0] == pytest.approx(raised, rel=2e-3)


def test_past_the_table_the_tails_go_on():
    lk, link = likelihood(outlier=0), link_of(likelihood(), 200)
    far = np.array([1e5, 2e5])
    slope = np.diff(lk.logpdf(200 + far, 200))[0] / 1e5
    assert slope == pytest.approx(np.diff(link.bias.logpdf(far))[0] / 1e5, rel=0.05)
    assert lk.gradient(-1e4, 200) == pytest.approx(-10200 / 1.5**2, rel=1e-4)
    for distance in (3000, 1e5):
        heard = ranges.log_density(link_of(lk, distance), 1.5, [0.0])[2]
        assert math.log(lk.p_heard(distance)) == pytest.approx(math.log(heard), rel=0.02)


@pytest.mark.parametrize("error", [-1e200, 1e60, 1e300])
def test_the_outliers_tail_where_its_density_underflows(error):
    expected = math.log(1e-3 * 100 / math.pi) - 2 * math.log(abs(error))
    assert likelihood().logpdf(error, 200) == pytest.approx(expected, rel=1e-12)
