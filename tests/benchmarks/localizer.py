"""The speed of a Localizer and a Tracker on one thread, with heights."""

import pickle
import time
import warnings
from functools import partial

import city_data
import numpy as np
from city_data import ANGLE_STD, CITIES, NOISE, Z
from scipy import optimize
from timing import cpu_seconds, keep_temporaries, side_by_side

import firstpath as fp

ORIENTED = fp.BooleanModel(60, [10, 20, 30, 40], range(10, 90, 10))
CLOUDS = ((10_000, 10), (500, 10), (10_000, 150))  # particles, and their spread


def gaussian(particles, anchors, ranges):
    dx, dy = particles[:, :1] - anchors[:, 0], particles[:, 1:] - anchors[:, 1]
    error = ranges - np.sqrt(dx * dx + dy * dy + (Z - anchors[:, 2]) ** 2)
    return np.einsum("ij,ij->i", error, error) * (-0.5 / NOISE**2)


def least_squares(anchors, ranges):
    for epoch in ranges:
        heard = np.isfinite(epoch)
        places, lengths = anchors[heard], epoch[heard]
        optimize.least_squares(
            lambda p, a=places, r=lengths: np.linalg.norm(a - (*p, Z), axis=1) - r,
            places[:, :2].mean(axis=0),
            loss="cauchy",
            f_scale=NOISE,
        )


def epochs_of_eight(data, count=10):
    """The truth, ranges and angles of the first epochs that hear eight anchors, cut to eight."""
    for k in np.flatnonzero(np.isfinite(data.lengths).sum(axis=1) >= 8)[:count]:
        is_kept = np.isfinite(data.lengths[k]).cumsum() <= 8
        yield data.truth[k], *np.where(is_kept, [data.lengths[k], data.angles[k]], np.nan)


def updates(site, data, count, spread):
    """Seconds for an update: ours, ours with angles, and the Gaussian's."""
    random, times = np.random.default_rng(0), []
    for truth, ranges, angles in epochs_of_eight(data):
        particles, heard = random.normal(truth, spread, (count, 2)), np.isfinite(ranges)
        ours = partial(site.log_weights, particles, ranges)
        theirs = partial(gaussian, particles, data.anchors[heard], ranges[heard])
        times.append(side_by_side(ours, partial(ours, angles=angles), theirs, repeat=20))
    return np.mean(times, axis=0)


def weighing(label, site, data):
    for count, spread in CLOUDS:
        ours, angled, theirs = updates(site, data, count, spread)
        yield (
            f"{label}: `log_weights` of {count:,} particles spread by {spread} m",
            f"{ours / theirs:.2f}× the Gaussian's time ({ours / count / 8 * 1e9:.1f} ns a pair); "
            f"angles make it {angled / ours:.2f}× as long",
        )


def locating(name, site):
    four = city_data.epochs(name, "rough")[1][:200]
    five = city_data.epochs(name, "clock", greatest_clock=0)[1][:200]
    locate = partial(site.locate, workers=1)
    ours, theirs, with_clock, without = side_by_side(
        partial(locate, four),
        partial(least_squares, site.anchors, four),
        partial(locate, five),
        partial(locate, five, clock="unknown"),
        repeat=3,
    )
    yield (
        f"{name}: `locate` of four ranges",
        f"{ours / theirs:.2f}× the time of `least_squares` ({ours / 200 * 1e3:.2f} ms)",
    )
    yield (
        f"{name}: `locate` of five ranges and an unknown clock",
        f"{without / with_clock:.1f}× the time with a known one ({without / 200 * 1e3:.1f} ms)",
    )


def tracking(name, site, particles=2000):
    random, times = np.random.default_rng(0), []
    for truth, ranges in city_data.walks(name):
        tracker = fp.Tracker(site, particles=particles, seed=0)
        for second, (place, epoch) in enumerate(zip(truth, ranges, strict=True)):
            cloud = random.normal(place, 3, (particles, 2))
            start = time.perf_counter()
            fix = tracker.update(second, epoch)
            middle = time.perf_counter()
            site.log_weights(cloud, epoch)
            if np.linalg.norm(fix.mean - place) < 10:
                times.append((middle - start, time.perf_counter() - middle))
    (median, weights), (worst, _) = np.quantile(times, [0.5, 0.999], axis=0)
    yield (
        f"{name}: `Tracker.update` on track, {particles:,} particles",
        f"{median / weights:.1f}× the time of `log_weights` ({median * 1e3:.2f} ms); "
        f"99.9th percentile {worst / weights:.0f}× ({worst * 1e3:.2f} ms)",
    )


def built(anchors, polygons):
    """The localizer, its seconds of CPU and its megabytes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scene = fp.Scene(polygons)
        site, seconds = cpu_seconds(fp.Localizer, anchors, NOISE, scene=scene, z=Z, workers=1)
    return site, seconds, len(pickle.dumps(site)) / 1e6


def each_anchor(site, seconds, size):
    return f"{seconds / len(site.anchors):.2f} s of CPU, {size / len(site.anchors):.1f} MB"


def growing(name):
    data, scene = city_data.city(name), city_data.scene(name, "buildings_rough")
    site, seconds, size = built(data.anchors, scene.polygons)
    count = len(data.anchors)
    yield f"{name}: building an anchor", each_anchor(site, seconds, size)
    if name != CITIES[0]:
        return
    shifts = np.subtract(scene.bounds[2:], scene.bounds[:2]) * list(np.ndindex(5, 2))
    anchors = np.vstack([data.anchors + np.append(shift, 0) for shift in shifts])
    large, longer, larger = built(anchors, [p + shift for shift in shifts for p in scene.polygons])
    truth, ranges, _ = next(epochs_of_eight(data))
    particles = np.random.default_rng(0).normal(truth, 10, (10_000, 2))
    padded = np.pad(ranges, (0, 9 * count), constant_values=np.nan)
    once, tenfold = side_by_side(
        partial(site.log_weights, particles, ranges),
        partial(large.log_weights, particles, padded),
        repeat=50,
    )
    yield (
        f"{name}: ten times the anchors on ten times the map",
        f"{longer / seconds:.1f}× the build, {larger / size:.1f}× the file, "
        f"{tenfold / once:.2f}× the update",
    )


def rows():
    if not city_data.is_available():
        yield city_data.MISSING
        return
    keep_temporaries()
    for name in CITIES:
        data, site = city_data.city(name), city_data.localizer(name, "buildings_rough")
        yield from weighing(name, site, data)
        yield from locating(name, site)
        yield from tracking(name, site)
        yield from growing(name)
    town = fp.BooleanModel(200, [15, 25, 35]).sample_scene((-700, -700, 700, 700), seed=0)
    places = np.random.default_rng(0).uniform(-100, 100, (8, 2))
    site, seconds, size = built(places[~town.contains(places)], town.polygons)
    yield "detached buildings: building an anchor", each_anchor(site, seconds, size)
    site = fp.Localizer(data.anchors, NOISE, model=ORIENTED, z=Z, angle_std=ANGLE_STD)
    yield from weighing("an oriented model", site, data)
