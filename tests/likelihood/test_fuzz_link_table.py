"""Any table, on any links: a sound result or a clear refusal."""

import math

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

import firstpath as fp
from fuzzing import (
    CORRELATED,
    PLAIN,
    angles,
    assert_arrivals,
    attempt,
    cities,
    fuzz,
    junk,
    reals,
    spanning,
)
from link_tables import LEVELS, cdf_error, link_of, table


def assert_sound(links, distance, direction, x):
    bias = links.bias(distance, direction)
    x = np.sort([*x, *bias.ppf(LEVELS)])
    known = ~np.isnan(x)
    for name in "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf":
        assert np.array_equal(~np.isnan(getattr(bias, name)(x)), known), name
    cdf = bias.cdf(x[known])
    assert np.all((cdf >= 0) & (cdf <= 1))
    assert np.all(np.diff(cdf) > -1e-5)
    assert np.all(bias.pdf(x[known]) >= 0)
    low, high = bias.support()
    for quantiles in bias.ppf(x), bias.isf(x):
        assert np.array_equal((quantiles >= low) & (quantiles <= high), (x >= 0) & (x <= 1))
    assert 0 < bias.mean() < high
    assert 0 < bias.std() < high
    assert 0 <= links.p_los(distance, direction) <= 1
    assert 0 <= links.p_reflection(distance, direction) <= 1
    drawn = links.sample(np.full(50, distance), direction, seed=0)
    assert np.all(drawn.path_length <= links.max_path_length)
    assert_arrivals(drawn, distance)


def count_orientations(city):
    lists = (each.orientations_deg for each in getattr(city, "models", [city]))
    return sum(len(each) for each in lists if each is not None)


@fuzz(
    12,
    cities,
    st.sampled_from([*PLAIN, *CORRELATED]),
    spanning(1e-3, 1e6),
    st.just(math.inf) | spanning(1e-3, 1e9),
    st.lists(st.tuples(spanning(1e-9, 1), angles), min_size=3, max_size=3),
    st.lists(reals, max_size=5),
)
def test_any_table(city, mode, max_distance, stretch, places, x):
    blocking, los = mode
    assume(blocking != "correlated" or count_orientations(city) <= 2)  # more can take a minute
    options = {"blocking": blocking, "los": los, "max_path_length": stretch * max_distance}
    links = attempt(fp.LinkTable, city, max_distance=max_distance, **options)
    assume(links)
    for share, direction in places:
        distance = max(1e-3, share * min(max_distance, links.max_path_length * (1 - 1e-12)))
        link = attempt(link_of, links, distance, direction)
        assert (attempt(links.bias, distance, direction) is None) == (link is None)
        if link:
            assert_sound(links, distance, direction, x)
        if link and count_orientations(city) == 0:
            assert cdf_error(links, link) < 1e-5


TABLES = [("mixture", {"max_path_length": 600}), ("grid", {}), ("uniform", {"blocking": "none"})]


@fuzz(150, st.sampled_from(TABLES), reals | spanning(1e-3, 1e3), reals, st.lists(reals, max_size=9))
def test_any_link(recipe, distance, direction, x):
    links = table(recipe[0], **recipe[1])
    bias = attempt(links.bias, distance, direction)
    if bias and (math.isnan(distance) or math.isnan(direction)):
        assert np.isnan([*bias.cdf(x), bias.rvs(), links.sample(distance, direction).aoa]).all()
    elif bias:
        assert_sound(links, distance, direction, x)
    else:
        assert not 1e-3 <= distance < 600 or math.isinf(direction)


@fuzz(150, junk, junk, junk)
def test_junk_is_refused_by_name(first, second, third):
    links = table()
    attempt(fp.LinkTable, links.model, max_distance=first, max_path_length=second)
    attempt(fp.LinkTable, first, blocking=second, los=third)
    attempt(links.sample, first, second, seed=third)
    bias = attempt(links.bias, first, second) or links.bias([10, 20])
    attempt(bias.rvs, third)
    values = attempt(bias.cdf, third)
    assert values is None or not np.any((values < 0) | (values > 1))
