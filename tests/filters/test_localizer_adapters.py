"""Both adapters with a map, where a reflection is a measurement."""

import pickle
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
import stonesoup
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, RandomWalk
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import ParticleStatePrediction
from stonesoup.types.state import ParticleState, State
from stonesoup.types.track import Track
from stonesoup.updater.particle import ParticleUpdater

pytest.importorskip("gtsam")
import gtsam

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


@pytest.mark.parametrize("unheard", [[], [0]])
@pytest.mark.parametrize("kind", ["pda", "distance"])
def test_stone_soups_hypothesisers_choose_the_receivers_detection(kind, unheard):
    if kind == "pda" and stonesoup.__version__ == "1.4":
        pytest.skip("that Stone Soup's PDAHypothesiser takes no particles")
    model, time = RangeMeasurementModel(2, (0, 1), site(), seed=0), datetime(2030, 1, 1)
    particles = TRUTH[:, None] + np.random.default_rng(0).normal(0, 2, (2, 500))
    particles[:, :5] = [[-25], [10]]  # in the block, where nothing is heard
    logs = np.full(500, -np.log(500))
    track = Track([ParticleState(StateVectors(particles), log_weight=logs, timestamp=time)])
    walk = CombinedLinearGaussianTransitionModel([RandomWalk(0.01, seed=0)] * 2, seed=0)
    stages = ParticlePredictor(walk), ParticleUpdater(model)
    if kind == "pda":
        hypothesiser = PDAHypothesiser(*stages, clutter_spatial_density=1e-9, include_all=True)
    else:
        hypothesiser = DistanceHypothesiser(*stages, Mahalanobis(), missed_distance=4)
    ranges, time = RANGES.copy(), time + timedelta(seconds=1)
    ranges[unheard] = np.nan
    own = model.detection(ranges, timestamp=time) if unheard else Detection(ranges, timestamp=time)
    clutter = Detection(RANGES + 200, timestamp=time)
    best = max(hypothesiser.hypothesise(track, {own, clutter}, time))
    assert best.measurement is own
    predicted = np.asarray(best.measurement_prediction.state_vector)
    assert_allclose(np.median(predicted, axis=1), np.delete(RANGES, unheard), atol=0.7)
    logs = site().log_weights(np.asarray(best.prediction.state_vector).T, ranges)
    assert_allclose(stages[1].update(best).log_weight, logs - special.logsumexp(logs), 1e-9)


def test_a_prediction_where_nothing_is_heard_is_the_noise_about_the_straight_range():
    far = ParticleState(StateVectors(np.full((2, 2000), 900.0)), log_weight=np.zeros(2000))
    model = RangeMeasurementModel(2, (0, 1), site(), seed=0)
    errors = np.asarray(model.function(far, noise=True) - model.function(far))
    assert_allclose([errors.mean(axis=1), errors.std(axis=1)], [[0] * 3, [1, 1.5, 1]], atol=0.1)
    assert np.isnan(model.function(State([900, 900]), noise=True)).all()


def test_true_ranges_hold_the_radios_scale():
    options = {"scene": site().scene, "offsets": 2.0, "range_scale": 1.07, "reach": 60}
    scaled = fp.Localizer([(0, 0), (30, 0)], 1.0, **options)
    model, state = RangeMeasurementModel(2, (0, 1), scaled), State([30.0, 40])
    assert_allclose(model.function(state).ravel(), [55.5, 44.8])
    assert_allclose(model.jacobian(state), 1.07 * np.array([[0.6, 0.8], [0, 1]]))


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


@pytest.mark.parametrize("kind", ["Point3", "Pose3"])
@pytest.mark.parametrize("with_localizer", [False, True])
def test_gtsam_finds_a_point_in_space(kind, with_localizer):
    anchors, truth = np.array([[0, 0, 0], [40, 0, 25], [0, 40, 30], [40, 40, 0.0]]), [15, 22, 9]
    known = (
        fp.Localizer(anchors, 0.5, model=fp.BooleanModel(200, 25), reach=80)
        if with_localizer
        else likelihood()
    )
    ranges = np.linalg.norm(anchors - truth, axis=1)
    graph = graph_of(range_factor(7, *each, known) for each in zip(anchors, ranges, strict=True))
    values, start = gtsam.Values(), truth + np.array([0.6, -0.5, 0.8])
    values.insert(7, gtsam.Pose3(gtsam.Rot3.Ypr(1, 0.4, -2), start) if kind == "Pose3" else start)

    size = 6 if kind == "Pose3" else 3
    costs = []
    for step in 0.01 * np.vstack([np.eye(size), -np.eye(size)]):
        (delta := gtsam.VectorValues()).insert(7, step)
        costs.append(graph.error(values.retract(delta)))
    rows, target = graph.linearize(values).jacobian()
    assert_allclose(-target @ rows, np.subtract(costs[:size], costs[size:]) / 0.02, atol=0.02)

    end = getattr(gtsam.LevenbergMarquardtOptimizer(graph, values).optimize(), f"at{kind}")(7)
    assert_allclose(end.translation() if kind == "Pose3" else end, truth, atol=0.2)


def test_gtsam_finds_the_kind_of_variable():
    for known, anchor in (site(), 1), (likelihood(), ANCHORS[1, :2]), (likelihood(), ANCHORS[1]):
        told, factor = (range_factor(7, anchor, 50, known, pose=pose) for pose in (True, False))
        for pose in (True, False, True):
            assert factor.error(values_at(TRUTH, pose)) == told.error(values_at(TRUTH, True))
    (values := gtsam.Values()).insert(7, gtsam.Rot2(1))
    with pytest.raises(TypeError, match="variable 7 must be a Point2, a Pose2"):
        factor.error(values)
    (values := gtsam.Values()).insert(7, gtsam.Pose3())
    with pytest.raises(ValueError, match="anchor must have three coordinates for a Pose3"):
        range_factor(7, (1, 2), 50, likelihood()).error(values)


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
        (lambda: range_factor(7, ANCHORS[0], 50, likelihood(), height=3), "height must be 0"),
        (lambda: RangeMeasurementModel(2, (0, 1), site()).detection([1]), "each of the 3 anchors"),
        (lambda: range_factor(7, 0, 50, site(), los=0.5), "los must"),
        (lambda: RangeMeasurementModel(2, (0, 1), site(), ANCHORS[::-1]), "localizer's own"),
        (lambda: RangeMeasurementModel(2, (0, 1), site(), with_p_heard=True), "with_p_heard"),
        (lambda: RangeMeasurementModel(2, (0, 1), likelihood()), "anchors must be given"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
