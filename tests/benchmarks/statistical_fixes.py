"""Single-epoch fixes on the five maps, from ranges that are traced among their buildings.

Anchors stand outdoors at 150 per km². A user hears those within 300 m that reach it directly or by
one reflection, and takes four. Every likelihood gets the same 2 m grid, which reaches 300 m from
the anchors' centroid, and none sees the map. Each fix is taken twice: on that whole grid, and on
its part within 300 m of all four anchors, for a filter that knows the hearing radius.
"""

import math

import numpy as np
from peers import exponential_mixture, tuned_mixture
from scipy import signal, spatial, stats
from timing import keep_temporaries

import firstpath as fp
from maps import MISSING, PATHS, scene_and_model

NOISE, REACH, ANCHORS_PER_KM2, CELL, EPOCHS = 1.5, 300.0, 150, 2.0, 3000
RESOLUTION = 0.02  # of the peers' tables, in metres
TICKS = np.arange(-REACH, REACH + 1, CELL)
OFFSETS = np.stack(np.meshgrid(TICKS, TICKS), axis=-1).reshape(-1, 2)
OFFSETS = OFFSETS[np.hypot(*OFFSETS.T) <= REACH + CELL]
ERRORS = np.arange(-3 * REACH, 5000, RESOLUTION)
OUTLIER = 1e-3 * stats.cauchy.pdf(ERRORS, scale=100)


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
    """Functions from each anchor's errors and distances to the log-likelihood."""
    errors = np.concatenate([r - np.linalg.norm(a - user, axis=1) for user, a, r in survey])
    tuned = np.exp(exponential_mixture(ERRORS, NOISE, *tuned_mixture(errors, NOISE)))
    log_tuned = np.log(0.999 * tuned + OUTLIER)
    normal = stats.norm.pdf(ERRORS, scale=NOISE)
    kernel = stats.norm.pdf(np.arange(-600, 601) * RESOLUTION, scale=NOISE) * RESOLUTION
    lognormal = signal.fftconvolve(fp.baselines.tr38901_bias("UMi").pdf(ERRORS), kernel, "same")

    def index(error):
        return np.minimum((error - ERRORS[0]) / RESOLUTION + 0.5, ERRORS.size - 1).astype(int)

    near = 18 / np.maximum(lengths := np.arange(0, 3 * REACH, RESOLUTION), 18)
    umi_los = near + np.exp(-lengths / 36) * (1 - near)
    reflected, extra = 0.999 * lognormal + OUTLIER, 0.999 * (normal - lognormal)

    def umi(error, distance):
        i = index(error)
        return reflected[i] + umi_los[(distance / RESOLUTION + 0.5).astype(int)] * extra[i]

    return {
        "least squares": lambda pairs: sum(error**2 for error, _ in pairs) * (-0.5 / NOISE**2),
        "3GPP UMi": lambda pairs: np.log(math.prod(umi(*pair) for pair in pairs)),
        "tuned mixture": lambda pairs: sum(log_tuned[index(error)] for error, _ in pairs),
    }


def outcomes(likelihood, others, user, anchors, ranges):
    """By grid, for ours and each peer: the error, and whether the densest 90% holds the truth."""
    grid = np.vstack([anchors.mean(axis=0) + OFFSETS, user])  # the truth has no weight
    distance = spatial.distance.cdist(anchors, grid)
    in_reach = np.flatnonzero(distance.max(axis=0) <= REACH + CELL)
    logs = [likelihood.log_weights(grid, anchors, ranges, with_p_heard=True)]
    pairs = list(zip(ranges[:, np.newaxis] - distance, distance, strict=True))
    logs += [peer(pairs) for peer in others.values()]
    grids = ((slice(None), grid), (in_reach, grid[in_reach]))
    return [[fix(each[part], points) for each in logs] for part, points in grids]


def fix(logs, grid):
    kept = np.flatnonzero(logs[:-1] > logs[:-1].max() - 30)
    mass = np.exp(logs[kept] - logs[kept].max())
    mass /= mass.sum()
    return np.linalg.norm(mass @ grid[kept] - grid[-1]), mass[logs[kept] > logs[-1]].sum() <= 0.9


def listed(values, form):
    return " / ".join(format(value, form) for value in values)


def standard_error(errors):
    """Of the ratio of our mean error to the last peer's, from the means of 100 epochs each."""
    ours, *_, theirs = errors.reshape(-1, 100, errors.shape[-1]).mean(axis=1).T
    return stats.sem(ours - theirs * ours.mean() / theirs.mean()) / theirs.mean()


def rows():
    keep_temporaries()
    if not PATHS:
        yield MISSING
        return
    yield "", "ours / least squares / 3GPP UMi / tuned mixture"
    likelihoods = {city: fp.RangeLikelihood(scene_and_model(city)[1], NOISE) for city in PATHS}
    for nearest in (False, True):
        label, pooled = "four nearest" if nearest else "four at random", []
        for city, likelihood in likelihoods.items():
            scene = scene_and_model(city)[0]
            others = peers(epochs(scene, 1, nearest))
            results = [outcomes(likelihood, others, *each) for each in epochs(scene, 2, nearest)]
            pooled += results
            errors, held = np.mean(results, axis=0)[0].T
            measured = f"{listed(errors, '.1f')} m; 90% region holds {listed(held, '.0%')}"
            yield f"{city}, {label}", measured
        for k, grid in enumerate(("", ", radius known")):
            errors = np.array(pooled)[:, k, :, 0]
            ours, *theirs = errors.mean(axis=0)
            ratios = f"{listed(ours / np.array(theirs), '.3f')} ± {standard_error(errors):.3f}"
            measured = f"{ours:.1f} m: {ratios} of the peers'"
            yield (
                f"pooled, {label}{grid}",
                measured,
            )
