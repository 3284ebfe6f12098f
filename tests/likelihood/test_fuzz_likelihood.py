"""A likelihood takes any settings within the limits, any range, and no damaged pickle."""

import math
import pickle
import struct
from functools import cache

import numpy as np
import pytest
from hypothesis import strategies as st

import firstpath as fp
import fuzzing
from fuzzing import angles, attempt, finite, fuzz, lengths, spanning
from likelihoods import likelihood

states = st.sampled_from([None, True, False])
usual = st.sampled_from([("uniform", math.inf), ("grid", 400.0)]).map(
    lambda case: likelihood(case[0], blocking="independent", max_path_length=case[1])
)


def assert_sound(like, measured, distance, direction, height, los=None):
    where = {"distance": distance, "direction": direction, "height": height}
    logpdf = like.logpdf(measured, **where, los=los)
    assert np.all(logpdf < 1 - math.log(min(like.noise_std, like.outlier_scale)))
    assert not np.isnan(like.gradient(measured, **where, los=los)).any()
    for chance in (like.los_posterior(measured, **where), like.p_heard(distance, direction)):
        assert np.all((chance >= 0) & (chance <= 1))


def assert_moments(like, distance, direction, height):
    mean, variance = like.moments(distance, direction, height=height)
    assert np.all(np.isfinite(mean) & np.isfinite(variance) & (variance > 0))
    assert not np.isnan(like.sample(distance, direction, height=height, seed=0)).any()


@fuzz(
    2,
    city=fuzzing.cities,
    noise=spanning(1e-6, 1e6),
    max_distance=spanning(1e-3, 1e6),
    blocking=st.sampled_from(["independent", "correlated"]),
    max_path_length=st.just(math.inf) | spanning(1e-3, 1e9),
    outlier=st.sampled_from([1e-3, 0.0, 1e-300, 1 - 1e-16]),
    outlier_scale=spanning(1e-6, 1e9),
)
def test_any_settings(city, noise, **options):
    if (like := attempt(fp.RangeLikelihood, city, noise, **options)) is None:
        assert any(model.orientations_deg for model in getattr(city, "models", [city]))
        return  # only tables by direction can be too large
    assert len(pickle.dumps(like)) < 100e6
    distance = np.array([0, *np.geomspace(1e-5, 1e8, 60)])
    error = noise * np.array([-1e9, -30, -1, 0, 1, 5, 1e3, 1e6, 1e12])[:, np.newaxis]
    for direction, height in [(None, 0), (0, 0), (0.4, 3)]:
        for los in (None, False):
            assert_sound(like, distance + error, distance, direction, height, los)
        assert_moments(like, distance, direction, height)


@fuzz(400, usual, finite, lengths, st.none() | angles, st.just(0.0) | finite, states)
def test_any_range(like, measured, distance, direction, height, los):
    assert_sound(like, measured, distance, direction, height, los)
    assert_sound(like, distance, distance, direction, height, los)


@fuzz(100, usual, lengths, st.none() | angles, st.just(0.0) | finite)
def test_any_moments(like, distance, direction, height):
    assert_moments(like, distance, direction, height)


@fuzz(300, usual, st.tuples(*[fuzzing.reals] * 3), st.integers(2, 3), finite, states, st.booleans())
def test_any_particle(like, position, dimensions, measured, los, heard):
    position, anchors = position[:dimensions], np.array([[0, 0, 3], [90, 20, 0]])[:, :dimensions]
    (weight,) = like.log_weights([position], anchors, [measured, 50], los=los, with_p_heard=heard)
    assert weight < 0 if np.isfinite(position).all() else weight == -math.inf


@fuzz(6, usual, st.lists(st.tuples(finite, finite, finite), min_size=1, max_size=4))
@pytest.mark.filterwarnings("ignore:the (ranges|anchors) are far")
def test_any_epoch(like, rows):
    rows = np.array(rows)
    if (fix := attempt(like.locate, rows[:, :2], rows[:, 2])) is not None:
        assert np.isfinite([fix.mean, fix.mode, *fix.covariance]).all()


@cache
def small_state():
    city = fp.BooleanModel(600, 25)
    options = {"max_distance": 1, "blocking": "independent", "max_path_length": 9}
    return fp.RangeLikelihood(city, 30, **options).__getstate__()


def restored(content):
    like = fp.RangeLikelihood.__new__(fp.RangeLikelihood)
    like.__setstate__((*small_state()[:2], content))
    return like


@fuzz(100, st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_damaged_tables_are_refused(place, flip, cut):
    content = bytearray(small_state()[2])
    content[index := int(place**4 * len(content))] ^= flip
    with pytest.raises(ValueError, match="damaged"):
        restored(bytes(content[:index] if cut else content))


@fuzz(60, st.integers(0, 80), fuzzing.reals.map(struct.Struct("d").pack) | st.binary(min_size=8))
def test_wrong_tables_with_a_right_checksum_are_harmless(word, value):
    """The sizes, settings and nodes come first, and decide where the kernels read."""
    content = bytearray(small_state()[2][:-8])
    content[8 * word + 4 : 8 * word + 12] = value[:8]
    checksum = len(content)
    for each in memoryview(content).cast("I"):
        checksum = (checksum ^ each) * 0x100000001B3 % 2**64
    try:
        like = restored(bytes(content) + struct.pack("Q", checksum))
    except ValueError as error:
        message = str(error)
    else:
        distance = np.geomspace(1e-12, 1e12, 200)
        assert np.all(like.logpdf(distance + 1, distance, 0.3, los=True) < math.inf)
        assert like.logpdf(distance + 1, distance, height=1).shape == distance.shape
        return
    assert "damaged" in message or " must " in message
