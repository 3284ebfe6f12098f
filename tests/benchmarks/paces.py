"""Simulated tracks at any pace, with default settings, over the mean error of single fixes."""

from functools import cache

import numpy as np

import firstpath as fp
from tracks import CAR, STILL, WALK, errors, held, places_at, ring, wander

EPOCHS, RUNS = 300, 3
#        motion, noise, seconds between epochs
CASES = {
    "a walk, 2 cm of noise, 1 s between epochs": (WALK, 0.02, 1),
    "a walk, 2 cm, 5 s": (WALK, 0.02, 5),
    "a walk, 10 cm, 1 s": (WALK, 0.1, 1),
    "a walk, 10 cm, 5 s": (WALK, 0.1, 5),
    "a walk, 10 cm, once a minute": (WALK, 0.1, 60),
    "a walk, 30 cm, 100 Hz": (WALK, 0.3, 0.01),
    "a car at 10 to 30 m/s, 1 m of noise, 10 Hz": (CAR, 1, 0.1),
    "the same at 1 Hz": (CAR, 1, 1),
    "standing still, 30 cm, 10 Hz": (STILL, 0.3, 0.1),
}


@cache
def site_of(radius, noise):
    return fp.Localizer(ring(radius), noise, model=fp.BooleanModel(20, [20]), reach=4 * radius)


def runs(motion, noise, step):
    """The site, and each run's times, places and ranges."""
    site = site_of(max(30, 2 * motion[2]), noise)
    for seed in range(RUNS):
        random = np.random.default_rng(seed)
        times = step * np.arange(min(EPOCHS * (4 if step < 0.1 else 1), 3000 // step))
        places = places_at(wander(random, times[-1], *motion), times)
        lengths = np.linalg.norm(places[:, np.newaxis] - site.anchors[:, :2], axis=-1)
        yield site, times, places, random.normal(lengths, noise)


def rows():
    for name, case in CASES.items():
        results = []
        for site, times, places, ranges in runs(*case):
            fixes = [fp.track(site, times, ranges, smooth=s, seed=0) for s in (False, True)]
            fixes.append(site.locate(ranges, workers=1))
            results.append([(errors(f, places).mean(), held(f, places).mean()) for f in fixes])
        tracked, smoothed, (single, _) = np.mean(results, axis=0)
        for kind, (error, share) in ("tracked", tracked), ("smoothed", smoothed):
            yield f"{name}: {kind}", f"{error / single:.2f}; ellipse holds {share:.0%}"
