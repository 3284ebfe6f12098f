"""Real Wi-Fi and UWB logs, after `calibrate`. The peer is fitted to the truth, ours sees none."""

import warnings

import numpy as np
from timing import cpu_seconds
from tuned_peer import TunedMixture, lattice, outcome, summary

import firstpath as fp
import shared_data

# The receiver's height, or what it lies between.
HEIGHTS = {
    "intel-80mhz": 1.4,
    "office-1": 1.4,
    "office-2": 1.4,
    "yu-library": 0.0,
    "hymn-uwb": 3.3,
    "hanyang-1": 1.0,
    "labyrinth-1": 0.0,
    "inrol-1": (0.0, 3.0),
    "plaza-1": 0.0,
}
_PEER_EPOCHS = 600  # of a longer log, as the peer's grid is slow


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
    places = log.anchors[:, :2]
    if (np.ptp(truth[:, :2], axis=0) > 3 * np.ptp(places, axis=0)).any():  # a walk far outside
        places = np.vstack([places, truth[:, :2]])
    low, high = places.min(axis=0), places.max(axis=0)
    margin = 0.15 * max(high - low)
    grid = lattice(low - margin, high + margin, np.sqrt(np.prod(high - low + 2 * margin)) / 200)
    return TunedMixture(log.anchors, z, errors[np.isfinite(errors)], grid)


def calibrated(name, log, plan=None):
    """The localizer, the seconds that it took, and its warnings."""
    scene = plan and fp.read_footprints(shared_data.find(f"radio/{name}/{plan}"), crs="local")
    options = {"times": log.range_times, "z": HEIGHTS[name], "scene": scene}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return *cpu_seconds(fp.calibrate, log.anchors, log.ranges, **options), said


def rows():
    if not shared_data.find("radio/intel-80mhz/ranges.csv"):
        yield "real logs", "skipped: FIRSTPATH_TEST_DATA is not set"
        return
    for name in HEIGHTS:
        log, truth = read(name)
        located = np.isfinite(log.ranges).sum(axis=1) >= 4
        if located.sum() < 100:
            continue
        peer = peer_of(log, truth, truth[:, 2].mean())
        ranges, truth = log.ranges[located], truth[located, :2]
        some = slice(None, None, len(ranges) // _PEER_EPOCHS + 1)
        theirs = np.linalg.norm(peer.locate(ranges[some]) - truth[some], axis=1)
        for plan in (None, "walls.geojson", "plan.geojson")[: 3 if "office" in name else 1]:
            site, seconds, said = calibrated(name, log, plan)
            fixes = site.locate(ranges)
            scores = summary(*outcome(truth, fixes.mean, fixes.covariance), theirs)
            label = name + (f" with {plan}" if plan else "")
            yield label, f"{scores}; calibrated in {seconds:.1f} s, with {len(said)} warnings"
    log, _ = read("intel-80mhz")
    times = [
        cpu_seconds(fp.calibrate, log.anchors, np.resize(log.ranges, (count, 10)), z=1.4)[1]
        for count in (1000, 10_000)
    ]
    yield "`calibrate` of 1,000 and 10,000 epochs", "{:.1f} and {:.1f} s".format(*times)
