"""A GTSAM smoother over a whole walk, with firstpath's range factors."""

import gtsam
import numpy as np
from walk import CITY, NOISE, START_ERROR, STEP, report, sample_walk

import firstpath as fp
from firstpath.filters.gtsam import range_factor


def sigmas(dimensions, sigma):
    return gtsam.noiseModel.Isotropic.Sigma(dimensions, sigma)


def smooth(walk, factor, guesses):
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    graph.add(gtsam.PriorFactorPoint2(0, walk.start, sigmas(2, START_ERROR)))
    for epoch, ranges in enumerate(walk.ranges):
        values.insert(epoch, guesses[epoch])
        if epoch > 0:
            graph.add(gtsam.BetweenFactorPoint2(epoch - 1, epoch, np.zeros(2), sigmas(2, STEP)))
        for anchor, measured in zip(walk.anchors, ranges, strict=True):
            if not np.isnan(measured):
                graph.add(factor(epoch, anchor, measured))
    result = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
    return np.array([result.atPoint2(epoch) for epoch in range(len(guesses))])


def gaussian_factor(key, anchor, measured):
    def error(_, values, jacobians):
        offset = values.atPoint2(key) - anchor
        if jacobians is not None:
            jacobians[0] = offset[np.newaxis] / np.linalg.norm(offset)
        return np.array([np.linalg.norm(offset) - measured])

    return gtsam.CustomFactor(sigmas(1, NOISE), [key], error)


if __name__ == "__main__":
    walk = sample_walk(seed=1)
    likelihood = fp.RangeLikelihood(CITY, NOISE)
    # The cost has local minima, so start each epoch from its own global fix.
    guesses = [walk.start]
    for ranges in walk.ranges[1:]:
        fix = likelihood.locate(walk.anchors, ranges) if np.isfinite(ranges).any() else None
        guesses.append(fix.mode if fix and np.trace(fix.covariance) < 15**2 else guesses[-1])
    ours = smooth(walk, lambda *range_: range_factor(*range_, likelihood), guesses)
    report("gtsam_smoother", walk, ours, smooth(walk, gaussian_factor, guesses))
