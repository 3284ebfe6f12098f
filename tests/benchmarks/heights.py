"""Masts on roofs, receivers in the air and cluttered streets, in two simulated cities."""

import pickle
import warnings
from functools import cache

import numpy as np
from city_data import CITIES, MISSING, NOISE, Z, city, drawn, is_available, measured, scene
from timing import cpu_seconds
from tuned_peer import TunedMixture, lattice, outcome, summary

import firstpath as fp

EXACT, ROUGH, ALL = "buildings_3d", "buildings_3d_rough", 40
RADIOS = {
    "rooftop": {"frequency": 3.5e9, "margin_db": 43, "reach": 500, "z": Z},
    "aerial": {"frequency": 28e9, "margin_db": 24, "reach": 300, "z": (1.5, 60)},
    "deep": {"frequency": 3.5e9, "margin_db": 32, "reach": 300, "z": Z},
}


def arguments(name, folder, file):
    truth = city(name, folder).truth
    bounds = (*(truth.min(axis=0) - 40), *(truth.max(axis=0) + 40))
    return {"scene": scene(name, file), "bounds": bounds} | RADIOS[folder]


def quietly(make, *values, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a rough map swallows some anchors
        return cpu_seconds(make, *values, **options)


def built(name, folder, file):
    """The localizer, and what each anchor cost."""
    anchors = city(name, folder).anchors
    site, seconds = quietly(fp.Localizer, anchors, NOISE, **arguments(name, folder, file))
    size = len(pickle.dumps(site)) / 1e6
    return site, f"{seconds / len(anchors):.2f} s of CPU, {size / len(anchors):.1f} MB"


@cache
def peer(name, folder, file):
    data, given = city(name, folder), arguments(name, folder, file)
    straight = np.linalg.norm(np.c_[data.truth, data.z][:, np.newaxis] - data.anchors, axis=-1)
    errors = measured(data.lengths, np.random.default_rng(1)) - straight
    grid = lattice(given["bounds"][:2], given["bounds"][2:], 2.0)
    if folder != "aerial":
        grid = grid[given["scene"].roof_height(grid) < Z]
    return TunedMixture(data.anchors, Z, errors[np.isfinite(errors)], grid, given["reach"])


def located(site, name, folder, file, count):
    chosen, ranges = drawn(city(name, folder), count)
    truth, fixes = city(name, folder).truth[chosen], site.locate(ranges)
    theirs = np.linalg.norm(peer(name, folder, file).locate(ranges) - truth, axis=1)
    return summary(*outcome(truth, fixes.mean, fixes.covariance), theirs)


def rooftop(name):
    for label, file in ("exact", EXACT), ("rough", ROUGH):
        site, cost = built(name, "rooftop", file)
        yield f"building an anchor, {label} map", cost
        yield f"four ranges, {label} map", located(site, name, "rooftop", file, 4)
        yield f"all ranges, {label} map", located(site, name, "rooftop", file, ALL)


def aerial(name):
    data, (site, cost) = city(name, "aerial"), built(name, "aerial", ROUGH)
    yield "building an anchor", cost
    chosen, ranges = (each[:200] for each in drawn(data, ALL))
    tuned, fixes = peer(name, "aerial", ROUGH), site.locate(ranges)
    roofs, heights = site.scene.roof_height(tuned.grid), np.linspace(*site.z, 30)
    theirs = np.array([tuned.locate_in_space(epoch, heights, roofs) for epoch in ranges])
    errors = np.linalg.norm(theirs[:, :2] - data.truth[chosen], axis=1)
    yield "all ranges", summary(*outcome(data.truth[chosen], fixes.mean, fixes.covariance), errors)
    ours, others = (abs(z - data.z[chosen]).mean() for z in (fixes.z, theirs[:, 2]))
    yield "all ranges, height", f"mean {ours:.2f} m against {others:.2f}"

    random, results = np.random.default_rng(0), []
    for number in range(data.walk.max() + 1):
        flight = data.walk == number
        fixes = fp.track(site, np.arange(60.0), measured(data.lengths[flight], random), seed=0)
        errors, held = outcome(data.truth[flight], fixes.mean, fixes.covariance)
        results.append([errors, abs(fixes.z - data.z[flight]), held])
    error, vertical, held = np.mean(results, axis=(0, 2))
    yield "flights", f"mean {error:.2f} m, and {vertical:.2f} in height; ellipse holds {held:.0%}"


def deep(name):
    data = city(name, "deep")
    log = measured(data.lengths, np.random.default_rng(2))
    site, _ = quietly(fp.calibrate, data.anchors, log, **arguments(name, "deep", ROUGH))
    yield "four ranges, calibrated", located(site, name, "deep", ROUGH, 4)
    yield "all ranges, calibrated", located(site, name, "deep", ROUGH, ALL)


def rows():
    if not is_available():
        yield MISSING
        return
    for case in rooftop, aerial, deep:
        for name in CITIES:
            for label, figure in case(name):
                yield f"{name}, {case.__name__}, {label}", figure
