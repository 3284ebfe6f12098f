"""The filter's update and the single fix, also on inputs that break other filters."""

import itertools
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from likelihoods import likelihood

ANCHORS = np.array([[120.0, 10], [-80, 90], [-30, -140], [60, 170], [200, -150]])
USER = np.array([5.0, -8])
RANGES = np.linalg.norm(ANCHORS - USER, axis=1) + np.array([0.4, -1, 0.7, 0, 60])
SIZES = [301, 6000]  # many particles take another path


def cloud(size, spread=30, dimensions=2):
    return np.random.default_rng(0).normal(0, spread, (size, dimensions))


def summed(lk, positions, anchors, ranges, los=None, with_p_heard=False):
    positions, anchors = (np.pad(a, ((0, 0), (0, 3 - a.shape[1]))) for a in (positions, anchors))
    dx, dy, dz = np.moveaxis(positions[:, None] - anchors, -1, 0)
    link = np.hypot(dx, dy), np.arctan2(dy, dx)
    terms = lk.logpdf(ranges, *link, height=dz, los=los) + with_p_heard * np.log(lk.p_heard(*link))
    return np.nansum(terms, axis=1)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    ("city", "options"),
    [
        ("uniform", {}),
        ("grid", {}),
        ("grid", {"outlier": 0}),
        ("dense", {"outlier": 0, "max_path_length": 300}),
    ],
)
def test_is_the_sum_of_logpdf(city, options, size):
    lk, ranges = likelihood(city, **options), np.where([1, 1, 0, 1, 1], RANGES, np.nan)
    raised = np.column_stack([ANCHORS, [10, 0, 30, 25, 6]])
    for positions, anchors, los, with_p_heard in itertools.product(
        [cloud(size), cloud(size, 300), cloud(size, dimensions=3)],
        [ANCHORS, raised],
        [None, [1, 0, 1, np.nan, 0]],
        [False, True],
    ):
        weights = lk.log_weights(positions, anchors, ranges, los=los, with_p_heard=with_p_heard)
        assert_allclose(
            weights, summed(lk, positions, anchors, ranges, los, with_p_heard), 1e-12, 1e-8
        )


@pytest.mark.parametrize("spread", [0, 1e-6, 0.3, 3, 30])
def test_a_weight_does_not_depend_on_the_size_of_the_cloud(spread):
    lk, positions = likelihood(), USER + cloud(4000, spread)
    expected = summed(lk, positions, ANCHORS, RANGES)
    for size in 511, 512, 1000, 2000, 4000:  # the tighter the cloud, the sooner curves are fitted
        weights = lk.log_weights(positions[:size], ANCHORS, RANGES)
        assert_allclose(weights, expected[:size], 1e-12, 1e-8)


@pytest.mark.parametrize("name", ["logpdf", "gradient"])
def test_a_level_link_is_the_same_among_raised_ones(name):
    method, random = getattr(likelihood(), name), np.random.default_rng(0)
    distance, height = random.uniform(0, 300, 200), random.choice([0, 20], 200)
    measured = distance + random.uniform(-5, 50, 200)
    singly = [method(r, d, height=h) for r, d, h in zip(measured, distance, height, strict=True)]
    assert_array_equal(method(measured, distance, height=height), singly)


@pytest.mark.parametrize("outlier", [0, 1e-3])
@pytest.mark.parametrize("size", SIZES)
def test_lost_particles_are_still_ranked(outlier, size):
    positions = np.column_stack([np.geomspace(2e3, 1e7, size), np.zeros(size)])
    weights = likelihood(**{"outlier": 0} if not outlier else {}).log_weights(
        positions, ANCHORS, RANGES
    )
    assert np.isfinite(weights).all()
    assert np.all(np.diff(weights) < 0)


