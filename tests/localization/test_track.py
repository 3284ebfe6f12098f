"""Whole tracks: any pace, each range's own time, odometry, an open height, and smoothing."""

import math
import pickle
import signal
from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from firstpath._localization.track import reported_track
from processes import interrupted
from reference.kalman import kalman, transition
from scenes import box
from sites import RING, assert_same_fix, distances, first_paths, open_site, town
from tracks import (
    CAR,
    STILL,
    WALK,
    clear_site,
    errors,
    held,
    places_at,
    ranges_along,
    ring,
    wander,
    wheels,
)

HALL = clear_site(ring(30), 0.3)


def journey(site, times, motion=WALK, seed=0):
    """The path, the places at the epochs' mean times, and the ranges."""
    random, times = np.random.default_rng(seed), np.reshape(times, (len(times), -1))
    path = wander(random, times.max(), *motion)
    return path, places_at(path, times.mean(axis=1)), ranges_along(site, path, times, random)


def both(site, times, ranges, **options):
    return [fp.track(site, times, ranges, smooth=s, seed=0, **options) for s in (False, True)]


@pytest.mark.parametrize(("noise", "step"), [(1, 0.02), (1, 1), (0.15, 1)])
def test_a_linear_gaussian_case_is_kalman_s_and_rts_s(noise, step):
    """Far anchors make it linear, no range looks like an outlier, and the grid is fine enough."""
    anchors, random = ring(3000, 3), np.random.default_rng(0)
    times = np.r_[0, np.cumsum(random.uniform(0.5, 1.5, 39))] * step
    site = clear_site(anchors, noise, reach=5000, penetration_bias=0.01)
    _, places, ranges = journey(site, times)
    ranges[np.arange(1, 40, 2), random.integers(0, 3, 20)] = np.nan
    steps = []
    for seconds, place, epoch in zip(np.diff(times, prepend=0), places, ranges, strict=True):
        away = (place - anchors)[heard := np.isfinite(epoch)]
        lengths = np.linalg.norm(away, axis=1)
        h = np.pad(away / lengths[:, np.newaxis], ((0, 0), (0, 2)))
        linear = epoch[heard] - lengths + h[:, :2] @ place
        steps.append((*transition(seconds, 0.4, 100), h, noise**2 * np.eye(len(h)), linear))
    expected = kalman(np.array([0.5, 0, 0, 0]), np.diag([1, 1, 2, 2.0]), steps)
    known = {"start": (0.5, 0), "speed": 2, "acceleration": 0.4, "error_memory": 0, "search": 0}
    ours = both(site, times, ranges, particles=round(2000 / noise), **known)
    for fixes, (mean, covariance) in zip(ours, expected, strict=True):
        deviation = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        assert abs((np.hstack([fixes.mean, fixes.velocity]) - mean) / deviation).max() < 0.03
        scale = deviation[:, :2, np.newaxis] * deviation[:, np.newaxis, :2]
        assert abs((fixes.covariance - covariance[:, :2, :2]) / scale).max() < 0.03


