"""What `calibrate` learns from drawn sites, and what it leaves at its prior."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from scipy.spatial.distance import pdist

import firstpath as fp
from drawn_sites import Z, any_site, drawn
from firstpath._calibration.parameters import SCALE, Parameters
from firstpath._calibration.sectors import tied_sectors
from sites import BLOCKS, LAMPS, first_paths, town


def calibrated(log, **options):
    return fp.calibrate(log.anchors, log.ranges, **{"z": Z, **options})


@pytest.mark.parametrize("seed", range(12, 24))
def test_it_is_never_much_worse_than_none_and_its_ellipses_hold_or_it_warns(seed):
    log, true = any_site(seed)
    law = {"sight_distance": 3 * true["size"], "penetration_bias": 15 * log.noise}
    none = fp.Localizer(log.anchors, log.noise, z=Z, penetration=1, reach=4 * true["size"], **law)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        site = calibrated(log, times=log.times if seed % 2 else None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # uncalibrated offsets may look like wrong units
        rival = log.outcome(none.locate(log.ranges))[0]
    error, held = log.outcome(site.locate(log.ranges))
    assert error < 1.3 * rival + log.noise
    assert held >= 0.8 or said


@pytest.mark.parametrize("layout", ["beside", "clustered"])
def test_a_walk_outside_the_anchors_invents_no_offset(layout):
    log = drawn(1, layout=layout, count=4, noise=0.03, blocked=0.05)
    site = calibrated(log, times=log.times)
    assert abs(site.offsets).max() < 0.25
    assert log.outcome(site.locate(log.ranges))[1] >= 0.8


def test_sectors_keep_the_differences_that_they_show_when_heard_together():
    """The third is heard too seldom to learn an offset from the fixes."""
    log, random = drawn(2, count=5, noise=0.3, blocked=0.3), np.random.default_rng(0)
    twins = log.ranges[:, :1] + (0.25, -7) + random.normal(0, 0.03, (len(log.ranges), 2))
    twins[12:, 1] = np.nan
    site = fp.calibrate(log.anchors[[*range(5), 0, 0]], np.c_[log.ranges, twins], z=Z)
    assert_allclose(site.offsets[5:] - site.offsets[0], [0.25, -7], atol=0.03)
    assert abs(site.offsets[:5]).max() < 0.3


def test_a_sector_that_hears_other_paths_is_not_tied():
    random = np.random.default_rng(0)
    first = random.uniform(50, 300, (200, 1))
    ranges = np.c_[first, first + 2, first + random.exponential(30, first.shape), first]
    ties, excesses = tied_sectors(ranges, np.array([(0, 0, 9.0)] * 3 + [(300, 0, 9)]))
    assert_array_equal(ties, [0, 0, 2, 3])
    assert_allclose(excesses, [0, 2, 0, 0])


def test_one_anchor_of_four_is_early():
    offsets = np.array([0, -3, 0, 0])
    assert_allclose(calibrated(drawn(2, count=4, offsets=offsets)).offsets, offsets, atol=0.12)


def test_normal_errors_are_not_taken_for_late_ones():
    site = calibrated(drawn(3, epochs=400, noise=0.1, offsets=0.5))
    assert_allclose(site.noise_std, 0.1, rtol=0.15)
    assert_allclose(site.offsets, 0.5, atol=0.04)
    assert site.range_scale == pytest.approx(1, abs=0.004)


def test_one_range_at_a_time_tells_a_scale_by_continuity():
    log = drawn(4, count=4, epochs=900, noise=0.2, scale=1.07, size=60)
    polled = np.where(np.arange(900)[:, np.newaxis] % 4 == np.arange(4), log.ranges, np.nan)
    site = fp.calibrate(log.anchors, polled, times=log.times, z=Z)
    assert site.range_scale == pytest.approx(1.07, abs=0.01)
    with pytest.raises(ValueError, match="must have an epoch with three"):
        fp.calibrate(log.anchors, polled, z=Z)


def test_an_unknown_clock_leaves_the_offsets_differences():
    offsets = np.array([1.0, -1, 0, 0, 0.5, -0.5])
    log = drawn(5, offsets=offsets, blocked=0.1)
    site = fp.calibrate(log.anchors, log.ranges - log.ranges[:, :1], z=Z, clock="unknown")
    assert_allclose(site.offsets - site.offsets.mean(), offsets, atol=0.12)


def test_known_clocks_are_taken_off():
    log, clocks = drawn(5), np.linspace(0, 1e4, 120)
    site = calibrated(log.but(ranges=log.ranges + clocks[:, np.newaxis]), clock=clocks)
    assert_allclose(site.offsets, calibrated(log).offsets, atol=1e-3)


@pytest.mark.parametrize("at", ["receiver", "anchor"])
def test_angles_tell_two_anchors_offsets_and_their_own_noise(at):
    log = drawn(6, count=4, offsets=1.5, epochs=200)
    x, y, _ = np.moveaxis(log.anchors[:2] - log.walk[:, np.newaxis], -1, 0)
    noise = np.random.default_rng(0).normal(0, 0.02, x.shape)
    angles = np.arctan2(y, x) + noise + np.pi * (at == "anchor")
    site = fp.calibrate(log.anchors[:2], log.ranges[:, :2], angles=angles, angles_at=at, z=Z)
    assert_allclose(site.offsets, 1.5, atol=0.15)
    assert_allclose(site.angle_std, 0.02, rtol=0.25)


def test_an_open_height_is_not_taken_for_a_scale():
    log = drawn(7, count=8, size=8, noise=0.03, heights=(0.3, 4))
    log.anchors[::2, 2] -= 2
    lengths = np.linalg.norm(log.walk[:, np.newaxis] - log.anchors, axis=-1)
    log = log.but(ranges=lengths + np.random.default_rng(0).normal(0.2, 0.03, lengths.shape))
    site = calibrated(log, z=(0, 5))
    assert (site.z, site.range_scale) == ((0, 5), pytest.approx(1, abs=0.005))
    assert abs(site.locate(log.ranges).z - log.walk[:, 2]).mean() < 0.08


def test_a_rough_survey_is_mended():
    log = drawn(8, epochs=400)
    errors = np.random.default_rng(1).normal(0, 0.7, (6, 3)) * (1, 1, 0)
    site = fp.calibrate(log.anchors + errors, log.ranges, z=Z, anchor_error=0.7)
    assert abs(pdist(site.anchors) - pdist(log.anchors)).mean() < 0.12
    assert log.outcome(site.locate(log.ranges))[1] >= 0.8  # for all the frame's unknown shift


def test_what_is_given_is_kept():
    given = {"noise_std": 0.3, "offsets": 0.1, "range_scale": 1.01, "reach": 70.0}
    given |= {"bounds": (-9, -9, 40, 30), "shared_error": 0.2, "sight_distance": 9.0}
    site = calibrated(drawn(9), **given)
    for name, value in given.items():
        assert_array_equal(getattr(site, name), value)
    with pytest.raises(TypeError, match="unexpected keyword argument 'noise'"):
        calibrated(drawn(9), noise=1)


def test_a_model_gets_few_noises_however_many_anchors_there_are():
    log = drawn(10, count=210, epochs=36, noise=2)
    log.ranges[np.random.default_rng(0).random(log.ranges.shape) < 0.85] = np.nan
    site = calibrated(log, model=fp.BooleanModel(60, [20]), offsets=0)
    assert len(set(site.noise_std)) < 10
    assert (site.penetration, site.sight_distance) == (0, None)


def test_one_anchor_with_an_angle_needs_only_its_noises():
    site = fp.calibrate([(0, 0)], [[10.0]], angles=[[np.pi]], noise_std=0.1, angle_std=0.01)
    assert_allclose(site.locate([10.0], angles=[np.pi]).mode, (10, 0), atol=0.05)


def test_offsets_that_the_log_cannot_tell_are_warned_of():
    log = drawn(11, layout="clustered", count=4, size=10)
    lengths = np.linalg.norm(log.walk[:, np.newaxis] + (40, 0, 0) - log.anchors, axis=-1)
    ranges = lengths + np.random.default_rng(0).normal(0, 0.02, lengths.shape)
    with pytest.warns(UserWarning, match="cannot tell the anchors' offsets"):
        assert abs(calibrated(log.but(ranges=ranges)).offsets).max() < 0.3


def test_outside_the_anchors_offsets_are_not_taken_for_a_scale_unless_it_warns():
    log, true = any_site(115)
    site = calibrated(log, times=log.times)
    assert site.range_scale == pytest.approx(true["scale"], abs=0.02)
    assert log.outcome(site.locate(log.ranges))[1] >= 0.8
    log, _ = any_site(1031)
    with pytest.warns(UserWarning, match="cannot tell the anchors' offsets"):
        calibrated(log, times=log.times)


@pytest.mark.filterwarnings("ignore:the log cannot tell")
def test_a_rough_track_does_not_slide_towards_the_anchors():
    log, true = any_site(131)
    assert calibrated(log, times=log.times).offsets.mean() < true["offsets"].mean() + 3


def test_a_scale_that_the_log_insists_on_is_the_posteriors_mean():
    told, spread, grid = 0.06, 0.022, np.linspace(-0.3, 0.3, 6001)
    prior = stats.norm.pdf(grid[:, np.newaxis], 0, [0.003, 0.02, 0.08]) @ [0.7, 0.2, 0.1]
    mean = np.average(grid, weights=prior * stats.norm.pdf(grid, told, spread))
    known = Parameters(np.ones(1), np.zeros(1, int), np.zeros(1, int))
    alone = (np.arange(len(known.mean)) == SCALE) / spread**2
    step = known.step(np.diag(alone), alone * told, 0.1)
    assert step[SCALE] == pytest.approx(mean, rel=0.01)


def with_lasting_errors(log):
    """Each anchor's errors have a correlation of 0.95 from one epoch to the next."""
    kicks = np.random.default_rng(0).normal(0, log.noise * 0.31, log.ranges.shape)
    errors = signal.lfilter([1], [1, -0.95], kicks, axis=0)
    return log.but(ranges=np.linalg.norm(log.walk[:, np.newaxis] - log.anchors, axis=-1) + errors)


