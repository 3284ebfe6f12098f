"""Two cities whose first paths another tracer simulated in 3-D, and the cases made from them."""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
from tuned_peer import TunedMixture, lattice

import firstpath as fp
import shared_data

CITIES = ("munich", "etoile")
NOISE, ANGLE_STD, Z, REACH, DRAWS = 1.5, np.radians(5), 1.5, 300.0, 3
MISSING = "the cities", "skipped: FIRSTPATH_TEST_DATA is not set"
#                 map, ranges heard
CASES = {
    "exact": ("buildings", 4),
    "rough": ("buildings_rough", 4),
    "cluttered": ("buildings_rough", 4),
    "all ranges": ("buildings_rough", 40),
    "angles": ("buildings_rough", 2),
    "clock": ("buildings_rough", 5),
}


class City(NamedTuple):
    anchors: np.ndarray
    truth: np.ndarray
    walk: np.ndarray  # the number of each epoch's walk; negative for a separate point
    lengths: np.ndarray  # (epochs, anchors)
    angles: np.ndarray
    z: np.ndarray  # of each epoch


def is_available():
    return shared_data.find("cities/munich/paths.csv")


@cache
def city(name, folder="."):
    def table(file):
        return np.genfromtxt(
            shared_data.find(f"cities/{name}/{folder}/{file}.csv"),
            delimiter=",",
            names=True,
            dtype=None,
            encoding="utf-8",
        )

    anchors, truth, paths = table("anchors"), table("truth"), table("paths")
    column = {anchor: k for k, anchor in enumerate(anchors["anchor"])}
    lengths, angles = np.full((2, len(truth), len(anchors)), np.nan)
    where = paths["epoch"], [column[anchor] for anchor in paths["anchor"]]
    lengths[where], angles[where] = paths["length"], paths["aoa"]
    points = 300 if folder == "aerial" else 400
    walk = np.r_[np.full(points, -1), np.arange(len(truth) - points) // 60]
    places = np.column_stack([anchors[axis] for axis in "xyz"])
    return City(
        places, np.column_stack([truth["x"], truth["y"]]), walk, lengths, angles, truth["z"]
    )


@cache
def scene(name, file):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return fp.read_footprints(shared_data.find(f"cities/{name}/{file}.geojson"), crs="local")


def localizer_on(name, buildings, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a bad map swallows some anchors
        return fp.Localizer(
            city(name).anchors, NOISE, scene=buildings, z=Z, angle_std=ANGLE_STD, **options
        )


@cache
def localizer(name, file):
    return localizer_on(name, scene(name, file))


def measured(lengths, random, is_cluttered=False):
    delays = random.exponential(20, lengths.shape) * (random.random(lengths.shape) < 1 / 7)
    return random.normal(lengths, NOISE) + is_cluttered * delays


def drawn(data, count, is_cluttered=False, random=None):
    """The first 200 points that hear five anchors, each several times with `count` of them."""
    random = random or np.random.default_rng(0)
    chosen = np.flatnonzero((data.walk < 0) & (np.isfinite(data.lengths).sum(axis=1) >= 5))[:200]
    chosen = np.tile(chosen, DRAWS)
    ranges = measured(data.lengths[chosen], random, is_cluttered)
    order = np.argsort(np.argsort(random.random(ranges.shape) + np.isnan(ranges)))
    ranges[order >= count] = np.nan
    return chosen, ranges


def epochs(name, case, greatest_clock=1000):
    """The true positions, the ranges, and the other arguments of `locate`."""
    data, random = city(name), np.random.default_rng(0)
    chosen, ranges = drawn(data, CASES[case][1], case == "cluttered", random)
    options = {}
    if case == "angles":
        options["angles"] = random.normal(data.angles[chosen], ANGLE_STD) + 0 * ranges
    if case == "clock":
        ranges += random.uniform(-greatest_clock, greatest_clock, (len(ranges), 1))
        options["clock"] = "unknown"
    return data.truth[chosen], ranges, options


def walks(name):
    """The truth and the ranges of each walk, for every fourth anchor in its four shifts."""
    data, random = city(name), np.random.default_rng(0)
    for number, shift, _ in np.ndindex(data.walk.max() + 1, 4, DRAWS):
        ranges = measured(data.lengths[data.walk == number], random)
        ranges[:, np.arange(ranges.shape[1]) % 4 != shift] = np.nan
        heard = np.isfinite(ranges).sum(axis=1)
        if heard[0] >= 2 and heard.mean() >= 2.5:
            yield data.truth[data.walk == number], ranges


@cache
def peer(name, file, is_cluttered=False):
    data = city(name)
    receivers = np.pad(data.truth, ((0, 0), (0, 1)), constant_values=Z)
    straight = np.linalg.norm(receivers[:, np.newaxis] - data.anchors, axis=-1)
    errors = measured(data.lengths, np.random.default_rng(1), is_cluttered) - straight
    buildings = scene(name, file)
    grid = lattice(buildings.bounds[:2], buildings.bounds[2:], 2.0)
    grid = grid[~buildings.contains(grid)]
    return TunedMixture(data.anchors, Z, errors[np.isfinite(errors)], grid, REACH, ANGLE_STD)


@cache
def peer_errors(name, case):
    if case == "walks":
        buildings, tuned = scene(name, "buildings_rough"), peer(name, "buildings_rough")
        misses = [
            truth - tuned.track(np.arange(60.0), ranges, buildings) for truth, ranges in walks(name)
        ]
        return np.linalg.norm(misses, axis=-1)
    truth, ranges, options = epochs(name, case)
    means = peer(name, CASES[case][0], case == "cluttered").locate(ranges, **options)
    return np.linalg.norm(means - truth, axis=1)