@pytest.mark.parametrize(
    ("motion", "noise", "step", "most"),
    [
        (WALK, 0.02, 1, 1.05),
        (WALK, 0.02, 5, 1.05),
        (WALK, 0.1, 20, 1.05),
        (WALK, 0.3, 0.01, 0.45),
        (CAR, 1, 0.1, 0.7),
        (CAR, 1, 1, 1.05),
        (STILL, 0.3, 0.1, 0.45),
    ],
)
def test_any_pace_is_no_worse_than_single_fixes(motion, noise, step, most):
    site = clear_site(ring(max(30, 2 * motion[2])), noise, reach=1000)
    times = step * np.arange(max(200, 15 // step) if step < 5 else 40)
    _, places, ranges = journey(site, times, motion)
    some = slice(None, None, 1 + len(times) // 200)
    single = errors(site.locate(ranges[some], workers=1), places[some]).mean()
    for fixes in both(site, times, ranges):
        assert errors(fixes, places).mean() < most * single
        assert held(fixes, places).mean() > 0.8


def test_it_finds_a_car_s_velocity():
    site, times = clear_site(ring(240), 1.0, reach=1000), np.arange(0, 20, 0.1)
    path, _, ranges = journey(site, times, CAR)
    velocity = (places_at(path, times + 0.02) - places_at(path, times)) / 0.02
    tracked, smoothed = (abs(f.velocity - velocity)[20:].mean() for f in both(site, times, ranges))
    assert smoothed < 0.5 * tracked < 0.75


def test_a_track_is_a_tracker_s_fixes():
    times = np.arange(12)[:, np.newaxis] + np.arange(6) / 6
    path, _, ranges = journey(HALL, times)
    ranges[3], ranges[5, :4] = np.nan, np.nan
    odometry = wheels(path, np.random.default_rng(1), every=1)
    whole = fp.track(HALL, times, ranges, odometry=odometry, seed=3)
    tracker = fp.Tracker(HALL, seed=3)
    for k, epoch in enumerate(zip(times, ranges, strict=True)):
        if k > 0:
            tracker.move(*odometry[k - 1])
        tracker = pickle.loads(pickle.dumps(tracker))
        fix = tracker.update(*epoch)
        assert_array_equal([fix.mean, fix.velocity], [whole.mean[k], whole.velocity[k]])
    smoothed = [fp.track(HALL, times, ranges, smooth=True, seed=seed) for seed in (3, 3, 4)]
    assert_same_fix(*smoothed[:2])
    assert smoothed[0].mean[0, 0] != smoothed[2].mean[0, 0]


@pytest.mark.parametrize("clock", [0.0, "unknown"])
def test_anchors_that_are_polled_in_turn(clock):
    site, times = clear_site(ring(30), 0.05), 0.6 * np.arange(600).reshape(-1, 6) / 6
    _, places, ranges = journey(site, times)
    stamped = fp.track(site, times.mean(axis=1), ranges, clock=clock, seed=0)
    for fixes in both(site, times, ranges, clock=clock):
        assert errors(fixes, places)[5:].mean() < 0.5 * errors(stamped, places)[5:].mean()
        assert held(fixes, places)[5:].mean() > 0.75


def test_epochs_may_overlap():
    times = np.arange(100)[:, np.newaxis] / 2 + np.linspace(0, 0.7, 6)
    _, places, ranges = journey(HALL, times)
    for fixes in both(HALL, times, ranges):
        assert errors(fixes, places).mean() < 0.25


def test_what_repeated_errors_take_away_does_not_depend_on_the_grouping():
    times, options = np.arange(0, 10, 0.5), {"acceleration": 0.5, "seed": 0, "start": (0, 0)}
    _, _, ranges = journey(HALL, times)
    whole = fp.track(HALL, times, ranges, error_memory=1, **options)
    tracker = fp.Tracker(HALL, error_memory=1, **options)
    for time, epoch in zip(times, ranges, strict=True):
        for anchor, value in enumerate(epoch):
            fix = tracker.update(time, {anchor: value})
    assert_allclose(fix.mean, whole.mean[-1], atol=0.02)
    assert_allclose(np.trace(fix.covariance), np.trace(whole.covariance[-1]), rtol=0.05)
    independent = fp.track(HALL, times, ranges, error_memory=0, **options)
    assert np.trace(fix.covariance) > 2 * np.trace(independent.covariance[-1])


def test_it_learns_whether_errors_repeat():
    times, random = np.arange(0, 40, 0.1), np.random.default_rng(0)
    _, places, white = journey(HALL, times)
    noise = random.normal(0, 0.3 / 15**0.5, (414, 6))
    slow = distances(HALL, places) + sum(noise[k : k + 400] for k in range(15))
    tight, wide = (fp.track(HALL, times, ranges, seed=0) for ranges in (white, slow))
    assert 0.8 < held(tight, places).mean() < 0.97
    naive = fp.track(HALL, times, slow, seed=0, error_memory=0)
    assert held(wide, places).mean() > held(naive, places).mean() + 0.2


def one_by_one(count, step, seed=0):
    """A walk with one range an epoch."""
    times = step * np.arange(count)
    path, places, ranges = journey(HALL, times, seed=seed)
    ranges[np.arange(count)[:, np.newaxis] % 6 != np.arange(6)] = np.nan
    return times, path, places, ranges


@pytest.mark.parametrize("seed", range(3))
def test_one_range_at_a_time_from_no_start_and_after_being_carried_off(seed):
    times, _, places, ranges = one_by_one(120, 0.2, seed)
    places[60:] += (-15, 12)
    ranges[60:] = distances(HALL, places[60:]) + 0 * ranges[60:]
    tracked, smoothed = (errors(fixes, places) for fixes in both(HALL, times, ranges))
    assert tracked[np.r_[12:60, 78:120]].max() < 1.5
    assert smoothed[np.r_[3:55, 78:120]].max() < 1


def test_odometry_of_unknown_heading_scale_and_drift():
    times, path, places, ranges = one_by_one(300, 0.47)
    odometry = wheels(path, np.random.default_rng(1))
    without, aided = both(HALL, times, ranges), both(HALL, times, ranges, odometry=odometry)
    for plain, fixes in zip(without, aided, strict=True):
        assert errors(fixes, places)[30:].mean() < 0.6 * errors(plain, places)[30:].mean()
        assert held(fixes, places)[30:].mean() > 0.8
    ranges[250:280] = np.nan  # for 14 s
    assert errors(fp.track(HALL, times, ranges, odometry=odometry, seed=0), places)[279] < 1.5


@pytest.mark.parametrize("fault", ["spin", "jam", "gap", "false turn"])
def test_it_recovers_from_faults_of_the_odometry(fault):
    times = np.arange(0, 60, 0.5)
    path, places, ranges = journey(HALL, times)
    odometry = wheels(path, np.random.default_rng(1))
    during = (odometry[:, 0] > 25) & (odometry[:, 0] < 35)
    odometry[during, 1:] *= {"spin": (4, 1), "jam": (0, 0)}.get(fault, 1)
    odometry[300, 2] += 2 * (fault == "false turn")
    odometry = odometry[~during] if fault == "gap" else odometry
    for fixes in both(HALL, times, ranges, odometry=odometry):
        assert errors(fixes, places).max() < 1.5
        assert errors(fixes, places)[90:].mean() < 0.2


def test_an_open_height():
    anchors = np.column_stack([ring(8), [0.3, 3.5] * 3])
    site, times = clear_site(anchors, 0.05, z=(0, 3), reach=40), np.arange(0, 30, 0.1)
    random = np.random.default_rng(0)
    places = places_at(wander(random, 30, (0.3, 0.6), 0.3, 2), times)
    places = np.column_stack([places, heights := 1.5 + np.sin(times / 3)])
    ranges = random.normal(np.linalg.norm(places[:, np.newaxis] - anchors, axis=-1), 0.05)
    single = abs(site.locate(ranges[::5], workers=1).z - heights[::5]).mean()
    for fixes, most in zip(both(site, times, ranges), (0.75, 0.45), strict=True):
        assert abs(fixes.z - heights).mean() < most * single
        assert 0.5 < np.std((fixes.z - heights) / fixes.z_std) < 1.5
    tracker = fp.Tracker(site, seed=0)
    tracker.update(0, ranges[0])
    assert_allclose(tracker.particles.positions.mean(axis=0), places[0], atol=0.3)


@pytest.mark.parametrize(("z", "mean", "deviation"), [((0, 2.5), 1, 0), ((0, 6), 3, 2)])
def test_anchors_in_one_plane_leave_a_mirror_image(z, mean, deviation):
    anchors = np.column_stack([ring(6), np.full(6, 3)])
    ranges = np.tile(np.linalg.norm(anchors - (1, 2, 1), axis=1), (6, 1))
    for fixes in both(clear_site(anchors, 0.05, z=z, reach=40), range(6), ranges):
        assert_allclose(fixes.z, mean, atol=0.2 + deviation / 2)
        assert_allclose(fixes.z_std, deviation, atol=0.3)


def test_a_height_that_is_all_but_known():
    with pytest.raises(ValueError, match="above the lowest by 1 mm to 1000 m"):
        clear_site(ring(30), 0.3, z=(0, 1e-300))
    site = clear_site(ring(30), 0.3, z=(0, 1e-3))
    for fixes in both(site, range(5), np.full((5, 6), 30.0)):
        assert errors(fixes, (0, 0)).max() < 0.3
        assert np.isfinite([*fixes.z_std, *fixes.covariance.ravel()]).all()


def test_what_comes_later_settles_which_side_it_was():
    site = clear_site([(-20, 0), (20, 0), (0, 40)], 0.3, reach=100)
    places = np.column_stack([np.linspace(-10, 10, 30), np.full(30, -15)])
    ranges = np.random.default_rng(0).normal(distances(site, places), 0.3)
    ranges[:25, 2] = np.nan
    tracked, smoothed = both(site, range(30), ranges)
    assert errors(tracked, places)[:25].min() > 5
    assert errors(smoothed, places).max() < 1
    unsettled = fp.track(site, range(25), ranges[:25], smooth=True, seed=0)
    assert held(unsettled, places[:25]).all()
    assert_allclose(abs(unsettled.mode[:, 1]), 15, atol=1)


@pytest.mark.parametrize("kind", ["ranges", "angles", "clock"])
def test_smoothing_a_walk_round_a_block(kind):
    site, random = town(), np.random.default_rng(2)
    places = np.array([(x, 1) for x in range(0, 50, 2)] + [(50, y) for y in range(1, 50, 2)])
    ranges, options = random.normal([first_paths(site, place) for place in places], 1), {}
    if kind == "clock":
        ranges += (clocks := random.uniform(-1e4, 1e4, 50))[:, np.newaxis]
        options["clock"] = "unknown"
    if kind == "angles":
        x, y = np.moveaxis(site.anchors[:, :2] - places[:, np.newaxis], -1, 0)
        is_direct = site.scene.trace(site.anchors[:, :2], places[:, np.newaxis]).los
        options["angles"] = np.where(is_direct, random.normal(np.arctan2(y, x), 0.05), np.nan)
    tracked, smoothed = both(site, range(50), ranges, **options)
    assert errors(smoothed, places).mean() < min(1, 0.8 * errors(tracked, places).mean())
    assert_allclose(smoothed.clock, clocks if kind == "clock" else 0, rtol=0, atol=3)


@pytest.mark.parametrize("clock", [0.0, "unknown"])
@pytest.mark.filterwarnings("ignore:the map explains only 4.0 ranges")
def test_the_errors_of_reflected_paths_do_not_average_out(clock):
    """Each anchor is hidden, and heard off one wall. Their errors move the fix as in one epoch."""
    turns = np.exp(2j * np.pi * np.array([0, 0.24, 0.49, 0.76]))

    def turned(points):
        return (turns[:, np.newaxis] * (np.array(points) @ (1, 1j))).view(float).reshape(4, -1, 2)

    scene = fp.Scene([*turned(box(18, -3, 22, 3)), *turned(box(12, 12, 28, 14))])
    site = fp.Localizer(turned([(40, 0)])[:, 0], 0.5, scene=scene, reach=60, workers=1)
    length, deviation, shared = math.hypot(40, 24), 1.4 * 0.5 + 0.2, 0.8 * 0.5
    gradients = turned([(-40, -24)])[:, 0] / length
    if clock == "unknown":
        gradients = np.column_stack([gradients, np.ones(4)])
    expected = deviation**2 * np.linalg.inv(gradients.T @ gradients)[:2, :2] + shared**2 * np.eye(2)
    ranges = np.random.default_rng(0).normal(length, 0.5, (300, 4))
    known = {"start": (0, 0), "acceleration": 1e-4, "speed": 1e-3, "particles": 500}
    tracked, smoothed = both(site, range(300), ranges, clock=clock, **known)
    for covariance in tracked.covariance[-1], smoothed.covariance[150]:
        assert_allclose(covariance, expected, atol=0.03)
    if clock == 0:  # a first fix has those errors already
        alone = site.locate(ranges[0]).covariance
        assert_allclose(fp.Tracker(site, seed=0).update(0, ranges[0]).covariance, alone, atol=0.15)


def test_a_log_longer_than_the_smoother_s_window_has_no_seam():
    times = np.arange(34_000) / 100
    _, places, ranges = journey(site := clear_site(ring(30, 3), 0.3), times)
    fixes = fp.track(site, times, ranges, smooth=True, particles=100, acceleration=0.4, seed=0)
    assert errors(fixes, places).mean() < 0.05
    assert abs(np.diff(fixes.mean, 2, axis=0))[100:].max() < 0.002


def test_epochs_before_anything_is_heard_and_without_a_time():
    times = np.tile(np.arange(6.0)[:, np.newaxis], 6)
    _, places, ranges = journey(HALL, times)
    ranges[[0, 2, 3]], times[3] = np.nan, np.nan
    for fixes in both(HALL, times, ranges):
        assert np.isnan(fixes.mean[:, 0]).tolist() == [True, False, False, True, False, False]
        assert math.dist(fixes.mean[5], places[5]) < 1
    for fixes in both(HALL, [], np.empty((0, 6))):
        assert fixes.mean.shape == fixes.velocity.shape == (0, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [0, 2, 1]}, "times must not run backwards from 2 s, got 1"),
        ({"times": [0, 1]}, r"times must have shape \(3,\) or \(3, 5\)"),
        ({"times": [0, 1, math.nan]}, "time must be finite"),
        ({"ranges": np.ones(5)}, r"ranges must have shape \(E, 5\)"),
        ({"odometry": [0, 1, 0]}, r"odometry must have shape \(K, 3\)"),
        ({"odometry": [(1, 0, 0), (0, 0, 0)]}, "odometry's times must not run backwards"),
        ({"odometry": [(1, math.nan, 0)]}, "distance must"),
        ({"odometry": [(1, 0, math.inf)]}, "turn must"),
    ],
)
def test_a_bad_log_is_refused(changes, message):
    log = {"times": range(3), "ranges": distances(open_site(), RING[:3] / 2)}
    with pytest.raises(ValueError, match=message):
        fp.track(open_site(), **log | changes)


