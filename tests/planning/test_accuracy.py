"""Predictions against closed forms, and against sampling and locating every epoch."""

import pickle
import threading
from concurrent import futures
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import firstpath as fp
from firstpath._planning import epochs
from firstpath._planning.links import Links
from processes import dask_executor
from scenes import box
from sites import CITY, RING, open_site, town

SQUARE = np.array([(-50, -50, 0), (50, -50, 0), (50, 50, 0), (-50, 50, 0)], float)
STREETS = [(0, 20), (50, 75), (100, 50), (25, 0), (-50, 50), (75, 100), (50, -25), (0, 100)]


def clear(anchors=SQUARE, noise=0.5, **options):
    """Every link is in sight."""
    return fp.Localizer(anchors, noise, **{"penetration": 1, "sight_distance": 1e6} | options)


def rms(accuracy):
    """Robustly, from the median of a Rayleigh."""
    return accuracy.percentile(50) / np.sqrt(np.log(2))


def directions(anchors, place):
    apart = np.subtract(place, anchors)
    return apart / np.linalg.norm(apart, axis=1, keepdims=True)


def dilution(rows, prior=0):
    return np.sqrt(np.linalg.inv(rows.T @ rows + prior).diagonal()[:2].sum())


@pytest.mark.parametrize("scale", [1, 1.5])
@pytest.mark.parametrize("clock", [0.0, 12.0, "unknown"])
def test_in_sight_the_bound_is_the_dilution_of_precision(clock, scale):
    place, site = (70, 20, 0), clear(offsets=[1, 2, 3, 4], range_scale=scale)
    rows = directions(SQUARE, place)[:, :2]
    rows = np.pad(rows, ((0, 0), (0, int(clock == "unknown"))), constant_values=1)
    accuracy = fp.predict_accuracy(site, place, clock=clock, draws=1, seed=0)
    assert_allclose(accuracy.bound, 0.5 * dilution(rows), rtol=0.005)
    assert_allclose(accuracy.heard, 4)


def test_an_open_height_costs_what_it_should():
    anchors = SQUARE + np.outer([30, 40, 50, 60], [0, 0, 1])
    rows = directions(anchors, (40, 30, 10)) / 0.5
    accuracy = fp.predict_accuracy(clear(anchors, z=(0, 20)), (40, 30), draws=200, seed=0)
    assert_allclose(accuracy.bound, dilution(rows, np.diag([0, 0, 12 / 20**2])), rtol=0.005)
    assert_allclose(rms(accuracy), accuracy.bound, rtol=0.15)


@pytest.mark.parametrize("end", ["receiver", "anchor"])
def test_one_anchor_with_an_angle_is_a_fix(end):
    site = clear([(0, 0)], angle_std=0.01, angles_at=end)
    accuracy = fp.predict_accuracy(site, (30, 40), draws=400, seed=0)
    assert_allclose([accuracy.bound, rms(accuracy)], np.hypot(0.5, 50 * 0.01), rtol=0.08)
    assert fp.predict_accuracy(clear([(0, 0)]), (30, 40), draws=1).bound == np.inf


def test_the_bound_knows_the_papers_bias():
    place, likelihood = np.array([20, -30]), fp.RangeLikelihood(CITY, 1.0)
    distances = np.linalg.norm(RING - place, axis=1)
    weights = likelihood.p_heard(distances) * likelihood.fisher_information(distances)
    accuracy = fp.predict_accuracy(open_site(angle_std=None), place, draws=1)
    rows = directions(RING, place) * np.sqrt(weights)[:, None]
    assert_allclose(accuracy.bound, dilution(rows), rtol=0.01)
    assert_allclose(accuracy.heard, likelihood.p_heard(distances).sum(), rtol=1e-3)


def test_the_bound_knows_a_walls_delay():
    late = stats.exponnorm(2 / 0.5, scale=0.5)

    def integrand(e):
        return (late.pdf(e + 1e-4) - late.pdf(e - 1e-4)) ** 2 / 4e-8 / late.pdf(e)

    each = integrate.quad(integrand, -4, 40, points=[0, 2])[0]
    site = clear(sight_distance=0.1, penetration_bias=2)
    assert_allclose(fp.predict_accuracy(site, (0, 0), draws=1).bound, each**-0.5, rtol=0.01)