@pytest.mark.parametrize("size", SIZES)
def test_odd_particles_and_epochs(size):
    lk, positions = likelihood(), cloud(size)
    clean = lk.log_weights(positions, ANCHORS, RANGES)
    positions[:3] = [np.nan, 0], [0, np.inf], ANCHORS[0]
    weights = lk.log_weights(positions, ANCHORS, RANGES)
    assert_array_equal(weights[:2], -np.inf)
    assert weights[2] == pytest.approx(summed(lk, positions[2:3], ANCHORS, RANGES)[0])
    assert_allclose(weights[3:], clean[3:], 0, 1e-8)
    positions.view(np.uint64)[0] = 2**63 - 1  # a NaN may have any bits
    assert_array_equal(lk.log_weights(positions, ANCHORS, RANGES), weights)
    assert_array_equal(lk.log_weights(cloud(size), ANCHORS, np.full(5, np.nan)), 0)
    assert_array_equal(lk.log_weights(cloud(size), [], []), 0)
    assert lk.log_weights(np.empty((0, 2)), ANCHORS, RANGES).shape == (0,)


@pytest.mark.parametrize("size", SIZES)
def test_any_layout_and_origin(size):
    lk, positions = likelihood(), np.round(cloud(size) * 2) / 2  # which float32 holds at 6e6
    expected, shift = lk.log_weights(positions, ANCHORS, RANGES), np.array([385e3, 6.672e6])
    state = np.repeat(positions, 2, axis=1)
    for same in (
        np.asfortranarray(positions),
        state[:, ::2],
        positions[::-1].copy()[::-1],
        positions.tolist(),
    ):
        assert_array_equal(lk.log_weights(same, ANCHORS, RANGES), expected)
    for kind in (np.float32, np.float64):
        moved = (positions + shift).astype(kind), (ANCHORS + shift).astype(kind)
        assert_allclose(lk.log_weights(*moved, RANGES), expected, 0, 1e-8)
    lk.log_weights(state[:, ::2], ANCHORS, RANGES, out=state[:, 0])
    assert_array_equal(state[:, 0], expected)


def test_out_allocates_nothing():
    lk, positions, out = likelihood(), cloud(100_000), np.empty(100_000)
    tracemalloc.start()
    assert lk.log_weights(positions, ANCHORS, RANGES, out=out) is out
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000


finite = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("city", "noise", "options"),
    [
        ("dense", 1e-3, {"outlier": 0}),
        ("dense", 250, {}),
        ("grid", 1.5, {"outlier": 0}),
        ("dense", 1.5, {"outlier": 0, "max_path_length": 300}),
    ],
)
@given(
    measured=finite | st.floats(-10, 500),
    distance=finite.map(abs) | st.floats(0, 500),
    direction=st.none() | finite,
    height=st.just(0.0) | finite,
    los=st.sampled_from([None, True, False]),
)
def test_finite_everywhere(city, noise, options, measured, distance, direction, height, los):
    lk, link = likelihood(city, noise, **options), (distance, direction)
    assert np.isfinite(lk.logpdf(measured, *link, height=height, los=los))
    assert np.isfinite(lk.gradient(measured, *link, height=height, los=los))
    assert 0 <= lk.los_posterior(measured, *link, height=height) <= 1
    assert 0 <= lk.p_heard(*link) <= 1
    mean, variance = lk.moments(*link, height=height)
    assert np.isfinite(mean)
    assert 0 < variance < np.inf


def test_nan_stays_with_its_element():
    lk = likelihood("grid", outlier=0)
    for method, position in itertools.product((lk.logpdf, lk.gradient, lk.los_posterior), range(3)):
        arguments = [[100.0, 100], [90.0, 90], [0.3, 0.3]]
        arguments[position][0] = np.nan
        assert_array_equal(method(*arguments), [np.nan, method(100, 90, 0.3)])
    assert_array_equal(np.isnan(lk.sample([np.nan, 50], seed=0)), [True, False])
    assert lk.logpdf(np.inf, 50) == -np.inf