def test_progress(capsys):
    fp.track(HALL, range(3), journey(HALL, range(3))[2], progress=True)
    assert "tracking" in capsys.readouterr().err
    steps = []
    reported_track(HALL, range(300), np.full((300, 6), np.nan), steps.append, smooth=True)
    assert sum(steps) == 300 > max(steps)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_stops_a_track():
    setup = (
        "site = fp.Localizer([(0, 0), (6, 0), (0, 8)], 0.1, penetration=1, sight_distance=9)\n"
        "log = np.arange(1e6), np.full((10**6, 3), 5.0)\n"
    )
    works = ["fp.track(site, *log)", "fp.track(site, *log, smooth=True)"]
    assert interrupted(setup, works) == works


def odd_log(seed):
    """A site, a log and settings, each anywhere within its limits."""
    random = np.random.default_rng(seed)

    def spanning(low, high, *shape):
        return 10 ** random.uniform(low, high, shape or None)

    size, count, origin = spanning(0, 3), random.integers(1, 7), random.choice([0, 5e6])
    anchors = random.uniform(-size, size, (count, 3)) * (1, 1, 0.1) + (origin, origin, 0)
    place = {"reach": 4 * size, "angle_std": spanning(-2.5, 0)}
    place["z"] = (0, spanning(-2, 2)) if random.random() < 0.4 else 1
    place["bounds"] = origin + size * np.array([-1, -1, 1, 0]) if random.random() < 0.3 else None
    site = clear_site(anchors, spanning(-2.5, 1), sight_distance=spanning(0, 4), **place)
    steps = random.choice([0, spanning(-4, 1), spanning(-4, 1), spanning(0, 9)], 25)
    times = np.cumsum(steps)[:, np.newaxis] + random.uniform(0, random.choice([0, 2]), count)
    places = origin + np.cumsum(random.normal(0, size * spanning(-4, 0), (25, 1, 2)), axis=0)
    ranges = np.linalg.norm(places - anchors[:, :2], axis=-1)
    ranges *= random.choice([1, -1, 1e300, 1e4], ranges.shape, p=[0.94, 0.02, 0.02, 0.02])
    ranges[1:][random.random((24, count)) < random.random()] = np.nan
    times[:] = np.where(np.isnan(ranges).any(), times[:, :1], times)
    options = {"speed": spanning(-3, 3), "particles": random.choice([100, 500])}
    moves = random.normal(0, 1, (25, 2)) * (spanning(-3, 5), spanning(-3, 2))
    extras = {
        "clock": "unknown",
        "angles": random.uniform(-3, 3, ranges.shape),
        "odometry": np.column_stack([np.cumsum(steps), moves]),
        "start": origin + random.normal(0, spanning(0, 5), 2),
        "acceleration": spanning(-6, 3),
    }
    return site, times, ranges, options | {k: v for k, v in extras.items() if random.random() < 0.3}


@pytest.mark.filterwarnings("ignore:the (ranges|anchors) are")
def test_any_log_gives_sound_fixes():
    for seed in range(150):
        site, times, ranges, options = odd_log(seed)
        for fixes in both(site, times, ranges, **options):
            for name in "mean", "mode", "covariance", "velocity", "z", "z_std":
                assert np.isfinite(getattr(fixes, name)).all(), (seed, name)
            assert (np.linalg.eigvalsh(fixes.covariance) > 0).all(), seed


@pytest.mark.parametrize(
    ("anchors", "clock", "warns"),
    [
        ([0, 5], 0.0, True),
        ([0, 0, 0, 5], 0.0, True),
        (range(6), 0.0, False),
        (range(5), "unknown", True),
    ],
    ids=["two", "two masts", "six", "five differences"],
)
def test_it_warns_if_a_map_explains_too_few_ranges(anchors, clock, warns):
    site = town()
    site = site.replace(anchors=site.anchors[list(anchors)])
    ranges = [first_paths(site, (x, 0)) for x in range(30)]
    with pytest.warns(UserWarning, match="the map explains only") if warns else nullcontext():
        fp.track(site, range(30), ranges, clock=clock, seed=0)