def test_in_sight_the_errors_are_rayleighs():
    accuracy = fp.predict_accuracy(clear(), (0, 0), draws=2000, seed=0)
    assert stats.kstest(accuracy.errors, stats.rayleigh(scale=0.5 / np.sqrt(2)).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "lasting",
    [
        {"shared_error": 0.5},
        {"offset_error": np.sqrt(0.5)},
        {"calibration_errors": 0.5 * np.eye(4)[2:, None].repeat(4, axis=1)},
        {"calibration_errors": np.multiply.outer(np.eye(4), [0, 0.01, 0, 0])},  # of 70.7 m
    ],
    ids=["shared", "offsets", "places", "scales"],
)
def test_lasting_errors_add(lasting):
    accuracy = fp.predict_accuracy(clear(**lasting), (0, 0), draws=600, seed=0)
    assert_allclose(rms(accuracy), np.sqrt(0.25 + 0.5), rtol=0.08)


def test_a_mirror_image_spoils_what_the_bound_promises():
    line = [(0, 0), (50, 0), (100, 0)]
    both_sides = fp.predict_accuracy(clear(line), (40, 30), seed=0)
    one_side = fp.predict_accuracy(clear(line, bounds=(0, 0, 100, 50)), (40, 30), seed=0)
    assert both_sides.bound == one_side.bound < 1
    assert_allclose(both_sides.percentile(50), 30, atol=1)
    assert one_side.within(2) > 0.9


@pytest.mark.parametrize(
    ("site", "clock"),
    [
        (lambda: town(angle_std=None), 0.0),
        (lambda: town(angle_std=None), "unknown"),
        (lambda: open_site(angle_std=None), 0.0),
        (lambda: clear(sight_distance=40, penetration_bias=3, range_scale=1.07), 0.0),
    ],
    ids=["map", "clock", "model", "walls"],
)
def test_it_is_what_locating_every_draw_gives(site, clock):
    truth = np.repeat(STREETS, 64, axis=0)
    fixes = site().locate(site().sample(truth, seed=1), clock=clock)
    errors = np.nan_to_num(np.linalg.norm(fixes.mean - truth, axis=1), nan=np.inf)
    accuracy = fp.predict_accuracy(site(), STREETS, clock=clock, draws=64, seed=0)
    assert stats.ks_2samp(accuracy.errors.ravel(), errors).pvalue > 0.01


def test_silence_is_no_fix():
    site = fp.Localizer([(0, 0)], 1.0, model=CITY, reach=200)
    accuracy = fp.predict_accuracy(site, [(150, 0), (900, 0)], draws=200, seed=0)
    heard = 1 - site.paths((150, 0), 0).silence
    assert_allclose(accuracy.heard, [heard, 0])
    assert_allclose(accuracy.within(np.inf), [heard, 0], atol=0.1)
    assert heard < 0.8
    assert (accuracy.percentile(95) == np.inf).all()
    assert fp.predict_accuracy(site, (900, 0)).percentile(0) == np.inf


@pytest.mark.parametrize("clutter", [None, 0.3])
def test_clutter_delays_a_path_and_does_not_make_one(clutter):
    """One place is in sight, and the other behind a wall that is too long to go round."""
    wall = fp.Scene([box(40, -900, 60, 900)])
    site = fp.Localizer([(0, 0)], 1.0, scene=wall, reach=150, clutter=clutter)
    accuracy = fp.predict_accuracy(site, [(20, 0), (100, 0)], draws=300, seed=0)
    assert 1 - site.paths((100, 0), 0).silence > 0.07
    assert_allclose(accuracy.heard, [1, 0], atol=0.02)
    assert_allclose(accuracy.within(np.inf), [1, 0], atol=0.03)


def test_a_masts_sectors_count_once():
    plain = fp.predict_accuracy(clear(), (10, 20), seed=0)
    sectors = fp.predict_accuracy(clear(SQUARE.repeat(3, axis=0)), (10, 20), seed=0)
    assert (sectors.heard, sectors.bound) == (plain.heard, plain.bound)


def angles_drawn(site, place, draws=3000):
    links = Links(site, np.array([place], float), seeks_clock=False)
    drawn = epochs.Epochs(links, draws, np.random.default_rng(0))
    return drawn.ranges[:, 0], drawn.angles[:, 0]


def test_an_angle_comes_by_its_ranges_path():
    block = [(-30, 0), (-20, 0), (-20, 20), (-30, 20)]
    wall = [(-80, 40), (40, 40), (40, 50), (-80, 50)]
    site = fp.Localizer([(-80, 10)], 0.5, scene=fp.Scene([block, wall]), angle_std=0.02, reach=120)
    ranges, angles = angles_drawn(site, (0, 10, 0))
    assert_allclose(np.median(angles[np.abs(ranges - 100) < 2]), np.arctan2(30, -40), atol=0.01)


