"""Both adapters with a map, where a reflection is a measurement."""

import pickle
from datetime import datetime
from functools import cache

import gtsam
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import ParticleStatePrediction
from stonesoup.types.state import State
from stonesoup.updater.particle import ParticleUpdater

import firstpath as fp
from filters.test_gtsam import OPTIMISERS, graph_of, values_at
from firstpath.filters.gtsam import range_factor
from firstpath.filters.stonesoup import RangeMeasurementModel
from likelihoods import likelihood

# A block hides the receiver from the first anchor, whose image in a wall is at (-80, 70).
BLOCK = [(-30, 0), (-20, 0), (-20, 20), (-30, 20)]
WALL = [(-80, 40), (40, 40), (40, 50), (-80, 50)]
ANCHORS = np.array([[-80.0, 10, 6], [30, -30, 10], [40, 10, 4]])
OFFSETS, TRUTH, HEIGHT = np.array([2.0, 0, -1]), np.array([0.0, 10]), 1.5
RANGES = np.hypot([100, 50, 40], ANCHORS[:, 2] - HEIGHT) + OFFSETS


@cache
def site(shift=0.0, mapped=True):
    scene = fp.Scene(np.array([BLOCK, WALL]) + shift)
    known = {"scene": scene} if mapped else {"model": fp.BooleanModel(200, 25)}
    places = ANCHORS + np.array([shift, shift, 0])
    return fp.Localizer(places, [1, 1.5, 1], z=HEIGHT, offsets=OFFSETS, reach=150, **known)


def test_stone_soup_finds_the_receiver():
    particles, time = np.random.default_rng(0).normal(0, 12, (4, 20_000)), datetime(2030, 1, 1)
    prior = ParticleStatePrediction(
        StateVectors(particles), log_weight=np.full(20_000, -np.log(20_000)), timestamp=time
    )
    model = pickle.loads(pickle.dumps(RangeMeasurementModel(4, (0, 2), site())))
    hypothesis = SingleHypothesis(prior, Detection(RANGES, timestamp=time))
    weights = ParticleUpdater(model).update(hypothesis).log_weight
    logs = site().log_weights(particles[[0, 2]].T, RANGES)
    assert_allclose(weights, logs - special.logsumexp(logs), 1e-9)
    assert_allclose(particles[[0, 2]] @ np.exp(weights), TRUTH, atol=1)


def test_stone_soup_generates_the_sites_ranges():
    model, state = RangeMeasurementModel(2, (0, 1), site(), seed=1), State(TRUTH)
    direct = np.linalg.norm(ANCHORS - [*TRUTH, HEIGHT], axis=1) + OFFSETS
    assert_allclose(model.function(state).ravel(), direct)
    drawn = np.asarray(model.rvs(3000, state=state)) + direct[:, None]
    assert_allclose(np.nanmedian(drawn, axis=1), RANGES, atol=0.5)
    own = site().sample(np.tile(TRUTH, (3000, 1)), seed=0)[:, 0]
    assert stats.ks_2samp(*(each[~np.isnan(each)] for each in (drawn[0], own))).pvalue > 1e-3
    again = (RangeMeasurementModel(2, (0, 1), site(), seed=2).function(state, True) for _ in "12")
    assert_array_equal(*again)


@pytest.mark.parametrize("pose", [False, True])
def test_gtsam_cost_and_gradient(pose):
    points = TRUTH + np.array([[0, 0], [1.5, -1], [-2, 0.5], [20, -15], [500, 0]])
    for index, measured in enumerate(RANGES):
        factor = range_factor(7, index, measured, site(), pose=pose)
        alone = np.where(np.arange(3) == index, RANGES, np.nan)
        costs = [factor.error(values_at(point, pose)) for point in points]
        assert np.ptp(costs + site().log_weights(points, alone)) < 1e-5
        for point in points[1:3]:
            values = values_at(point, pose)
            steps = 0.1 * (values.atPose2(7).rotation().matrix().T if pose else np.eye(2))
            ahead, behind = (site().log_weights(point + way * steps, alone) for way in (1, -1))
            rows, target = factor.linearize(values).jacobian()
            assert_allclose((target @ rows)[:2], (ahead - behind) / 0.2, atol=0.05)


@pytest.mark.parametrize(("name", "shift"), [*((n, 0.0) for n in OPTIMISERS), ("iSAM2", 5e6)])
def test_every_optimiser_uses_the_reflection(name, shift):
    graph = graph_of(range_factor(7, index, RANGES[index], site(shift)) for index in (0, 2))
    graph.add(range_factor(7, ANCHORS[1, :2] + shift, RANGES[1], site(shift)))
    for step in [2, 0], [0, 2], [-2, 0], [0, -2]:
        end = OPTIMISERS[name](graph, values_at(TRUTH + shift + step, False)).atPoint2(7)
        assert_allclose(end - shift, TRUTH, atol=0.3)


@pytest.mark.parametrize("mapped", [False, True])
def test_gtsam_marginals_are_those_of_the_ranges_noise(mapped):
    localizer, point = site(mapped=mapped), np.array([5.0, -5])
    offsets = np.array([*point, HEIGHT]) - ANCHORS[1:]
    lengths = np.linalg.norm(offsets, axis=1)
    graph = graph_of(range_factor(7, k, lengths[k - 1] + OFFSETS[k], localizer) for k in (1, 2))
    rows = offsets[:, :2] / (lengths * localizer.noise_std[1:])[:, None]
    information = gtsam.Marginals(graph, values_at(point, False)).marginalInformation(7)
    assert_allclose(information, rows.T @ rows, atol=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: range_factor(7, 3, 50, site()), "anchor must be between 0 and 2, got 3"),
        (lambda: range_factor(7, (1, 2), 50, site()), r"one of the localizer's.*\[1.0, 2.0\]"),
        (lambda: range_factor(7, 0, 50, site(), height=3), "height must be 0 with a Localizer"),
        (lambda: range_factor(7, 0, 50, site(), los=0.5), "los must"),
        (lambda: RangeMeasurementModel(2, (0, 1), site(), ANCHORS[::-1]), "localizer's own"),
        (lambda: RangeMeasurementModel(2, (0, 1), site(), with_p_heard=True), "with_p_heard"),
        (lambda: RangeMeasurementModel(2, (0, 1), likelihood()), "anchors must be given"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