def test_pickles_with_its_table_and_serves_threads(monkeypatch):
    lk, positions = likelihood("mixture", outlier=0), cloud(5000)
    content, expected = pickle.dumps(lk), lk.log_weights(positions, ANCHORS, RANGES)
    with monkeypatch.context() as patch:
        patch.delattr(fp.RangeLikelihood, "__init__")
        copy = pickle.loads(content)
    assert repr(copy) == repr(lk)
    with ThreadPoolExecutor(8) as pool:
        for weights in pool.map(lambda _: copy.log_weights(positions, ANCHORS, RANGES), range(16)):
            assert_array_equal(weights, expected)
    monkeypatch.setattr(
        "firstpath._likelihood.range_likelihood._TABLE_LAYOUT", 0
    )  # as in another version
    assert_array_equal(pickle.loads(content).log_weights(positions, ANCHORS, RANGES), expected)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_locate_agrees_with_a_fine_grid(count):
    lk, anchors, ranges = likelihood(), ANCHORS[-count:], RANGES[-count:]
    low, high = (
        (anchors - ranges[:, None] - 12).min(axis=0),
        (anchors + ranges[:, None] + 12).max(axis=0),
    )
    ticks = np.linspace(-0.5, 0.5, 1500) * (high - low).max()
    grid = np.stack(np.meshgrid(ticks, ticks), -1).reshape(-1, 2) + (low + high) / 2
    logs = lk.log_weights(grid, anchors, ranges)
    mass, fix = np.exp(logs - logs.max()), lk.locate(anchors, ranges)
    covariance = np.cov(grid.T, aweights=mass, bias=True)
    spread = np.sqrt(np.trace(covariance))
    assert_allclose(fix.mean, mass @ grid / mass.sum(), atol=0.03 * spread)
    assert_allclose(fix.covariance, covariance, atol=0.05 * spread**2)
    assert lk.log_weights([fix.mode], anchors, ranges)[0] >= logs.max() - 1e-4


@pytest.mark.parametrize("jump", [-60, -25, 25, 80])
@pytest.mark.parametrize("noise", [1e-3, 1.5])
def test_one_jump_does_not_move_the_fix(jump, noise):
    raised = np.column_stack([ANCHORS + 5e6, [10, 0, 30, 25, 6]])
    ranges = np.linalg.norm(raised - [*(USER + 5e6), 1.5], axis=1) + np.array([0, 0, 0, jump, 0])
    fix = likelihood("dense", noise).locate(raised, ranges, z=1.5)
    assert_allclose(fix.mode, USER + 5e6, 0, 0.1 * noise)
    assert_allclose(fix.mean, USER + 5e6, 0, noise)  # which also weighs the unlikely other modes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda lk: lk.log_weights(cloud(50).T, ANCHORS, RANGES), r"\(2, 50\).*\(5, 2\)"),
        (lambda lk: lk.log_weights(cloud(50), ANCHORS[:4], RANGES), r"\(4, 2\) and \(5,\)"),
        (lambda lk: lk.log_weights(cloud(5), ANCHORS, RANGES, los=[1, 0]), r"\(5,\), got \(2,\)"),
        (lambda lk: lk.log_weights(cloud(5), ANCHORS, RANGES * np.inf), "NaN for an anchor"),
        (lambda lk: lk.log_weights(cloud(5), ANCHORS * np.nan, RANGES), "anchors must.*nan"),
        (lambda lk: lk.logpdf([1, 2], [1, 2, 3]), r"measured \(2,\), distance \(3,\)"),
        (lambda lk: lk.logpdf(5, -1), "distance must.*-1"),
        (lambda lk: lk.logpdf(5, 1, los=0.5), "los must.*0.5"),
        (lambda lk: lk.sample([1, 2], size=1), "size must"),
        (lambda lk: lk.locate(ANCHORS, RANGES * np.nan), "at least one"),
        (lambda lk: fp.RangeLikelihood(lk.model, 0), "noise_std must.*0"),
        (lambda lk: fp.RangeLikelihood(lk.model, 1, blocking="none"), "blocking must"),
        (lambda lk: fp.RangeLikelihood(lk.model, 1, outlier=1), "outlier must"),
        (lambda lk: fp.RangeLikelihood(lk.model, 1, max_distance=2e6), "max_distance must"),
        (
            lambda _: fp.RangeLikelihood(fp.BooleanModel(30, [10, 20], range(90)), 1),
            "uniform orientations",
        ),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call(likelihood())
