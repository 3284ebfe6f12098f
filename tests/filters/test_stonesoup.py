"""The measurement model, inside Stone Soup and beside its own models."""

import copy
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import ParticleStatePrediction
from stonesoup.types.state import GaussianState, State
from stonesoup.updater.kalman import ExtendedKalmanUpdater
from stonesoup.updater.particle import ParticleUpdater

from firstpath.filters.stonesoup import RangeMeasurementModel
from likelihoods import likelihood

ANCHORS = np.array([[120.0, 10], [-80, 90], [-30, -140], [60, 170]])
DISTANCES = np.linalg.norm(ANCHORS, axis=1)


STATE = State([0, 1, 0, 1])


def stonesoup_model(**options):
    settings = {"ndim_state": 4, "mapping": (0, 2), "likelihood": likelihood(), "anchors": ANCHORS}
    return RangeMeasurementModel(**settings | options)


def test_stone_soup_updates_its_particles():
    particles, time = np.random.default_rng(0).normal(0, 20, (4, 500)), datetime(2030, 1, 1)
    prior = ParticleStatePrediction(
        StateVectors(particles), log_weight=np.full(500, -np.log(500)), timestamp=time
    )
    ranges = DISTANCES + np.array([1, np.nan, 0, 45])
    updater = ParticleUpdater(stonesoup_model())
    posterior = updater.update(SingleHypothesis(prior, Detection(ranges, timestamp=time)))
    distances = np.linalg.norm(particles[[0, 2]].T[:, None] - ANCHORS, axis=2)
    logs = np.nansum(likelihood().logpdf(ranges, distances), axis=1)
    assert_allclose(posterior.log_weight, logs - special.logsumexp(logs), 1e-9)
    assert updater.predict_measurement(prior).state_vector.shape == (4, 500)


def test_stone_soup_generates_detections():
    model, state = stonesoup_model(seed=1), State([0, 1, 0, 1])
    assert_allclose(model.function(state).ravel(), DISTANCES)
    first = model.function(state, noise=True)
    assert_array_equal(first, stonesoup_model(seed=1).function(state, noise=True))
    assert np.all(first != model.function(state, noise=True))
    expected = likelihood().logpdf(np.ravel(first), DISTANCES).sum()
    assert model.pdf(Detection(first), state).log_value == pytest.approx(expected)
    drawn = DISTANCES[0] + np.asarray(model.rvs(5000, state=state))[0]
    assert stats.ks_2samp(drawn, likelihood().sample(DISTANCES[0], size=5000, seed=0)).pvalue > 1e-3
    with pytest.raises(ValueError, match=r"anchors must have shape.*\(2, 4\)"):
        stonesoup_model(anchors=ANCHORS.T)


def gaussian_model(**options):
    return LinearGaussian(ndim_state=4, mapping=range(4), noise_covar=np.eye(4), **options)


# Stone Soup's own model is the specification, so it takes the same test.
@pytest.mark.parametrize("make", [gaussian_model, stonesoup_model])
def test_draws_come_from_the_call_then_the_seed_then_numpy(make):
    def draw(model, **options):
        return np.ravel(model.function(STATE, noise=True, **options)).tolist()

    assert draw(make(seed=1), random_state=None) == draw(make(seed=1)) != draw(make(seed=2))
    for source in (int, np.random.RandomState, np.random.default_rng):
        first, second = (draw(make(seed=seed), random_state=source(5)) for seed in (1, 2))
        assert first == second
    replaced = make(seed=1)
    replaced.random_state = np.random.RandomState(5)
    assert draw(replaced) == draw(make(), random_state=np.random.RandomState(5))

    unseeded, draws = make(), []
    assert draw(copy.deepcopy(unseeded)) != draw(unseeded)
    for _ in range(2):
        np.random.seed(3)  # noqa: NPY002
        draws.append(draw(unseeded))
    assert draws[0] == draws[1]


def test_rvs_falls_back_on_the_seed():
    errors = stonesoup_model(seed=1).rvs(3, state=STATE, random_state=None)
    assert_array_equal(errors, stonesoup_model(seed=1).rvs(3, state=STATE))
    with pytest.raises(TypeError, match=r"needs state=.*function\(state, noise=True\)"):
        stonesoup_model().rvs()
    with pytest.raises(ValueError, match="state must hold 1 or 3 vectors, got 2"):
        stonesoup_model().rvs(3, state=State(StateVectors(np.ones((4, 2)))))


def test_noise_is_a_flag_or_is_added():
    def ranges(noise):
        return np.asarray(stonesoup_model(seed=1).function(STATE, noise=noise))

    for flag in (np.True_, np.array(True)):
        assert_array_equal(ranges(flag), ranges(True))
    for flag in (False, np.False_, None, 0):
        assert_allclose(ranges(flag), DISTANCES[:, None])
    for added in (np.arange(4), np.arange(4.0)[:, None]):
        assert_allclose(ranges(added), (DISTANCES + np.arange(4))[:, None])


@pytest.mark.parametrize("mapping", [(0, 2), (3, 0, 1)])
def test_jacobian_is_that_of_the_function(mapping):
    model = stonesoup_model(mapping=mapping, anchors=np.column_stack([ANCHORS, [5, 10, 20, 0]]))
    state = State([30.0, 12, -40, 25])
    ahead, behind = (
        model.function(State(StateVectors(state.state_vector + step * np.eye(4))))
        for step in (1e-4, -1e-4)
    )
    assert_allclose(model.jacobian(state, noise=True), (ahead - behind) / 2e-4, atol=1e-8)
    assert not stonesoup_model().jacobian(State([120, 0, 10, 0]))[0].any()


def test_detections_and_states_broadcast():
    model, ranges = stonesoup_model(), DISTANCES[:, None] + [0, 3, 40]
    detections = State(StateVectors(ranges))
    expected = likelihood().logpdf(ranges, DISTANCES[:, None]).sum(axis=0)
    assert_allclose(model.logpdf(detections, STATE), expected)
    assert_allclose(model.logpdf(detections, State(StateVectors(np.zeros((4, 3))))), expected)
    with pytest.raises(ValueError, match=r"state1 \(3,\), state2 \(2,\)"):
        model.logpdf(detections, State(StateVectors(np.zeros((4, 2)))))
    unheard = (model.logpdf(Detection([gap, *DISTANCES[1:]]), STATE) for gap in (None, np.nan))
    assert next(unheard) == next(unheard)


def test_mistakes_are_explained():
    with pytest.raises(NotImplementedError, match=r"no one covariance.*ParticleUpdater"):
        ExtendedKalmanUpdater(stonesoup_model()).predict_measurement(
            GaussianState(np.ones(4), np.eye(4))
        )
    with pytest.raises(ValueError, match="each of mapping must be between -4 and 3, got 4"):
        stonesoup_model(mapping=(0, 4))
