"""Joint draws from the analytical law."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp

TOWN = fp.BooleanModel(60, [10, 30], [20, 55], orientation_weights=[3, 1])
ISOTROPIC = fp.BooleanModel(30, [10, 40])
SIZE = 10_000

LINKS = {
    "plain": fp.Link(TOWN, 200, 2.0),
    "unblocked": fp.Link(TOWN, 200, blocking="none", max_path_length=400),
    "isotropic": fp.Link(ISOTROPIC, 350, -1.0),
    "mixed": fp.Link(fp.ModelMixture([TOWN, ISOTROPIC], [1, 1]), 100),
    "blocked": fp.Link(TOWN, 80, 0.3, los="blocked"),
    "clear": fp.Link(TOWN, 80, los="clear"),
}


@pytest.fixture(scope="module", params=LINKS)
def drawn(request):
    link = LINKS[request.param]
    return link, link.sample(SIZE, seed=5)


def test_marginals_follow_the_links_distributions(drawn):
    link, arrivals = drawn
    assert stats.kstest(arrivals.bias, link.bias.cdf).pvalue > 1e-3
    assert stats.kstest(arrivals.aoa, link.aoa.cdf).pvalue > 1e-3
    chance = {"any": link.p_los, "blocked": 0, "clear": 1}[link.los]
    assert stats.binomtest(int(arrivals.los.sum()), SIZE, chance).pvalue > 1e-3


def test_point_length_and_angle_describe_one_path(drawn):
    link, arrivals = drawn
    mobile = link.distance / 2 * np.exp(1j * link.direction)
    point = arrivals.point @ [1, 1j]
    assert_allclose(abs(point + mobile) + abs(point - mobile), arrivals.path_length, rtol=1e-12)
    assert_allclose(arrivals.path_length, link.distance + arrivals.bias, rtol=1e-15)
    assert_allclose(point, mobile + abs(point - mobile) * np.exp(1j * arrivals.aoa), atol=1e-8)


def test_reflections_are_specular_on_the_citys_walls():
    arrivals, mobile = LINKS["plain"].sample(1000, seed=1), 100 * np.exp(2j)
    point = arrivals.point @ [1, 1j]
    normal = sum((point - end) / abs(point - end) for end in (mobile, -mobile))
    assert set(np.round(np.angle(normal, deg=True) % 90, 5)) == {20, 55}


def test_angles_follow_the_conditional_law():
    link = LINKS["isotropic"]
    arrivals = link.sample(300, seed=2)
    pairs = zip(arrivals.path_length, arrivals.aoa, strict=True)
    assert stats.kstest([link.aoa_given(s).cdf(a) for s, a in pairs], "uniform").pvalue > 1e-3


def test_walls_along_the_link_reflect_straight_ahead_and_behind():
    link = fp.Link(fp.BooleanModel(100, 20, 0), 200)
    angles, masses = link.aoa.atoms
    assert_allclose(angles, [0, math.pi], atol=1e-15)
    drawn = link.sample(SIZE, seed=1).aoa
    for angle, mass in zip(angles, masses, strict=True):
        assert stats.binomtest(int(np.sum(drawn == angle)), SIZE, mass).pvalue > 1e-3


def test_shapes_and_seeds():
    link = LINKS["plain"]
    grid = link.sample((2, 3), seed=4)
    assert (grid.los.shape, grid.los.dtype, grid.point.shape) == ((2, 3), bool, (2, 3, 2))
    assert_array_equal(grid.aoa.ravel(), link.sample(6, seed=4).aoa)
    assert not np.array_equal(grid.aoa.ravel(), link.sample(6, seed=5).aoa)
    assert len(link.sample(0)) == 0


def test_a_mixtures_draws_weigh_each_model_by_its_survival():
    # Without blocking, a dense city's first reflection has come long before a sparse one's.
    models = [fp.BooleanModel(3000, 20, 20), fp.BooleanModel(10, 20, 55)]
    link = fp.Link(fp.ModelMixture(models, [1, 1]), 200, blocking="none")
    point = link.sample(SIZE, seed=1).point @ [1, 1j]
    normal = sum((point - end) / abs(point - end) for end in (100, -100))
    dense = np.isclose(np.angle(normal, deg=True) % 90, 20)
    assert stats.binomtest(int(dense.sum()), SIZE, 0.5).pvalue > 1e-3
