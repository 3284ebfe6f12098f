"""Localizers, trackers and calibrations at their limits and past them: sound, or refused."""

import pickle

import numpy as np
import pytest
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import firstpath as fp
import fuzzing
from fuzzing import attempt, fuzz, spanning
from scenes import lattice, shapes
from sites import CITY, RING, distances, open_site, town

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of units, roofs and short logs

signs = st.sampled_from([1, 1, -1])
missing = st.just(np.nan)
lengths = st.floats(0, 300) | st.floats(0, 300) | missing | fuzzing.finite | fuzzing.lengths
clocks = st.sampled_from([0.0, "unknown", "unknown"]) | fuzzing.finite


def epochs(count):
    def row(values):
        return st.lists(values, min_size=count, max_size=count)

    angles, flags = st.floats(-7, 7) | missing, st.sampled_from([None, True, False])
    parts = {"angles": st.none() | row(angles), "los": st.none() | row(flags)}
    return st.fixed_dictionaries({"ranges": row(lengths), **parts})


def is_heard(epoch):
    return not np.isnan([*epoch["ranges"], *(epoch["angles"] or ())]).all()


def assert_sound(fix, site):
    assert np.isfinite([*fix.mean, *fix.mode, *fix.covariance.flat]).all()
    spreads = np.linalg.eigvalsh(fix.covariance)
    assert spreads[0] >= -1e-9 * spreads[1]
    assert 0 <= fix.unexplained <= len(site.anchors)
    if site.bounds:
        slack = 1e-6 + 1e-12 * np.abs(site.bounds).max()
        for place in fix.mean, fix.mode:
            assert np.all((site.bounds[:2] <= place + slack) & (place - slack <= site.bounds[2:]))


@st.composite
def sites(draw, has_map):
    """Of any size and anywhere. Without a map, it is of the kind that needs no table."""
    scale = draw(spanning(0.01, 1e3))
    origin = np.array([draw(signs) * draw(st.just(0) | spanning(1, 1e9)) for _ in "xy"])
    places = origin + scale * np.array(draw(st.lists(lattice, min_size=1, max_size=4)))
    options = {
        "z": draw(st.just(0) | spanning(1e-3, 1e4)),
        "reach": draw(spanning(1, 5000)),
        "offsets": draw(signs) * draw(st.just(0) | spanning(1e-3, 1e9)),
        "angle_std": draw(spanning(1e-4, 1)),
        "angles_at": draw(st.sampled_from(["receiver", "anchor"])),
        "penetration_bias": draw(spanning(1e-3, 1e4)),
    }
    if draw(st.booleans()):
        corner = origin + draw(lattice) * np.array(draw(spanning(1e-3, 1e6)))
        options["bounds"] = (*corner, *(corner + [draw(spanning(2e-3, 1e8)) for _ in "xy"]))
    if has_map:
        blocks = draw(st.lists(st.tuples(shapes, lattice), max_size=4))
        options |= {
            "scene": attempt(fp.Scene, [origin + scale * np.add(*block) for block in blocks]),
            "map_error": draw(st.just(0) | spanning(1e-3, 20)),
            "bounces": draw(st.integers(0, 5)),
            "penetration": draw(st.sampled_from([0, 0, 0.3, 1])),
        }
    else:
        options |= {"model": fp.BooleanModel(draw(spanning(1e-3, 1e4)), 20), "penetration": 1}
    return attempt(fp.Localizer, places, draw(spanning(1e-3, 1e4)), **options)


def exercise(site, data):
    epoch, clock = data.draw(epochs(len(site.anchors))), data.draw(clocks)
    places = np.vstack([site.anchors[:, :2], data.draw(st.lists(fuzzing.points, min_size=1))])
    weights = site.log_weights(places, **epoch)
    assert_array_equal(
        np.where(np.isfinite(places).all(axis=1), 0, -np.inf),
        np.where(np.isfinite(weights), 0, weights),
    )
    assert_array_equal(pickle.loads(pickle.dumps(site)).log_weights(places, **epoch), weights)
    assert not np.isinf(site.sample(places, seed=0)).any()
    if (fix := attempt(site.locate, **epoch, clock=clock)) and is_heard(epoch):
        assert_sound(fix, site)


def track(site, data):
    options = {"speed": data.draw(spanning(1e-3, 1e3)), "clock": data.draw(clocks)}
    tracker = attempt(fp.Tracker, site, particles=100, seed=0, **options)
    times = st.lists(st.floats(0, 20) | fuzzing.finite, min_size=2, max_size=6)
    has_heard = False
    for time in sorted(data.draw(times)) if tracker else ():
        epoch = data.draw(epochs(len(site.anchors)))
        fix, has_heard = tracker.update(time, **epoch), has_heard or is_heard(epoch)
        if has_heard:
            assert_sound(fix, site)


@fuzz(3, fuzzing.possible(sites(has_map=True)), st.data())
def test_sites_with_a_map(site, data):
    exercise(site, data)
    track(site, data)


@fuzz(30, fuzzing.possible(sites(has_map=False)), st.data())
def test_sites_without_one(site, data):
    exercise(site, data)
    track(site, data)


@fuzz(6, st.sampled_from([town, open_site]), st.data())
def test_ordinary_sites(site, data):
    exercise(site(), data)
    track(site(), data)


@fuzz(8, spanning(1e-3, 1e4), st.lists(lattice, min_size=3, max_size=5), st.data())
def test_calibrations(scale, anchors, data):
    anchors = scale * np.array(anchors, dtype=float)
    walk = scale * np.array(data.draw(st.lists(lattice, min_size=1, max_size=12)))
    log = np.linalg.norm(walk[:, np.newaxis] - anchors, axis=-1)
    log += data.draw(signs) * data.draw(st.just(0) | fuzzing.lengths)
    for index, value in data.draw(st.lists(st.tuples(st.integers(0, 99), lengths), max_size=5)):
        log.flat[index % log.size] = value
    if site := attempt(
        fp.calibrate, anchors, np.tile(log, (data.draw(st.sampled_from([1, 4])), 1))
    ):
        assert_sound(site.locate(log[np.isfinite(log).sum(axis=1).argmax()]), site)


def calls():
    """Each function, with good values for its arguments."""
    site = open_site(penetration=1)
    epoch = {"ranges": distances(site, (3, 4)), "angles": None, "los": None}
    arguments = {
        name: getattr(site, name) for name in fp.Localizer.__annotations__ if name[0] != "_"
    }
    building = {"workers": 1, "executor": None, "progress": False}
    unheard = {"anchors": RING, "ranges": [[1, 2, None, None, None]]}
    return [
        (fp.Localizer, arguments | building | {"model": CITY}),
        (site.log_weights, {"positions": [[1, 2]], **epoch, "clock": 0, "out": None}),
        (site.locate, {**epoch, "clock": 0, "workers": 1, "progress": False}),
        (site.sample, {"positions": [1, 2], "seed": 0}),
        (fp.Tracker, {"localizer": site, "speed": 1, "clock": 0, "particles": 100, "seed": 0}),
        (fp.Tracker(site, particles=100, seed=0).update, {"time": 0, **epoch}),
        (fp.calibrate, {**unheard, "seed": 0}),
    ]


@fuzz(400, st.integers(0, 10**4), fuzzing.junk | fuzzing.reals)
def test_one_senseless_argument(index, value):
    name_index, call_index = divmod(index, len(calls()))
    function, arguments = calls()[call_index]
    name = list(arguments)[name_index % len(arguments)]
    attempt(function, **{**arguments, name: value})
