"""Localizers, trackers and calibrations at their limits and past them: sound, or refused."""

import pickle
from functools import cache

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
    z, count = draw(st.just(0) | spanning(1e-3, 1e4)), len(places)
    options = {
        "z": (z, z + draw(st.just(0) | st.just(0) | spanning(1e-6, 1000))),
        "range_scale": draw(st.just(1) | spanning(0.25, 4)),
        "offset_error": draw(st.just(0) | spanning(1e-6, 1e4)),
        "calibration_errors": draw(st.none() | spanning(1e-9, 1e9).map(np.ones((2, count, 4)).dot)),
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
        outlines = [origin + scale * np.add(*block) for block in blocks]
        height = spanning(1e-6, 1e9) | spanning(1, 50) | st.sampled_from([np.inf, np.nan])
        roofs = st.lists(height, min_size=len(blocks), max_size=len(blocks))
        options |= {
            "scene": attempt(fp.Scene, outlines, heights=draw(st.none() | roofs)),
            "clutter": draw(st.sampled_from([None, 0, 0.3, 1])),
            "map_shift": (draw(signs) * draw(st.just(0) | spanning(1e-3, 1e9)), 0),
            "frequency": draw(spanning(1e8, 1e12)),
            "margin_db": draw(st.just(0) | spanning(1, 60)),
            "map_error": draw(st.just(0) | spanning(1e-3, 20)),
            "bounces": draw(st.integers(0, 5)),
            "penetration": draw(st.sampled_from([0, 0, 0.3, 1])),
        }
    else:
        options |= {"model": fp.BooleanModel(draw(spanning(1e-3, 1e4)), 20), "penetration": 1}
    if draw(st.booleans()):
        options |= {"sight_distance": draw(spanning(0.1, 1e6)), "penetration": 1, "model": None}
        for name in "penetration_slope", "wall_bias", "wall_opacity":
            options[name] = draw(st.just(0) | spanning(1e-6, 100))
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
    is_finite = np.isfinite(places).all(axis=1)
    assert_array_equal(np.isfinite(site.gradient(places, **epoch)).all(axis=1), is_finite)
    if paths := attempt(site.paths, places[-1], 0):
        chances = [*paths.chance, paths.silence, paths.background, paths.through_walls]
        assert sum(chances) == pytest.approx(1, abs=0.02)
    if (fix := attempt(site.locate, **epoch, clock=clock)) and is_heard(epoch):
        assert_sound(fix, site)


def track(site, data):
    options = {"speed": data.draw(spanning(1e-3, 1e3)), "clock": data.draw(clocks)}
    optional = {
        "start": st.tuples(fuzzing.finite, fuzzing.finite),
        "search": st.integers(0, 3000),
        "acceleration": fuzzing.lengths,
        "error_memory": fuzzing.lengths,
    }
    options |= data.draw(st.fixed_dictionaries({}, optional=optional))
    tracker = attempt(fp.Tracker, site, particles=100, seed=0, **options)
    times = st.lists(st.floats(0, 20) | fuzzing.finite, min_size=2, max_size=6)
    has_heard, log, wheels = False, [], []
    for time in sorted(data.draw(times)) if tracker else ():
        epoch = data.draw(epochs(len(site.anchors)))
        if data.draw(st.booleans()):
            wheels.append((time, *data.draw(st.tuples(*[st.floats(-3, 3) | fuzzing.finite] * 2))))
            attempt(tracker.move, *wheels[-1])
        if fix := attempt(tracker.update, time, **epoch):
            log.append((time, epoch["ranges"]))
            if has_heard := has_heard or is_heard(epoch):
                assert_sound(fix, site)
                assert_sound(
                    attempt(tracker.predict, time + data.draw(fuzzing.lengths)) or fix, site
                )
                assert np.isfinite(tracker.particles.positions).all()
    if log:
        times, ranges = zip(*log, strict=True)
        options |= {"odometry": wheels, "smooth": data.draw(st.booleans()), "particles": 100}
        if walk := attempt(fp.track, site, times, ranges, seed=0, **options):
            is_known = np.isfinite(ranges).any(axis=1).cumsum() > 0
            assert np.isfinite([walk.mean[is_known], walk.covariance[is_known, 0]]).all()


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
    log = np.tile(log, (data.draw(st.sampled_from([1, 4])), 1))
    steps = st.floats(-1, 1) | fuzzing.lengths
    measured = {
        "times": steps.map(
            lambda step: step * np.arange(len(log)).clip(0, 1e300 / (abs(step) + 1))
        ),
        "angles": st.floats(-7, 7).map(lambda turn: np.where(np.isnan(log), np.nan, turn)),
        "clock": clocks,
    }
    settings = {
        "z": st.tuples(st.floats(-3, 0), spanning(1e-6, 1000)),
        "anchor_error": spanning(1e-9, 100),
        "range_scale": spanning(0.25, 4),
        "noise_std": spanning(1e-3, 1e4),
        "sight_distance": spanning(0.1, 1e6),
    }
    measured, settings = (
        data.draw(st.fixed_dictionaries({}, optional=each)) for each in (measured, settings)
    )
    if site := attempt(fp.calibrate, anchors, log, **measured, **settings):
        assert_sound(site.locate(log[np.isfinite(log).sum(axis=1).argmax()]), site)
        assert all(str(each) for each in fp.diagnose(site, log, **measured))


@cache
def calls():
    """Each function, with good values for its arguments."""
    site = open_site(penetration=1)
    epoch = {"ranges": distances(site, (3, 4)), "angles": None, "los": None}
    arguments = {
        name: getattr(site, name) for name in fp.Localizer.__annotations__ if name[0] != "_"
    }
    building = {"workers": 1, "executor": None, "progress": False}
    unheard = {"ranges": [[1, 2, None, None, None]], "times": [0], "angles": None, "clock": 0}
    learning = {"anchor_error": 0, "map_shift_error": 0, "seed": 0, "noise_std": 1}
    moving = {"localizer": site, "speed": 1, "clock": 0, "particles": 100, "seed": 0}
    moving |= dict.fromkeys(["start", "search", "acceleration", "error_memory"])
    walk = {"times": [0], "ranges": [epoch["ranges"]], "odometry": None, "smooth": True}
    particles = {"positions": [[1, 2]], **epoch, "clock": 0}
    plain = fp.Localizer(RING, 1, sight_distance=30, penetration=1)

    def on_a_new_tracker(method):
        def call(**arguments):
            tracker = fp.Tracker(site, particles=100, seed=0)
            tracker.update(0, **epoch), tracker.move(0, 0, 0)
            return method(tracker, **arguments)

        return call

    return [
        (fp.Localizer, arguments | building | {"model": CITY}),
        (plain.replace, {name: getattr(plain, name) for name in arguments if name != "model"}),
        (site.log_weights, particles | {"out": None}),
        (site.gradient, particles),
        (site.paths, {"position": [1, 2], "anchor": 0}),
        (site.locate, {**epoch, "clock": 0, "workers": 1, "progress": False}),
        (site.sample, {"positions": [1, 2], "seed": 0}),
        (fp.Tracker, moving),
        (on_a_new_tracker(fp.Tracker.update), {"time": 1, **epoch}),
        (on_a_new_tracker(fp.Tracker.move), {"time": 1, "distance": 1, "turn": 0}),
        (on_a_new_tracker(fp.Tracker.predict), {"time": 1}),
        (fp.track, moving | epoch | walk | {"progress": False}),
        (fp.calibrate, {"anchors": RING, **unheard, **learning, "z": 0, "scene": None}),
        (fp.diagnose, {"localizer": site, **unheard}),
    ]


@fuzz(800, st.integers(0, 10**4), fuzzing.junk | fuzzing.reals)
def test_one_senseless_argument(index, value):
    name_index, call_index = divmod(index, len(calls()))
    function, arguments = calls()[call_index]
    name = list(arguments)[name_index % len(arguments)]
    attempt(function, **{**arguments, name: value})
