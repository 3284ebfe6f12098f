"""FilterPy's extended Kalman filter, told each range's bias and variance by firstpath."""

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from walk import CITY, NOISE, START_ERROR, STEP, distances, report, sample_walk

import firstpath as fp


def track(walk, moments):
    kalman = ExtendedKalmanFilter(dim_x=2, dim_z=1)
    kalman.x, kalman.P, kalman.Q = walk.start, START_ERROR**2 * np.eye(2), STEP**2 * np.eye(2)
    means = []
    for ranges in walk.ranges:
        kalman.predict()
        heard = ~np.isnan(ranges)
        for anchor, measured in zip(walk.anchors[heard, np.newaxis], ranges[heard], strict=True):
            bias, variance = moments(distances(kalman.x, anchor)[0])
            kalman.update(measured - bias, jacobian, distances, variance, anchor, anchor)
        means.append(kalman.x)
    return np.array(means)


def jacobian(position, anchor):
    return (position - anchor) / distances(position, anchor)


if __name__ == "__main__":
    walk = sample_walk(seed=1)
    ours = track(walk, fp.RangeLikelihood(CITY, NOISE).moments)
    report("filterpy_kalman", walk, ours, track(walk, lambda distance: (0.0, NOISE**2)))