def test_errors_that_last_are_seen_with_three_anchors_or_one_range_at_a_time():
    log = with_lasting_errors(drawn(13, count=3, epochs=300))
    assert log.outcome(calibrated(log).locate(log.ranges))[1] >= 0.8
    log = with_lasting_errors(drawn(13, count=4, epochs=800))
    polled = np.where(np.arange(800)[:, np.newaxis] % 4 == np.arange(4), log.ranges, np.nan)
    site = calibrated(log.but(ranges=polled), times=log.times)
    assert site.shared_error > 0.5 * site.noise_std.mean()


def test_errors_that_last_outside_three_anchors_are_warned_of():
    with pytest.warns(UserWarning, match="outside three anchors"):
        calibrated(with_lasting_errors(drawn(13, layout="beside", count=3, epochs=300)))


def street_log(count, seed, **settings):
    scene, random = fp.Scene(BLOCKS), np.random.default_rng(seed)
    places = random.uniform(-55, 105, (count, 2))
    places = places[~scene.contains(places)]
    true = fp.Localizer(LAMPS, 0.5, scene=scene, z=1.5, **settings)
    return scene, places, true.sample(places, seed=random)


def test_time_differences_on_a_map_invent_no_offsets():
    scene, _, ranges = street_log(300, 2)
    clocks = np.random.default_rng(0).uniform(-300, 300, (len(ranges), 1))
    site = fp.calibrate(LAMPS, ranges + clocks, scene=scene, z=1.5, clock="unknown")
    assert abs(site.offsets).max() < 0.4
    assert_allclose(site.noise_std, 0.5, rtol=0.2)
    assert site.clutter < 0.1


