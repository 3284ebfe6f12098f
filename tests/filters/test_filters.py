"""The adapters inside the real packages, and the examples that use them."""

import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import gtsam
import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import ParticleStatePrediction
from stonesoup.types.state import State
from stonesoup.updater.particle import ParticleUpdater

from firstpath.filters.gtsam import range_factor
from firstpath.filters.stonesoup import RangeMeasurementModel
from likelihoods import likelihood

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
ANCHORS = np.array([[120.0, 10], [-80, 90], [-30, -140], [60, 170]])
DISTANCES = np.linalg.norm(ANCHORS, axis=1)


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


def values_at(point, pose):
    values = gtsam.Values()
    values.insert(7, gtsam.Pose2(*point, 0.8) if pose else np.array(point, dtype=float))
    return values


@pytest.mark.parametrize("pose", [False, True])
@pytest.mark.parametrize("options", [{}, {"height": 20.0}, {"los": False}])
def test_gtsam_cost_and_jacobian(pose, options):
    lk, factor = (
        likelihood(),
        range_factor(7, ANCHORS[0], 125.0, likelihood(), pose=pose, **options),
    )
    points = np.array([[0, 0], [-4.6, 0], [-3, 5], [40, 30], [-30, 0], [-900, 400]])
    costs = [factor.error(values_at(point, pose)) for point in points]
    constants = costs + lk.logpdf(125.0, np.linalg.norm(points - ANCHORS[0], axis=1), **options)
    assert np.ptp(constants) < 1e-9
    for point in points:
        values, differences = values_at(point, pose), []
        for step in 1e-5 * np.eye(2 + pose):
            ends = []
            for sign in (1, -1):
                delta = gtsam.VectorValues()
                delta.insert(7, sign * step)
                ends.append(factor.unwhitenedError(values.retract(delta))[0])
            differences.append((ends[0] - ends[1]) / 2e-5)
        assert_allclose(factor.linearize(values).jacobian()[0][0], differences, 1e-5, 1e-7)


def test_gtsam_finds_the_mode_despite_a_reflection():
    ranges, graph = DISTANCES + np.array([0.5, -0.3, 0, 70]), gtsam.NonlinearFactorGraph()
    for anchor, measured in zip(ANCHORS, ranges, strict=True):
        graph.add(range_factor(7, anchor, measured, likelihood()))
    result = gtsam.LevenbergMarquardtOptimizer(graph, values_at([3, -2], False)).optimize()
    assert_allclose(result.atPoint2(7), likelihood().locate(ANCHORS, ranges).mode, atol=0.01)
    with pytest.raises(ValueError, match="measured must be finite, got nan"):
        range_factor(7, ANCHORS[0], np.nan, likelihood())


@pytest.mark.parametrize(
    "name", ["particle_filter", "stonesoup_tracker", "gtsam_smoother", "filterpy_kalman"]
)
def test_examples_beat_the_gaussian(name, tmp_path):
    run = subprocess.run(
        [sys.executable, EXAMPLES / f"{name}.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    gaussian, ours = map(float, re.findall(r"mean error (\S+) m", run.stdout))
    assert ours < (gaussian if name == "filterpy_kalman" else 3)
    assert imread(tmp_path / f"{name}.png").std() > 0
