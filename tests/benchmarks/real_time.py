"""The time of `Tracker.update`: its spread, and with an unknown clock; and a very long log."""

import resource
import sys
import time

import city_data
import numpy as np

import firstpath as fp
from tracks import clear_site, ring

# A seed fixes the work, so the least time of each update leaves out the machine's noise.
REPEATS = 5


def update_times(site, log, **options):
    times = np.empty((REPEATS, len(log)))
    for row in times:
        tracker = fp.Tracker(site, seed=0, **options)
        for second, ranges in enumerate(log):
            start = time.thread_time()
            tracker.update(second, ranges)
            row[second] = time.thread_time() - start
    return times.min(axis=0)


def spreads(name, site, logs):
    medians = []
    for kind, clock in ("known", 0.0), ("unknown", "unknown"):
        times = np.concatenate([update_times(site, log, clock=clock) for log in logs])
        median, worst = np.quantile(times, [0.5, 0.999])
        medians.append(median)
        yield (
            f"{name}, {kind} clock",
            f"median {median * 1e3:.2f} ms; 99.9th percentile {worst / median:.1f}× that",
        )
    yield f"{name}: an unknown clock over a known one", f"{medians[1] / medians[0]:.1f}× the time"


def hall_log():
    places = np.linspace((-10, 0), (10, 5), 200)[:, np.newaxis]
    return np.random.default_rng(0).normal(np.linalg.norm(places - ring(30, 8), axis=-1), 0.3)


def long_log(epochs=1_000_000):
    site, times = clear_site(ring(30, 4), 0.3), np.arange(epochs) / 10
    places = 10 * np.column_stack([np.cos(times / 10), np.sin(times / 7)])
    lengths = np.column_stack([np.linalg.norm(places - each, axis=1) for each in ring(30, 4)])
    ranges = np.random.default_rng(0).normal(lengths, 0.3)
    start = time.process_time()
    fp.track(site, times, ranges, smooth=True, particles=200, seed=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return (
        f"smoothing {epochs:,} epochs with 200 particles",
        f"{time.process_time() - start:.0f} s; the process's peak is {peak / 1e6:.0f} MB",
    )


def rows():
    yield long_log()  # first, so that the peak is its own
    site = fp.Localizer(ring(30, 8), 0.3, model=fp.BooleanModel(60, [20]))
    yield from spreads("no map, eight anchors", site, [hall_log()])
    if not city_data.is_available():
        yield city_data.MISSING
        return
    for name in city_data.CITIES:
        logs = [ranges for _, ranges in city_data.walks(name)][:: city_data.DRAWS]
        yield from spreads(name, city_data.localizer(name, "buildings_rough"), logs)