@pytest.mark.parametrize(("seed", "map_error"), [(0, 3), (1, 1), (3, 1)])
def test_on_a_short_walk_no_offset_or_scale_outbids_the_maps_reflections(seed, map_error):
    site, walk = town(), np.linspace((0, 70), (1, 82), 60)
    ranges = np.random.default_rng(seed).normal([first_paths(site, place) for place in walk], 0.3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of anchors that are not heard there
        found = fp.calibrate(LAMPS, ranges, scene=site.scene, z=1.5, reach=160, map_error=map_error)
    assert found.sight_distance is None
    assert np.ptp(found.offsets) < 2
    assert np.median(np.linalg.norm(found.locate(ranges).mean - walk, axis=1)) < 2 * map_error


def test_it_learns_a_maps_shift_and_clutter():
    scene, _, ranges = street_log(700, 3, clutter=0.2)
    shifted = fp.Scene([ring + np.array([-3, 2]) for ring in scene.polygons])
    site = fp.calibrate(LAMPS, ranges, scene=shifted, z=1.5, map_shift_error=4)
    assert_allclose(site.map_shift, (3, -2), atol=0.4)
    assert site.clutter == pytest.approx(0.2, abs=0.08)


def box(xmin, ymin, xmax, ymax):
    return [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax)]


def test_a_floor_plan_tells_the_delay_of_a_metre_of_solid():
    shapely = pytest.importorskip("shapely")
    log, random = drawn(12, epochs=500), np.random.default_rng(2)
    solids = [box(4, 3, 6, 9), box(12, 5, 16, 6.5)]
    ends = np.stack(np.broadcast_arrays(log.walk[:, np.newaxis, :2], log.anchors[:, :2]), axis=2)
    lines = shapely.linestrings(ends.reshape(-1, 2, 2))
    depths = shapely.length(shapely.intersection(lines, shapely.multipolygons(solids)))
    log = log.but(ranges=log.ranges + random.exponential(0.8 * depths).reshape(500, 6))
    site = calibrated(log, scene=fp.Scene(solids))
    # Near a shadow's edge a fix has the wrong depth, which flattens the slope but keeps the mean.
    usual = depths[depths > 0].mean()
    assert site.wall_bias * usual > 2 * site.penetration_bias.mean()
    delay = site.penetration_bias + 12 * site.penetration_slope + usual * site.wall_bias
    assert_allclose(delay, 0.8 * usual, rtol=0.25)
    errors = [log.outcome(each.locate(log.ranges))[0] for each in (site, calibrated(log))]
    assert errors[0] < errors[1]
