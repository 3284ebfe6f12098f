"""The particle filter of the examples, over seeded cities, with four likelihoods, and Tracker."""

import itertools
import sys
from pathlib import Path

import numpy as np
from peers import exponential_mixture, tuned_mixture
from tuned_peer import NINETY_PERCENT, followed, outcome

import firstpath as fp

sys.path.insert(0, str(Path(__file__).parents[2] / "docs" / "examples"))
from particle_filter import particle_filter
from walk import CITY, NOISE, START_ERROR, STEP, distances, sample_walk

CITIES, TUNING_CITIES = range(100, 140), range(200, 210)
MAPPED = 6  # of the cities, as tracing one takes seconds
REACH = 550  # anchors are heard across the whole area


def summed(logpdf):
    """`log_weights` for a density of the range error alone."""

    def log_weights(particles, anchors, ranges):
        heard = ~np.isnan(ranges)
        return logpdf(ranges[heard] - distances(particles, anchors[heard])).sum(axis=1)

    return log_weights


def student(scale, degrees):
    return summed(lambda error: -(degrees + 1) / 2 * np.log1p((error / scale) ** 2 / degrees))


def gaussian(scale):
    return summed(lambda error: -0.5 * (error / scale) ** 2)


def score(walks, log_weights, size=5000):
    """Each epoch's error, and whether the particles' 90% ellipse holds the truth."""
    errors, held = [], []
    for walk in walks:
        epochs = particle_filter(walk, log_weights, size)
        for truth, (particles, weights) in zip(walk.track, epochs, strict=True):
            mean = weights @ particles
            covariance = ((particles - mean).T * weights) @ (particles - mean) + 1e-9 * np.eye(2)
            errors.append(np.linalg.norm(truth - mean))
            held.append((truth - mean) @ np.linalg.solve(covariance, truth - mean) < NINETY_PERCENT)
    return np.reshape((errors, held), (2, len(walks), -1))


def tracked(walks, site_of, has_start=False):
    """As `score`, but by default from no start."""
    results = []
    for walk in walks:
        start = fp.Fix(walk.start, walk.start, START_ERROR**2 * np.eye(2)) if has_start else None
        tracker = fp.Tracker(site_of(walk), speed=STEP, seed=0, start=start)
        track = followed(tracker, range(len(walk.track)), walk.ranges)
        results.append(outcome(walk.track, *track))
    return np.swapaxes(results, 0, 1)


def described(errors, held):
    lost = np.sum(errors.mean(axis=1) > 10)
    return (
        f"mean {errors.mean():.2f} m, median {np.median(errors):.2f} m, 90th percentile "
        f"{np.quantile(errors, 0.9):.2f} m; 90% region holds {held.mean():.0%}; "
        f"over 10 m in {lost} of {len(errors)}"
    )


def tuned(walks, family, *grids):
    """The member of a family with the least mean error on these walks, and its parameters."""
    best = min(itertools.product(*grids), key=lambda p: score(walks, family(*p), 1000)[0].mean())
    return family(*best), best


def rows():
    walks, tuning = ([sample_walk(seed) for seed in seeds] for seeds in (CITIES, TUNING_CITIES))
    survey = np.concatenate([(w.ranges - distances(w.track, w.anchors)).ravel() for w in tuning])
    share, mean = tuned_mixture(survey[~np.isnan(survey)], NOISE)
    wide, (scale,) = tuned(tuning, gaussian, [1.5, 5, 15, 50, 150, 500])
    heavy, (t_scale, degrees) = tuned(tuning, student, [1, 2, 4], [0.1, 0.3, 1, 3])
    likelihood = fp.RangeLikelihood(CITY, NOISE)
    peers = {
        "`RangeLikelihood`, not tuned": likelihood.log_weights,
        "the same, `with_p_heard`": lambda *epoch: likelihood.log_weights(
            *epoch, with_p_heard=True
        ),
        f"exponential mixture (share {share:.2f}, mean {mean:.0f} m)": summed(
            lambda error: exponential_mixture(error, NOISE, share, mean)
        ),
        f"Student-t (scale {t_scale} m, ν = {degrees})": heavy,
        f"Gaussian (σ = {scale} m)": wide,
    }
    for name, log_weights in peers.items():
        yield name, described(*score(walks, log_weights))
    site = fp.Localizer(walks[0].anchors, NOISE, model=CITY, reach=REACH)

    def with_model(walk):
        return site.replace(anchors=walk.anchors)

    def with_map(walk):  # the truth has single bounces too
        return fp.Localizer(walk.anchors, NOISE, scene=walk.scene, bounces=1, reach=REACH)

    results = tracked(walks, with_model)
    yield "`Tracker` with the model", described(*results)
    yield (
        "the same, from the start that the others know",
        described(*tracked(walks, with_model, True)),
    )
    yield f"the first {MAPPED} cities: `Tracker` with the model", described(*results[:, :MAPPED])
    yield "the same, with the map", described(*tracked(walks[:MAPPED], with_map))
