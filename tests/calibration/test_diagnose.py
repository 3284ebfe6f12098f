"""`diagnose` names each fault, and `calibrate` warns of it. A sound log gets neither."""

import pickle

import numpy as np
import pytest

import firstpath as fp
from drawn_sites import Z, drawn
from firstpath._calibration.excerpt import Epochs
from firstpath._calibration.stuck import without_stuck
from sites import BLOCKS, LAMPS, town

LOG = drawn(0, blocked=0.1)


def localizer(log, **changes):
    law = {"sight_distance": 100, "penetration": 1, "penetration_bias": 15 * log.noise}
    return fp.Localizer(log.anchors, **{"noise_std": log.noise, "z": Z, **law, **changes})


def found(log, **changes):
    return [(f.kind, f.anchors) for f in fp.diagnose(localizer(log, **changes), log.ranges)]


def with_column(column, values, rows=slice(None)):
    ranges = LOG.ranges.copy()
    ranges[rows, column] = values
    return LOG.but(ranges=ranges)


def in_a_line():
    anchors = np.column_stack([np.linspace(-2, 22, 5), np.full(5, -1), np.full(5, 2.5)])
    lengths = np.linalg.norm(LOG.walk[:, np.newaxis] - anchors, axis=-1)
    noise = np.random.default_rng(0).normal(0, LOG.noise, lengths.shape)
    return LOG.but(anchors=anchors, ranges=lengths + noise)


WILD = np.random.default_rng(1).uniform(1, 25, LOG.ranges.shape)
FAULTS = {
    "feet": (LOG.but(ranges=LOG.ranges / 0.3048), "units", (), "3.28 times .* feet"),
    "there and back": (LOG.but(ranges=2 * LOG.ranges), "units", (), "there and back"),
    "differences": (LOG.but(ranges=LOG.ranges - LOG.ranges[:, :1]), "clock", (), "--clock"),
    "sea level": (LOG.but(anchors=LOG.anchors + np.array([0, 0, 412])), "height", (), "level"),
    "a climb": (drawn(0, size=10, noise=0.04, heights=(0, 7)), "height", (), "heights from"),
    "moved": (
        LOG.but(anchors=LOG.anchors + np.outer(np.arange(6) == 2, (2, -1.5, 0))),
        "misplaced",
        (2,),
        r"-[12]\.\d m along x and \+1\.\d m along y",
    ),
    "swapped": (LOG.but(anchors=LOG.anchors[[0, 1, 2, 4, 3, 5]]), "swapped", (3, 4), "exchange"),
    "stuck": (with_column(1, LOG.ranges[39, 1], slice(40, 80)), "stuck", (1,), "in 40 epochs"),
    "dead": (with_column(3, 0.0), "stuck", (3,), "at 0 in 120 ranges"),
    "a code": (with_column(5, -1.0, slice(0, None, 6)), "stuck", (5,), "at -1 in 20 ranges"),
    "one wild": (with_column(4, WILD[:, 4]), "unexplained", (4,), "mostly unexplained"),
    "all wild": (LOG.but(ranges=WILD), "misfit", (), "no position"),
    "a line": (in_a_line(), "collinear", (0, 1, 2, 3, 4), "mirror"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named(name):
    log, kind, anchors, words = FAULTS[name]
    assert found(log) == [(kind, anchors)]
    with pytest.warns(UserWarning, match=words) as said:
        fp.calibrate(log.anchors, log.ranges, z=Z)
    assert [each.filename for each in said] == [__file__]


@pytest.mark.parametrize(("seed", "blocked"), [(1, 0), (2, 0.3), (3, 0.6), (4, 0.95)])
def test_a_sound_log_has_no_finding_however_many_links_are_blocked(seed, blocked):
    log = drawn(seed, blocked=blocked, count=4 + seed)
    site = fp.calibrate(log.anchors, log.ranges, times=log.times, z=Z)
    assert fp.diagnose(site, log.ranges) == ()


def test_a_range_that_is_cut_off_or_coarse_is_no_code():
    nearest = LOG.ranges.min(axis=0).max() + 1
    for ranges in np.maximum(LOG.ranges - nearest, 0), LOG.ranges.round(1):
        assert not any("stuck at" in str(each) for each in without_stuck(Epochs(ranges))[1])


def short_walk(images):
    """Of 40 m among anchors 150 m off, the first of which are heard by way of a wall alone."""
    log, random = drawn(2, count=6, size=200, epochs=60, noise=1), np.random.default_rng(0)
    walk = np.linspace((80, 50, Z), (120, 60, Z), 60)
    sources = log.anchors.copy()
    sources[:images, :2] += 0.3 * (sources[:images, :2] - (100, 55)) + random.normal(
        0, 15, (images, 2)
    )
    ranges = random.normal(np.linalg.norm(walk[:, np.newaxis] - sources, axis=-1), 1)
    return log.but(walk=walk, ranges=ranges, times=np.arange(60.0))


def test_reflections_that_last_through_a_short_walk_are_not_taken_for_a_fault():
    log = short_walk(4)
    assert found(log) == [("reflections", ())]
    assert found(short_walk(0)) == []


def test_feet_are_located_all_the_same():
    log = FAULTS["feet"][0]
    with pytest.warns(UserWarning, match="feet"):
        site = fp.calibrate(log.anchors, log.ranges, z=Z)
    assert log.outcome(site.locate(log.ranges))[0] < 0.15


def test_bounds_on_one_side_settle_a_line():
    assert found(in_a_line(), bounds=(-5, -1, 25, 15)) == []


def test_bounds_that_cut_the_walk():
    assert found(LOG, bounds=(0, 0, 12, 12)) == [("bounds", ())]


@pytest.mark.parametrize("change", [{"offsets": 1.0}, {"noise_std": 0.01}])
def test_a_localizer_that_does_not_suit_the_log(change):
    assert found(LOG, **change) == [("calibration", ())]


def test_a_map_in_another_frame():
    scene, random = fp.Scene(BLOCKS), np.random.default_rng(1)
    places = random.uniform(-55, 105, (500, 2))
    site = fp.Localizer(LAMPS, 0.5, scene=scene, z=1.5)
    ranges = site.sample(places[~scene.contains(places)], seed=random)
    assert fp.diagnose(site, ranges) == ()
    assert [f.kind for f in fp.diagnose(site.replace(map_shift=(22, 17)), ranges)] == ["map"]


def test_a_map_doubts_all_the_sectors_of_a_mast_that_it_does_not_explain():
    site, random = town(), np.random.default_rng(1)
    places = random.uniform(-55, 105, (400, 2))
    ranges = site.sample(places[~site.scene.contains(places)], seed=random)[:, [*range(6), 5]]
    ranges[:, 5:] *= random.uniform(0.2, 0.8, (len(ranges), 1))
    site = site.replace(anchors=LAMPS[[*range(6), 5]], clutter=0.2)
    assert [(f.kind, f.anchors) for f in fp.diagnose(site, ranges)] == [("unexplained", (5, 6))]


def test_a_finding_is_a_value():
    (finding,) = fp.diagnose(localizer(LOG), LOG.ranges * 1000)
    assert finding.kind == "units"
    assert "millimetres" in str(finding)
    assert pickle.loads(pickle.dumps(finding)) == finding
    assert fp.diagnose(localizer(LOG), LOG.ranges * np.nan) == ()
    with pytest.raises(TypeError, match="localizer must be a Localizer"):
        fp.diagnose(None, LOG.ranges)
