import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from scenes import box
from sites import RING, assert_same_fix, distances, first_paths, grid, moments, open_site, town
from tracks import clear_site, ring

SILENCE = np.full(5, np.nan)


def walk(site, seconds=30, seed=0, start=(-20, 10), velocity=(1.2, -0.5)):
    """Uneven times, the places then, and noisy direct ranges."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(0, seconds, seconds))
    places = start + np.outer(times, velocity)
    return times, places, random.normal(distances(site, places), site.noise_std)


def follow(tracker, times, log):
    return [tracker.update(time, ranges) for time, ranges in zip(times, log, strict=True)]


def misses(fixes, places):
    return np.linalg.norm([fix.mean for fix in fixes] - places, axis=1)


def test_it_beats_single_fixes_and_knows_its_error():
    site = open_site(3.0)
    times, places, log = walk(site, 60)
    fixes = follow(fp.Tracker(site, seed=1), times, log)
    alone = np.linalg.norm(site.locate(log).mean - places, axis=1)
    assert misses(fixes, places).mean() < 0.8 * alone.mean()
    squares = [
        (fix.mean - place) @ np.linalg.solve(fix.covariance, fix.mean - place)
        for fix, place in zip(fixes, places, strict=True)
    ]
    assert 0.4 < np.mean(squares) < 3  # 2 if exact; it allows for errors that repeat


@pytest.mark.parametrize("seed", range(8))
def test_a_coasting_mode_is_near_the_mean_of_a_round_cloud(seed):
    site = open_site(3.0)
    times, _, log = walk(site, 10, seed)
    tracker = fp.Tracker(site, seed=seed)
    follow(tracker, times, log)
    fix = tracker.update(times[-1] + 5, SILENCE)
    assert np.linalg.norm(fix.mode - fix.mean) < 0.3 * np.sqrt(np.trace(fix.covariance))


@pytest.mark.parametrize("count", [1, 2])
def test_the_first_mode_explains_ranges_that_leave_many_places(count):
    site = town()
    ranges = first_paths(site, (20, 1))
    ranges[np.flatnonzero(np.isfinite(ranges))[count:]] = np.nan
    best = site.log_weights([site.locate(ranges).mode], ranges)
    modes = [fp.Tracker(site, seed=seed).update(0, ranges).mode for seed in range(5)]
    assert (site.log_weights(modes, ranges) > best - 2).all()


def test_a_walk_round_a_block():
    site, random = town(), np.random.default_rng(2)
    places = np.array([(x, 1) for x in range(0, 50, 2)] + [(50, y) for y in range(1, 50, 2)])
    log = random.normal([first_paths(site, place) for place in places], 1)
    errors = misses(follow(fp.Tracker(site, speed=2, seed=2), range(50), log), places)
    assert np.median(errors) < 1.5
    assert errors[3:].max() < 6


@pytest.mark.parametrize("clock", [0.0, "unknown"])
def test_a_seed_fixes_a_track_and_copies_go_on_alike(clock):
    site = open_site()
    times, _, log = walk(site, 16)
    tracker, twin, other = (fp.Tracker(site, clock=clock, particles=300, seed=s) for s in (3, 3, 4))
    copies = [pickle.loads(pickle.dumps(tracker))]
    for each in tracker, twin, other, *copies:
        follow(each, times[:7], log[:7])
    copies += [
        twin,
        pickle.loads(pickle.dumps(tracker)),
        copy.copy(tracker),
        copy.deepcopy(tracker),
    ]
    expected = follow(tracker, times[7:], log[7:])[-1]
    for each in copies:
        assert_same_fix(follow(each, times[7:], log[7:])[-1], expected)
    assert follow(other, times[7:], log[7:])[-1].mean[0] != expected.mean[0]


def test_it_is_nan_until_something_is_heard():
    tracker = fp.Tracker(open_site(), seed=5)
    assert np.isnan(tracker.update(-5, SILENCE).mean).all()
    assert_allclose(tracker.update(0, distances(open_site(), (3, 4))).mean, (3, 4), atol=0.5)


def test_it_coasts_on_and_grows_unsure():
    site, tracker = open_site(0.2), fp.Tracker(open_site(0.2), seed=6)
    times, places, log = walk(site, velocity=(1.5, 0))
    last = follow(tracker, times, log)[-1]
    coasting = follow(tracker, times[-1] + np.array([1, 2, 3, 1e3]), [SILENCE] * 4)
    assert_allclose(coasting[2].mean, places[-1] + (4.5, 0), atol=1.8)
    spreads = [np.trace(fix.covariance) for fix in (last, *coasting)]
    assert spreads == sorted(spreads)
    assert 50**2 < spreads[-1] < 1500**2
    assert math.dist(tracker.update(1e9, distances(site, (60, -30))).mean, (60, -30)) < 1


def test_it_coasts_within_its_bounds_and_outdoors():
    bounds = (-20.0, -10.0, 44.0, 38.0)
    tracker = fp.Tracker(open_site(2.0, bounds=bounds), seed=7)
    tracker.update(0, np.linalg.norm(RING - (40, 30), axis=1))
    fix = tracker.update(1e5, SILENCE)
    assert_allclose(fix.mean, (12, 14), atol=2)
    assert_allclose(np.diag(fix.covariance), np.square([64, 48]) / 12, rtol=0.15)

    alley = fp.Scene([box(-200, 4, 200, 90), box(-200, -90, 200, -4)])
    site = fp.Localizer([(-20, 3), (20, -3), (0, 3)], 1.0, scene=alley, reach=50, map_error=0)
    tracker = fp.Tracker(site, seed=7)
    tracker.update(0, distances(site, (0, 0)))
    along, across = np.diag(follow(tracker, range(1, 21), [[None] * 3] * 20)[-1].covariance)
    assert across < 4**2 < 10**2 < along


@pytest.mark.parametrize("clock", [0.0, "unknown"])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_a_receiver_that_is_carried_off(clock, seed):
    site, tracker = open_site(), fp.Tracker(open_site(), clock=clock, particles=500, seed=seed)
    times, _, log = walk(site, 10, seed)
    follow(tracker, times, log)
    _, places, log = walk(site, 10, seed, start=(40, -60))
    assert misses(follow(tracker, range(10, 20), log), places)[-3:].max() < 4


def test_one_bad_epoch_does_not_carry_it_off():
    site = open_site()
    times, places, log = walk(site)
    log[20, :2] += 60, -40
    log[25] = 1e300
    with pytest.warns(UserWarning, match="too long"):
        fixes = follow(fp.Tracker(site, seed=8), times, log)
    assert misses(fixes, places)[15:].max() < 4
    assert (fixes[19].unexplained, fixes[20].unexplained, fixes[25].unexplained) == (0, 1, 5)


def test_a_clock_that_drifts_and_jumps():
    site = open_site()
    times, places, log = walk(site)
    clocks = 4000 + 30 * times - 3e5 * (times > 15)
    fixes = follow(fp.Tracker(site, clock="unknown", seed=9), times, log + clocks[:, np.newaxis])
    assert misses(fixes, places)[2:].max() < 2.5
    assert_allclose([fix.clock for fix in fixes[2:]], clocks[2:], rtol=0, atol=2.5)


def test_a_known_clock_and_angles_alone():
    site = open_site()
    times, places, log = walk(site, 10)
    fixes = follow(fp.Tracker(site, clock=250, seed=10), times, log + 250)
    assert misses(fixes, places).max() < 2.5
    assert fixes[-1].clock == 250
    tracker = fp.Tracker(site, seed=10)
    for time, place in zip(times, places, strict=True):
        fix = tracker.update(time, None, angles=np.arctan2(*(RING - place).T[::-1]))
    assert math.dist(fix.mean, places[-1]) < 4


@pytest.mark.parametrize(
    ("time", "ranges", "message"),
    [
        (4.9, SILENCE, "time must not run backwards from 5 s, got 4.9"),
        (math.nan, SILENCE, "time must be finite"),
        (9, [1, 2, 3], "ranges must have shape"),
        (9, [math.inf] * 5, "ranges must be finite"),
    ],
)
def test_an_error_leaves_it_as_it_was(time, ranges, message):
    good = distances(open_site(), (3, 4))
    tracker, twin = (fp.Tracker(open_site(), seed=11) for _ in range(2))
    assert_same_fix(tracker.update(5, good), twin.update(5, good))
    with pytest.raises(ValueError, match=message):
        tracker.update(time, ranges)
    assert_same_fix(tracker.update(5, good), twin.update(5, good))  # a time may repeat


@pytest.mark.parametrize(
    "options",
    [
        *({"speed": speed} for speed in (0, 3e8)),
        *({"clock": clock} for clock in ("?", math.nan)),
        *({"start": start} for start in (1, (0, math.nan), fp.Fix([0, 0], None, np.zeros((2, 2))))),
        {"particles": 5},
        {"search": -1},
        {"acceleration": 0},
        {"error_memory": -1},
    ],
)
def test_settings_past_their_limits_are_refused(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        fp.Tracker(open_site(), **options)


def test_on_a_map_it_finds_a_receiver_that_is_carried_to_another_street():
    site, random = town(), np.random.default_rng(12)
    tracker = fp.Tracker(site, seed=12)
    for leg, place in enumerate([(50, 2), (25, 51), (-2, 20), (98, 70)]):
        log = random.normal(first_paths(site, place), 1, (10, 6))
        assert math.dist(follow(tracker, 10 * leg + np.arange(10), log)[-1].mean, place) < 4


def test_a_mapping_is_the_same_as_a_row():
    site = open_site()
    times, places, log = walk(site, 6)
    rows, mappings = fp.Tracker(site, seed=13), fp.Tracker(site, seed=13)
    for time, place, ranges in zip(times, places, log, strict=True):
        angle = math.atan2(*(RING[2] - place)[::-1])
        expected = rows.update(
            time,
            [ranges[0], None, None, ranges[3], None],
            angles=[None, None, angle, None, None],
            los=[1, None, None, None, None],
        )
        given = {np.int64(3): ranges[3], 0: ranges[0], 1: None}
        assert_same_fix(mappings.update(time, given, angles={2: angle}, los={0: True}), expected)
    assert_same_fix(mappings.update(7, {}), rows.update(7, SILENCE))
    assert_same_fix(
        mappings.update({4: 8, 0: 9}, {4: 130, 0: 110}),
        rows.update([9, None, None, None, 8], [110, None, None, None, 130]),
    )
    with pytest.raises(ValueError, match="an anchor's index in ranges must be between 0 and 4"):
        mappings.update(10, {5: 1.0})
    with pytest.raises(TypeError, match="an anchor's index in ranges must be an integer"):
        mappings.update(10, {"a": 1.0})


def test_a_prediction_and_the_particles_change_nothing():
    site = open_site()
    times, _, log = walk(site)
    tracker, twin = (fp.Tracker(site, seed=14) for _ in range(2))
    assert np.isnan(tracker.predict(0).mean).all()
    assert tracker.particles.positions.shape == (0, 2)
    last, _ = follow(tracker, times, log)[-1], follow(twin, times, log)
    positions, weights = tracker.particles
    assert positions.shape == (2000, 2)
    assert_allclose(weights @ positions, last.mean, atol=0.1)
    assert_allclose(np.cov(positions.T), last.covariance, atol=0.1 * np.trace(last.covariance))
    assert_allclose(last.velocity, (1.2, -0.5), atol=0.5)
    positions[:] = 0
    ahead = tracker.predict(33)
    assert_same_fix(ahead, twin.update(33, SILENCE))
    assert_same_fix(ahead, tracker.update(33, SILENCE))
    with pytest.raises(ValueError, match="time must not run backwards"):
        tracker.predict(32)


def test_a_start_settles_what_one_range_cannot():
    site, place = open_site(), (3, 4)
    fix = site.locate(distances(site, place))
    for start in place, fix:
        tracker = pickle.loads(pickle.dumps(fp.Tracker(site, start=start, seed=15)))
        assert math.dist(tracker.update(1e9, {0: distances(site, place)[0]}).mean, place) < 1
    assert_allclose(fp.Tracker(site, start=fix).predict(0).covariance, fix.covariance)


@pytest.mark.parametrize(("search", "is_found"), [(0, False), (200, True)])
def test_the_search_can_be_capped(search, is_found):
    site = open_site(0.1, penetration=1)
    tracker = fp.Tracker(site, search=search, acceleration=0.1, seed=16)
    follow(tracker, range(5), [distances(site, (3, 4))] * 5)
    fix = follow(tracker, range(5, 15), [distances(site, (-40, 60))] * 10)[-1]
    assert (math.dist(fix.mean, (-40, 60)) < 1) == is_found


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        ((4, 1, 0), "time must not run backwards from 5 s, got 4"),
        ((6, math.nan, 0), "distance must"),
        ((6, 1, math.inf), "turn must"),
    ],
)
def test_bad_odometry_leaves_it_as_it_was(reading, message):
    tracker = fp.Tracker(open_site(), seed=17)
    tracker.update(5, distances(open_site(), (3, 4)))
    before = pickle.dumps(tracker)
    with pytest.raises(ValueError, match=message):
        tracker.move(*reading)
    assert pickle.dumps(tracker) == before


def test_a_start_s_velocity_is_kept():
    start = fp.Fix((3, 4), None, np.eye(2), velocity=(1.0, -2.0))
    assert_allclose(fp.Tracker(open_site(), start=start).predict(0).velocity, (1, -2))


def test_a_search_that_is_thinned_by_lot_is_unbiased():
    """One sharp range leaves a ring, and a faint disc inside it: too many cells for the budget."""
    site = clear_site([(0, 0)], 0.1, reach=60, sight_distance=30, penetration_bias=10)
    places = grid((-32, -32, 32, 32), 0.1)
    _, expected = moments(places, site.log_weights(places, [30]))
    found = [fp.Tracker(site, seed=seed).update(0, [30]).covariance for seed in range(8)]
    assert_allclose(np.trace(np.mean(found, axis=0)), np.trace(expected), rtol=0.02)


def test_a_young_track_is_soon_given_up():
    site = clear_site([(-20, 0), (20, 0), (0, 40)], 0.3, reach=100)
    log = distances(site, [(0, 15), (0, -15), (0, -15)])  # the first is the mirror image
    fix = follow(fp.Tracker(site, acceleration=0.1, seed=0), range(3), log)[-1]
    assert math.dist(fix.mean, (0, -15)) < 1


@pytest.mark.parametrize("seed", range(4))
def test_single_ranges_find_it_within_one_round_of_the_anchors(seed):
    site, random = clear_site(ring(100), 0.05, reach=400), np.random.default_rng(seed)
    tracker = fp.Tracker(site, seed=seed)
    for k, place in enumerate([(3, 4)] * 60 + [(-12, 16)] * 6):
        fix = tracker.update(0.2 * k, {k % 6: random.normal(distances(site, place)[k % 6], 0.05)})
    assert math.dist(fix.mean, place) < 3


def test_a_reading_of_odometry_is_an_arc():
    site = clear_site(ring(30), 0.02)
    tracker = fp.Tracker(site, seed=0)
    for time in range(21):
        tracker.move(time, 1, 0)
        tracker.update(time, distances(site, (time - 20, 0)))
    tracker.move(21, np.pi / 2, np.pi / 2)  # a quarter of the unit circle
    assert_allclose(tracker.predict(21).mean, (1, 1), atol=0.05)


def test_a_start_s_height_is_kept():
    tracker = fp.Tracker(clear_site(ring(30), 0.3, z=(0, 20)), start=(3, 4, 2))
    assert_allclose([(fix := tracker.predict(0)).z, fix.z_std], (2, 1))
