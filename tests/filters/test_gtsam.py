"""The range factor, inside each of GTSAM's optimisers."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("gtsam")
import gtsam

from firstpath.filters.gtsam import range_factor
from likelihoods import likelihood

ANCHORS = np.array([[120.0, 10], [-80, 90], [-30, -140], [60, 170]])
DISTANCES = np.linalg.norm(ANCHORS, axis=1)


def values_at(point, pose):
    values = gtsam.Values()
    values.insert(7, gtsam.Pose2(*point, 0.8) if pose else np.array(point, dtype=float))
    return values


@pytest.mark.parametrize("pose", [False, True])
@pytest.mark.parametrize("options", [{}, {"height": 20.0}, {"los": False}])
def test_gtsam_cost_and_gradient(pose, options):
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
                ends.append(factor.error(values.retract(delta)))
            differences.append((ends[0] - ends[1]) / 2e-5)
        rows, target = factor.linearize(values).jacobian()
        assert_allclose(-target @ rows, differences, 1e-5, 1e-7)


def test_gtsam_finds_the_mode_despite_a_reflection():
    ranges, graph = DISTANCES + np.array([0.5, -0.3, 0, 70]), gtsam.NonlinearFactorGraph()
    for anchor, measured in zip(ANCHORS, ranges, strict=True):
        graph.add(range_factor(7, anchor, measured, likelihood()))
    result = gtsam.LevenbergMarquardtOptimizer(graph, values_at([3, -2], False)).optimize()
    assert_allclose(result.atPoint2(7), likelihood().locate(ANCHORS, ranges).mode, atol=0.01)
    with pytest.raises(ValueError, match="measured must be finite, got nan"):
        range_factor(7, ANCHORS[0], np.nan, likelihood())


def test_a_gaussian_range_is_linearised_as_by_gtsam():
    factor = range_factor(7, ANCHORS[0], 125.0, likelihood(outlier=0.0), los=True)
    own = gtsam.RangeFactor2(7, 8, 125.0, gtsam.noiseModel.Isotropic.Sigma(1, 1.5))
    for point in [0, 0], [-4.6, 0], [40, 30]:
        values = values_at(point, False)
        values.insert(8, ANCHORS[0])
        rows, target = factor.linearize(values).jacobian()
        own_rows, own_target = own.linearize(values).jacobian()
        assert_allclose(rows, own_rows[:, :2], 1e-7)
        assert_allclose(target, own_target, 1e-7)


def batch(optimiser, graph, values):
    return optimiser(graph, values).optimize()


def isam2_settings(steps=gtsam.ISAM2GaussNewtonParams):
    settings = gtsam.ISAM2Params()
    settings.setOptimizationParams(steps())
    settings.relinearizeSkip = 1
    return settings


def isam2(steps, graph, values):
    solver = gtsam.ISAM2(isam2_settings(steps))
    solver.update(graph, values)
    for _ in range(15):
        solver.update()
    return solver.calculateEstimate()


def isam(graph, values):
    solver = gtsam.NonlinearISAM()
    solver.update(graph, values)
    for _ in range(15):
        solver.reorder_relinearize()
    return solver.estimate()


def fixed_lag(name, settings, graph, values):
    if not hasattr(gtsam, name):
        pytest.skip(f"this GTSAM has no {name}")
    smoother, times = getattr(gtsam, name)(10.0, settings()), gtsam.FixedLagSmootherKeyTimestampMap
    stamps = times()
    stamps.insert((7, 0.0))
    smoother.update(graph, values, stamps)
    for _ in range(15):
        smoother.update(gtsam.NonlinearFactorGraph(), gtsam.Values(), times())
    return smoother.calculateEstimate()


# Graduated non-convexity is missing: it clones each factor, which a CustomFactor refuses.
OPTIMISERS = {
    "Gauss-Newton": partial(batch, gtsam.GaussNewtonOptimizer),
    "Levenberg-Marquardt": partial(batch, gtsam.LevenbergMarquardtOptimizer),
    "dogleg": partial(batch, gtsam.DoglegOptimizer),
    "iSAM": isam,
    "iSAM2": partial(isam2, gtsam.ISAM2GaussNewtonParams),
    "iSAM2 with dogleg": partial(isam2, gtsam.ISAM2DoglegParams),
    "batch fixed lag": partial(fixed_lag, "BatchFixedLagSmoother", gtsam.LevenbergMarquardtParams),
    "incremental fixed lag": partial(fixed_lag, "IncrementalFixedLagSmoother", isam2_settings),
}
SITE = np.array([[100.0, 0], [0, 100], [-100, 0], [0, -100], [90, 90]])
TRUTH = np.array([10.0, 20])
ONE_TOO_LONG = np.linalg.norm(SITE - TRUTH, axis=1) + np.array([0, 50, 0, 0, 0])


def graph_of(factors):
    graph = gtsam.NonlinearFactorGraph()
    for factor in factors:
        graph.add(factor)
    return graph


def starts(radius, count=12):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return [values_at(TRUTH + radius * np.array([np.cos(a), np.sin(a)]), False) for a in angles]


@pytest.mark.parametrize("name", OPTIMISERS)
def test_every_optimiser_finds_the_truth_from_ten_metres(name):
    graph = graph_of(
        range_factor(7, *each, likelihood()) for each in zip(SITE, ONE_TOO_LONG, strict=True)
    )
    for start in starts(10):
        assert np.linalg.norm(OPTIMISERS[name](graph, start).atPoint2(7) - TRUTH) < 0.5


@pytest.mark.parametrize("name", ["Gauss-Newton", "iSAM2"])
@pytest.mark.parametrize(("city", "noise"), [("dense", 1.5), ("uniform", 0.01)])
def test_undamped_steps_lower_the_cost_where_it_has_other_minima(name, city, noise):
    lk = likelihood(city, noise)
    graph = graph_of(range_factor(7, *each, lk) for each in zip(SITE, ONE_TOO_LONG, strict=True))
    for start in [*starts(10), *starts(300, 4)]:
        end = OPTIMISERS[name](graph, start)
        assert graph.error(end) < graph.error(start)
        assert (
            np.linalg.norm(end.atPoint2(7) - TRUTH) < np.linalg.norm(start.atPoint2(7) - TRUTH) + 50
        )
