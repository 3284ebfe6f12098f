"""`sample` draws from the density that `log_weights` gives."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import integrate, stats

import firstpath as fp
from likelihoods import CITIES, likelihood, link_of
from sites import distances, open_site, town

COUNT = 4000
ERRORS = np.sinh(np.linspace(-16, 16, 40_001))


def density(site, anchor, place):
    """At `ERRORS`, and the ranges there."""
    ranges = distances(site, place)[anchor] + site.offsets[anchor] + ERRORS
    zero = np.where(np.arange(len(site.anchors)) == anchor, 0, np.nan)
    return np.exp(site.log_weights(np.tile(place, (len(ranges), 1)), zero, clock=-ranges)), ranges


def assert_follows(site, anchor, place, drawn):
    """Gives the density's integral."""
    values, ranges = density(site, anchor, place)
    below = integrate.cumulative_trapezoid(values, ranges, initial=0)
    heard = drawn[~np.isnan(drawn)]
    assert stats.kstest(np.interp(heard, ranges, below) / below[-1], "uniform").pvalue > 1e-3
    return below[-1]


def assert_share(drawn, chance):
    heard = int(np.count_nonzero(~np.isnan(drawn)))
    assert stats.binomtest(heard, len(drawn), min(chance, 1 - 1e-9)).pvalue > 1e-3


@pytest.mark.parametrize("penetration", [0, 0.3, 1])
def test_without_a_map(penetration):
    options = {"offsets": -7, "penetration": penetration, "penetration_bias": 6}
    site = fp.Localizer([(0, 0, 30)], 1.5, model=CITIES["dense"], **options)
    for place in (20, 10), (-90, 0):
        drawn = site.sample(np.tile(place, (COUNT, 1)), seed=1)[:, 0]
        assert assert_follows(site, 0, place, drawn) == pytest.approx(1, abs=5e-3)
        link = link_of(likelihood("dense"), math.hypot(*place))
        assert_share(drawn, 1 - (1 - link.p_los) * (1 - penetration) * (1 - link.p_reflection))


def test_outliers_stay_rare_where_little_is_heard():
    site = fp.Localizer([(0, 0)], 1.5, model=CITIES["dense"])
    drawn = site.sample(np.tile((280, 0), (200_000, 1)), seed=2)
    heard = drawn[~np.isnan(drawn)]
    assert 500 < len(heard) < 10_000
    assert np.mean(heard < 270) < 4e-3  # half of the outliers, which are one in a thousand


@pytest.mark.parametrize("options", [{}, {"penetration": 0.3, "penetration_bias": 6, "offsets": 4}])
@pytest.mark.parametrize("place", [(50, 2), (-2, 20), (25, 25)], ids=str)
def test_on_a_map_the_density_integrates_to_the_chance_of_being_heard(options, place):
    site = town(**options)
    drawn = site.sample(np.tile(place, (COUNT, 1)), seed=3)
    for anchor in range(len(site.anchors)):
        assert_share(drawn[:, anchor], assert_follows(site, anchor, place, drawn[:, anchor]))


def test_what_no_path_explains_is_drawn_with_its_detours():
    site = town().replace(clutter=1)
    assert_follows(site, 0, (50, 2), site.sample(np.tile((50, 2), (COUNT, 1)), seed=3)[:, 0])


@pytest.mark.parametrize("site", [open_site, town])
def test_shapes_seeds_and_places_out_of_reach(site):
    site, places = site(), np.random.default_rng(4).uniform(-50, 50, (3, 7, 2))
    drawn = site.sample(places, seed=5)
    assert drawn.shape == (3, 7, len(site.anchors))
    assert_array_equal(site.sample(np.insert(places, 2, site.z, axis=-1), seed=5), drawn)
    assert_array_equal(site.sample(places[0, 0], seed=5), drawn[0, 0])
    assert not np.array_equal(site.sample(places, seed=6), drawn, equal_nan=True)
    assert np.isnan(site.sample([(1e3, 0), (np.nan, 0), (0, np.inf)] * 1000, seed=5)).all()