def test_without_a_map_a_reflections_angle_is_the_papers():
    site = fp.Localizer([(0, 0)], 0.1, model=CITY, angle_std=1e-3)
    ranges, angles = angles_drawn(site, (100, 0, 0))
    traced = fp.Link(CITY, 100, los="blocked").simulate(20_000, seed=0)
    theirs = traced.aoa[(traced.bias > 1) & np.isfinite(traced.bias)]
    assert stats.ks_2samp(angles[ranges > 101], theirs).statistic < 0.07


@cache
def two_towns():
    """Far apart, so that each has a region and anchors of its own."""
    site = clear(
        np.vstack([SQUARE, np.add(SQUARE, (5000, 0, 0))]), [0.5] * 4 + [1.0] * 4, reach=120
    )
    places = np.random.default_rng(0).normal([(0, 0), (5000, 0)], 3, (520, 2, 2))
    return site, places, fp.predict_accuracy(site, places, draws=1, seed=3, workers=1)


def test_each_place_keeps_its_own_anchors():
    *_, accuracy = two_towns()
    assert_allclose(accuracy.bound, np.tile([0.5, 1.0], (520, 1)), rtol=0.01)
    assert_allclose(
        np.median(accuracy.errors, axis=(0, 2)), np.sqrt(np.log(2) * np.array([0.25, 1])), rtol=0.1
    )


def test_the_numbers_do_not_depend_on_what_runs_them(capsys):
    site, places, alone = two_towns()
    with futures.ProcessPoolExecutor(2) as pool:
        for how in {"workers": 3, "progress": True}, {"executor": pool}:
            assert_array_equal(
                fp.predict_accuracy(site, places, draws=1, seed=3, **how).errors, alone.errors
            )
    assert "predicting" in capsys.readouterr().err


def test_dask_gives_the_same_numbers():
    site, places, alone = two_towns()
    with dask_executor() as pool:
        shared = fp.predict_accuracy(site, places, draws=1, seed=3, executor=pool)
    assert_array_equal(shared.errors, alone.errors)


def test_ctrl_c_ends_the_work_of_every_thread(monkeypatch):
    """All 10,000 searches are one thread's, which looks up some 600 times."""
    check, calls, stopped = epochs.check_cancelled, [], threading.Event()

    def counted():
        calls.append(stopped.is_set())
        check()

    def interrupt(*_):
        if calls:
            stopped.set()
            raise KeyboardInterrupt
        return wait(*_)

    wait, threads = futures.wait, threading.active_count()
    monkeypatch.setattr(epochs, "check_cancelled", counted)
    monkeypatch.setattr(futures, "wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fp.predict_accuracy(clear([(0, 0)], noise=0.05), (40, 30), draws=10_000, workers=1)
    assert threading.active_count() <= threads
    assert sum(calls) < 300


def test_an_accuracy_is_a_value():
    accuracy = pickle.loads(pickle.dumps(fp.Accuracy([[3, 1, np.inf], [2, 4, 6]], [1, 2], [1, 1])))
    assert_array_equal(accuracy.percentile(25), [2, 3])
    assert_array_equal(accuracy.percentile(50), [3, 4])
    assert_array_equal(accuracy.percentile(51), [np.inf, 4.04])
    assert_allclose(accuracy.within(3), [2 / 3, 1 / 3])
    assert repr(accuracy) == "<Accuracy at 2 positions, of 3 draws: median error 3.5 m>"
    assert not accuracy.errors.flags.writeable
    assert fp.predict_accuracy(clear(), np.empty((0, 2))).percentile(50).shape == (0,)
    with pytest.raises(ValueError, match="q must be from 0 to 100, got 101"):
        accuracy.percentile(101)
    with pytest.raises(ValueError, match="metres must be at least 0, got nan"):
        accuracy.within(np.nan)


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"localizer": CITY}, TypeError, "localizer must be a Localizer"),
        ({"positions": [1, 2, 3, 4]}, ValueError, r"positions must have shape .* got \(4,\)"),
        ({"positions": [(0, np.nan)]}, ValueError, "positions must be finite .* got nan"),
        ({"positions": np.zeros((10**5, 2)), "draws": 10**4}, ValueError, "take fewer"),
        ({"draws": 0}, ValueError, "draws must be between 1 and 10000, got 0"),
        ({"clock": "free"}, ValueError, "clock must be in metres"),
        ({"clock": np.inf}, ValueError, "clock must be finite"),
        ({"executor": 4}, TypeError, "executor must be"),
    ],
)
def test_bad_arguments_are_named(arguments, kind, message):
    with pytest.raises(kind, match=message):
        fp.predict_accuracy(**{"localizer": clear(), "positions": [(0, 0)]} | arguments)
