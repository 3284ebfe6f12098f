"""Tracks and smoothed tracks: of measured logs after `calibrate`, and of the cities' walks."""

import city_data
import numpy as np
from radio import calibrated, read
from timing import cpu_seconds

import firstpath as fp
import shared_data
from tracks import errors, held

LOGS = "intel-80mhz", "office-1", "office-2", "hanyang-1", "plaza-1", "labyrinth-1", "inrol-1"
SETTLED = slice(20, None)


def measured(name):
    log, truth = read(name)
    site, *_ = calibrated(name, log)
    cases = {name: None}
    if file := shared_data.find(f"radio/{name}/odometry.csv"):
        cases[f"{name}, with odometry"] = np.loadtxt(file, delimiter=",", skiprows=1)
    for case, odometry in cases.items():
        for kind, smooth in ("tracked", False), ("smoothed", True):
            fixes = fp.track(
                site, log.range_times, log.ranges, odometry=odometry, smooth=smooth, seed=0
            )
            error, share = (each(fixes, truth[:, :2])[SETTLED].mean() for each in (errors, held))
            text = f"{error:.3f} m; ellipse holds {share:.0%}"
            if fixes.z_std.any():
                text += f"; height {abs(fixes.z - truth[:, 2])[SETTLED].mean():.3f} m"
            yield f"{case}, {kind}", text


def walks(name, label, site, **options):
    results = []
    for truth, ranges in city_data.walks(name):
        for smooth in False, True:
            fixes, seconds = cpu_seconds(
                fp.track, site, range(60), ranges, smooth=smooth, seed=0, **options
            )
            results.append((errors(fixes, truth).mean(), held(fixes, truth).mean(), seconds))
    tracked, smoothed = np.mean(np.reshape(results, (-1, 2, 3)), axis=0)
    for kind, (error, share, _) in ("tracked", tracked), ("smoothed", smoothed):
        yield f"{name}, {label}, {kind}", f"{error:.2f} m; ellipse holds {share:.0%}"
    yield f"{name}, {label}: smoothing over tracking", f"{smoothed[2] / tracked[2]:.2f}× the time"


def rows():
    if not city_data.is_available():
        yield city_data.MISSING
        return
    for name in LOGS:
        yield from measured(name)
    for name in city_data.CITIES:
        site = city_data.localizer(name, "buildings_rough")
        yield from walks(name, "walks", site)
        yield from walks(name, "walks with an unknown clock", site, clock="unknown")
    # The rough maps are off by about a metre, which is twice the default.
    told = city_data.localizer_on(
        "munich", city_data.scene("munich", "buildings_rough"), map_error=1
    )
    yield from walks("munich", "walks with `map_error=1`", told)
