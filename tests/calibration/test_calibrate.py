"""`calibrate` on logs that `sample` made."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from sites import BLOCKS, LAMPS

HALL = np.array(
    [(0, 0, 3), (30, 0, 3), (0, 20, 2), (30, 20, 3), (15, -2, 2), (14, 22, 3), (16, 9, 4)]
)
DEPARTURES = np.array([0.3, -0.3, 0.0, 0.2, -0.2, 0.1, -0.1])
NOISE, DELAY, SIGHT = 0.2, 1.5, 25.0


def log_of(count, scale=1.0, offsets=2 + DEPARTURES, extent=(30, 20), seed=0):
    """In a hall `scale` times as large, with all lengths to match."""
    random, width = np.random.default_rng(seed), 0.2 * scale
    model = fp.BooleanModel(1e6 * math.pi / (4 * width * SIGHT * scale), width)
    options = {"penetration": 1, "penetration_bias": DELAY * scale, "offsets": offsets * scale}
    site = fp.Localizer(HALL * scale, NOISE * scale, model=model, reach=40 * scale, **options)
    return site.sample(random.uniform(0, extent, (count, 2)) * scale, seed=random)


def sight_length(site, distance):
    chances = [fp.Link(model, distance, blocking="correlated").p_los for model in site.model]
    return -distance / np.log(np.median(chances))


@pytest.mark.parametrize("scale", [1, 40])
def test_it_recovers_a_room_and_a_city(scale):
    site = fp.calibrate(HALL * scale, log_of(1500, scale))
    assert_allclose(site.offsets / scale, 2 + DEPARTURES, atol=0.15)
    assert_allclose(site.noise_std / scale, NOISE, rtol=0.3)
    assert_allclose(site.penetration_bias / scale, DELAY, rtol=0.3)
    assert sight_length(site, 20 * scale) / scale == pytest.approx(SIGHT, rel=0.3)


@pytest.mark.parametrize("offset", [-20, 150])
def test_a_large_offset_is_no_sign_of_wrong_units(offset):
    assert_allclose(fp.calibrate(HALL, log_of(80, offsets=offset)).offsets, offset, atol=0.4)


def test_errors_that_repeat_widen_the_fixes():
    log = log_of(300)
    assert fp.calibrate(HALL, log).shared_error < 0.5 * NOISE
    assert NOISE < fp.calibrate(HALL, log[:100].repeat(3, axis=0)).shared_error < 3 * NOISE


def test_on_a_map_it_recovers_the_noise_and_the_offsets():
    scene, random = fp.Scene(BLOCKS), np.random.default_rng(1)
    offsets = 12 + 3 * DEPARTURES[:6]
    places = random.uniform(-55, 105, (2500, 2))
    true = fp.Localizer(LAMPS, 0.8, scene=scene, z=1.5, offsets=offsets)
    log = true.sample(places[~scene.contains(places)], seed=random)
    site = fp.calibrate(LAMPS, log, scene=scene, z=1.5)
    assert_allclose(site.offsets, offsets, atol=0.5)
    assert_allclose(site.noise_std, 0.8, rtol=0.3)
    assert (site.scene, site.z, site.penetration) == (scene, 1.5, 0)


def test_a_short_log_keeps_the_common_values_and_a_seed_fixes_them():
    log = log_of(20)
    with pytest.warns(UserWarning, match="only 20 epochs .* common values") as caught:
        site, again = (fp.calibrate(HALL, each, seed=3) for each in (log, log.tolist()))
    assert caught[0].filename == __file__
    assert np.ptp(site.offsets) == np.ptp(site.noise_std) == 0
    assert site.offsets[0] == pytest.approx(2, abs=0.4)
    assert pickle.dumps(site) == pickle.dumps(again)
    assert_array_equal(pickle.loads(pickle.dumps(site)).locate(log).mean, site.locate(log).mean)


def test_a_receiver_that_never_moves_keeps_the_common_values():
    with pytest.warns(UserWarning, match="hardly moves"):
        site = fp.calibrate(HALL, log_of(60, extent=(0, 0)))
    assert np.ptp(site.offsets) == 0


def test_an_anchor_that_is_never_heard_keeps_the_common_values():
    log = np.ma.array(log_of(100), mask=np.tile(np.arange(7) == 2, (100, 1)))
    with pytest.warns(UserWarning, match=r"anchors? \[?2\]? .* never heard"):
        site = fp.calibrate(HALL, log)
    assert site.offsets[2] == pytest.approx(np.delete(site.offsets, 2).mean(), abs=0.1)


@pytest.mark.parametrize(
    ("anchors", "change", "message"),
    [
        (HALL, lambda log: log[:, :6], "ranges must have shape"),
        (HALL, lambda log: log[:0], "must have an epoch with three"),
        (HALL[:2], lambda log: log[:, :2], "must have an epoch with three"),
        (HALL, lambda log: log * np.inf, "ranges must be finite"),
        (HALL, lambda log: log * 1000, "millimetres"),
        (HALL, lambda log: log / 1000, "kilometres"),
        (HALL, lambda log: log / 3e8, "seconds"),
        (HALL[:, :2] / 1e5 + 48, lambda log: log, "degrees"),
        (HALL * np.nan, lambda log: log, "anchors must"),
    ],
)
def test_a_log_that_makes_no_sense_is_refused(anchors, change, message):
    with pytest.raises(ValueError, match=message):
        fp.calibrate(anchors, change(log_of(40)))
