"""Single-epoch fixes on the five maps, from ranges that are traced among their buildings.

Anchors stand outdoors at 150 per km². A user hears those within 300 m that reach it directly or by
one reflection, and takes four. Every likelihood gets the same 2 m grid: the points within 300 m of
all four anchors. None of them sees the map.
"""

import numpy as np
from maps import MISSING, PATHS, scene_and_model
from peers import exponential_mixture, tuned_mixture
from scipy import signal, spatial, stats

import firstpath as fp

NOISE, REACH, ANCHORS_PER_KM2, CELL, EPOCHS = 1.5, 300.0, 150, 2.0, 1000
RESOLUTION = 0.02  # of the peers' tables, in metres
ERRORS = np.arange(-2 * REACH, 5000, RESOLUTION)
OUTLIER = 1e-3 * stats.cauchy.pdf(ERRORS, scale=100)
TARGETS = {"least squares": 0.4, "3GPP UMi": 0.8, "tuned mixture": 0.95}


def outdoors(scene, hull, count, margin, random):
    points = random.uniform(hull.min_bound, hull.max_bound, (100 * count, 2))
    depth = -(points @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    return points[(depth > margin) & ~scene.contains(points)][:count]


def epochs(scene, seed, nearest):
    """Users with their four anchors and ranges. The anchors are scattered anew for every 20."""
    random, found = np.random.default_rng(seed), []
    hull = spatial.ConvexHull(np.concatenate(scene.polygons))
    while len(found) < EPOCHS:
        anchors = outdoors(scene, hull, round(ANCHORS_PER_KM2 * hull.volume / 1e6), 0, random)
        for user in outdoors(scene, hull, 20, 150, random):
            paths, distance = scene.trace(anchors, user), np.linalg.norm(anchors - user, axis=1)
            lengths = np.where(paths.los, distance, paths.path_length)
            heard = np.flatnonzero((distance <= REACH) & np.isfinite(lengths))
            if heard.size >= 4:
                used = (
                    heard[np.argsort(distance[heard])] if nearest else random.permutation(heard)
                )[:4]
                found.append((user, anchors[used], random.normal(lengths[used], NOISE)))
    return found[:EPOCHS]


def peers(survey):
    """Functions from errors and distances to log-densities."""
    errors = np.concatenate([r - np.linalg.norm(a - user, axis=1) for user, a, r in survey])
    tuned = np.exp(exponential_mixture(ERRORS, NOISE, *tuned_mixture(errors, NOISE)))
    log_tuned = np.log(0.999 * tuned + OUTLIER)
    normal = stats.norm.pdf(ERRORS, scale=NOISE)
    kernel = stats.norm.pdf(np.arange(-600, 601) * RESOLUTION, scale=NOISE) * RESOLUTION
    lognormal = signal.fftconvolve(fp.baselines.tr38901_bias("UMi").pdf(ERRORS), kernel, "same")

    def index(error):
        return np.minimum((error - ERRORS[0]) / RESOLUTION + 0.5, ERRORS.size - 1).astype(int)

    def umi(error, distance):
        near, i = 18 / np.maximum(distance, 18), index(error)
        los = near + np.exp(-distance / 36) * (1 - near)
        return np.log(0.999 * (los * normal[i] + (1 - los) * lognormal[i]) + OUTLIER[i])

    return {
        "least squares": lambda error, _: -0.5 * (error / NOISE) ** 2,
        "3GPP UMi": umi,
        "tuned mixture": lambda error, _: log_tuned[index(error)],
    }


def outcomes(likelihood, others, user, anchors, ranges):
    """For ours and each peer: the error, and whether the densest 90% holds the truth."""
    low, high = anchors.max(axis=0) - REACH - CELL, anchors.min(axis=0) + REACH + CELL
    grid = np.mgrid[low[0] : high[0] : CELL, low[1] : high[1] : CELL].reshape(2, -1).T
    distance = spatial.distance.cdist(anchors, grid)
    inside = distance.max(axis=0) <= REACH + CELL
    grid = np.vstack([grid[inside], user])  # the truth comes last, and has no weight
    distance = spatial.distance.cdist(anchors, grid)
    posteriors = [likelihood.log_weights(grid, anchors, ranges, with_p_heard=True)]
    posteriors += [
        peer(ranges[:, np.newaxis] - distance, distance).sum(axis=0) for peer in others.values()
    ]
    for logs in posteriors:
        mass = np.exp(logs[:-1] - logs[:-1].max())
        mass /= mass.sum()
        yield np.linalg.norm(mass @ grid[:-1] - user), mass[logs[:-1] > logs[-1]].sum() <= 0.9


def listed(values, form):
    return " / ".join(format(value, form) for value in values)


def rows():
    if not PATHS:
        yield MISSING
        return
    yield "", f"ours / {' / '.join(TARGETS)}", ""
    likelihoods = {city: fp.RangeLikelihood(scene_and_model(city)[1], NOISE) for city in PATHS}
    for nearest in (False, True):
        label, pooled = "four nearest" if nearest else "four at random", []
        for city, likelihood in likelihoods.items():
            scene = scene_and_model(city)[0]
            others = peers(epochs(scene, 1, nearest))
            results = [list(outcomes(likelihood, others, *e)) for e in epochs(scene, 2, nearest)]
            errors, held = np.mean(results, axis=0).T
            pooled.append(errors)
            yield (
                f"{city}, {label}",
                f"mean error {listed(errors, '.1f')} m; 90% region holds {listed(held, '.0%')}",
                "",
            )
        ours, *theirs = np.mean(pooled, axis=0)
        target = "" if nearest else f"at most {listed(TARGETS.values(), '')}"
        yield (
            f"pooled, {label}",
            f"{ours:.1f} m: {listed(ours / np.array(theirs), '.3f')} of the peers'",
            target,
        )
