"""Real Wi-Fi and UWB logs, after `calibrate`. The peer is fitted to the truth, ours sees none."""

import warnings

import numpy as np
from timing import cpu_seconds
from tuned_peer import TunedMixture, followed, lattice, outcome, summary

import firstpath as fp
import shared_data

HEIGHTS = {"intel-80mhz": 1.4, "hymn-uwb": 3.3, "yu-library": 0.0}


def read(name):
    folder = shared_data.find(f"radio/{name}/ranges.csv").parent
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        log = fp.read_log(folder / "anchors.csv", folder / "ranges.csv")
    table = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    truth = np.column_stack([table[axis] for axis in "xyz"])
    return log, truth[np.searchsorted(table["epoch"], log.epochs)]


def peer_of(log, truth, z):
    errors = log.ranges - np.linalg.norm(truth[:, np.newaxis] - log.anchors, axis=-1)
    low, high = log.anchors[:, :2].min(axis=0), log.anchors[:, :2].max(axis=0)
    margin = 0.15 * max(high - low)
    grid = lattice(low - margin, high + margin, np.sqrt(np.prod(high - low + 2 * margin)) / 200)
    return TunedMixture(log.anchors, z, errors[np.isfinite(errors)], grid)


def rows():
    if not shared_data.find("radio/intel-80mhz/ranges.csv"):
        yield "real logs", "skipped: FIRSTPATH_TEST_DATA is not set"
        return
    for name, z in HEIGHTS.items():
        log, truth = read(name)
        peer, truth = peer_of(log, truth, z), truth[:, :2]
        site, learning = cpu_seconds(fp.calibrate, log.anchors, log.ranges, z=z)
        fixes, locating = cpu_seconds(site.locate, log.ranges, workers=1)
        theirs = np.linalg.norm(peer.locate(log.ranges) - truth, axis=1)
        yield name, summary(*outcome(truth, fixes.mean, fixes.covariance), theirs)
        if name == "intel-80mhz":
            track = followed(fp.Tracker(site, seed=0), log.times, log.ranges)
            theirs = np.linalg.norm(peer.track(log.times, log.ranges) - truth, axis=1)
            yield f"{name}, tracked", summary(*outcome(truth, *track), theirs)
        _, longer = cpu_seconds(fp.calibrate, log.anchors, np.tile(log.ranges, (10, 1)), z=z)
        yield (
            f"{name}: `calibrate` over `locate` of 1,000 epochs",
            f"{learning / locating * len(truth) / 1000:.0f} times the time ({learning:.1f} s; "
            f"{longer:.1f} s for the log ten times over)",
        )
