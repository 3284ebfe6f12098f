"""What `calibrate` makes of simulated sites: drawn ones, a rough survey, rooms and shifted maps."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import city_data
import numpy as np
from scipy.spatial.distance import pdist

import firstpath as fp
from drawn_sites import Z, any_site, drawn

PACES = 0.1, 1, 10


def calibrated(*arguments, **options):
    """The localizer, and whether anything was said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return fp.calibrate(*arguments, **options), bool(said)


def error(site, ranges, truth):
    return np.linalg.norm(site.locate(ranges).mean - truth, axis=1).mean()


def drawn_site(seed):
    """Whether anything was said, and whether the ellipses hold. Stretched times set the pace."""
    log, _ = any_site(seed)
    site, warned = calibrated(log.anchors, log.ranges, times=log.times if seed % 2 else None, z=Z)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tracks = [fp.track(site, log.times / pace, log.ranges, seed=0) for pace in PACES]
        fixes = [site.locate(log.ranges), *tracks]
    return warned, *(log.outcome(each)[1] >= 0.8 for each in fixes)


def drawn_sites(count=60):
    """Nothing was chosen on these seeds."""
    with ProcessPoolExecutor() as pool:
        warned, *holds = np.transpose(list(pool.map(drawn_site, range(2000, 2000 + count))))
    ways = ["located", *(f"tracked at about {pace:g} m/s" for pace in PACES)]
    for way, held in zip(ways, holds, strict=True):
        told, silent = (warned & ~held).sum(), (~warned & ~held).sum()
        yield (
            f"{count} drawn sites' ellipses, {way}",
            f"{held.sum()} hold 80%; of the rest, {told} warn and {silent} do not",
        )


def survey():
    misses = []
    for seed in range(10):
        log, random = drawn(seed, epochs=400), np.random.default_rng(seed)
        rough = log.anchors + random.normal(0, 0.7, (6, 3)) * (1, 1, 0)
        site, _ = calibrated(rough, log.ranges, z=Z, anchor_error=0.7)
        misses.append(abs(pdist(site.anchors) - pdist(log.anchors)).mean())
    return f"{np.mean(misses):.3f} m, and {max(misses):.3f} at the worst of ten sites"


def rooms():
    """Nine rooms of 3 m with doors, traced exactly for two bounces, with 2 cm of noise."""
    random, walls = np.random.default_rng(0), []
    for line, cell in np.ndindex(4, 3):
        wall = np.array([(0.1, 0), (2.1 if 0 < line < 3 else 3, 0)]) + 3 * np.array([cell, line])
        ring = np.vstack([wall, np.add(wall[::-1], (0, 0.1))])
        walls += [ring, ring[:, ::-1]]
    scene = fp.Scene(walls)
    anchors = 3 * np.array(list(np.ndindex(3, 3))) + random.uniform(0.5, 2.5, (9, 2))
    places = random.uniform(0.2, 8.9, (1500, 2))
    places = places[~scene.contains(places)]
    paths = scene.trace(anchors, places[:, np.newaxis], bounces=2)
    straight = np.linalg.norm(places[:, np.newaxis] - anchors, axis=-1)
    ranges = random.normal(0, 0.02, straight.shape) + np.where(
        paths.los, straight, paths.path_length
    )
    ranges[np.isinf(ranges)] = np.nan
    heard = np.isfinite(ranges).sum(axis=1) >= 4
    ranges, places = ranges[heard], places[heard]
    site, _ = calibrated(anchors, ranges, scene=scene)
    tuned = fp.Localizer(anchors, 0.02, scene=scene, reach=15, map_error=0.02)
    return f"{error(site, ranges, places):.3f} m; set by hand, {error(tuned, ranges, places):.3f}"


def shifted(name):
    data, scene = city_data.city(name), city_data.scene(name, "buildings_rough")
    scene = fp.Scene(scene.polygons)
    moved = fp.Scene([ring + np.array([3, -4]) for ring in scene.polygons])
    log = city_data.measured(data.lengths, np.random.default_rng(1))
    truth, ranges, _ = city_data.epochs(name, "rough")
    plain, _ = calibrated(data.anchors, log, scene=scene, z=city_data.Z)
    site, _ = calibrated(data.anchors, log, scene=moved, z=city_data.Z, map_shift_error=5)
    errors = [error(each, ranges, truth) for each in (site, plain)]
    return "{:.2f} m; unshifted, {:.2f}; shift found {:.2f}, {:.2f}".format(
        *errors, *site.map_shift
    )


def rows():
    yield from drawn_sites()
    yield "distances between six anchors surveyed 0.7 m off", survey()
    yield "rooms of 3 m", rooms()
    if not city_data.is_available():
        yield city_data.MISSING
        return
    for name in city_data.CITIES:
        yield f"{name}, four ranges, the map shifted by 5 m", shifted(name)
