"""A particle filter in plain NumPy. Only its weights know about the city."""

import numpy as np
from walk import CITY, NOISE, START_ERROR, STEP, distances, report, sample_walk

import firstpath as fp


def particle_filter(walk, log_weights, size=5000, seed=0):
    """Yields the particles and their weights at each epoch."""
    random = np.random.default_rng(seed)
    particles = random.normal(walk.start, START_ERROR, (size, 2))
    for ranges in walk.ranges:
        logs = log_weights(particles, walk.anchors, ranges)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        yield particles, weights
        ticks = (np.arange(size) + random.random()) / size  # systematic resampling
        survivors = particles[np.searchsorted(np.cumsum(weights)[:-1], ticks)]
        particles = random.normal(survivors, STEP)


def gaussian(particles, anchors, ranges):
    return -0.5 * np.nansum(((ranges - distances(particles, anchors)) / NOISE) ** 2, axis=1)


def track(walk, log_weights):
    return np.array([weights @ points for points, weights in particle_filter(walk, log_weights)])


if __name__ == "__main__":
    walk = sample_walk(seed=1)
    likelihood = fp.RangeLikelihood(CITY, NOISE)
    report("particle_filter", walk, track(walk, likelihood.log_weights), track(walk, gaussian))
