"""Planning's arguments within their limits, at them and past them, under a cap on memory."""

import mmap
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import firstpath as fp
from fuzzing import attempt, fuzz, junk, lengths, reals, spanning
from sites import LAMPS, open_site, town

ROOM = 2**31  # bytes, besides those that the process has


@pytest.fixture(autouse=True)
def _little_work_and_memory(monkeypatch):
    monkeypatch.setattr("firstpath._planning.choice._EPOCHS", 20)
    resource, status = pytest.importorskip("resource"), Path("/proc/self/statm")
    limits = resource.getrlimit(resource.RLIMIT_AS)
    if status.exists() and limits[0] == resource.RLIM_INFINITY:
        used = int(status.read_text().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (used + ROOM, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_AS, limits)


def hall(noise, reach, z, anchors, **options):
    options |= {"penetration": 1, "sight_distance": 30, "reach": reach, "z": z}
    return fp.Localizer(LAMPS[anchors], noise, **options)


SITES = st.sampled_from([town, open_site]).map(lambda make: make()) | st.builds(
    hall,
    spanning(1e-3, 1e4),
    spanning(1, 5000),
    st.sampled_from([1.5, 6, (0, 3)]),
    st.lists(st.integers(0, 5), min_size=1, max_size=4),
    angle_std=st.none() | spanning(1e-4, 1),
    shared_error=st.sampled_from([0, 100]),
)
NEAR = st.sampled_from([tuple(lamp) for lamp in LAMPS]) | st.tuples(*[st.floats(-150, 150)] * 3)
USUAL = {
    "positions": st.lists(NEAR, min_size=1, max_size=2),
    "clock": st.sampled_from([0.0, -1e300, "unknown"]),
    "seed": st.integers(0, 2**70),
    "workers": st.sampled_from([None, 1, 3]),
    "progress": st.booleans(),
}
SHAPED = arrays(float, array_shapes(min_side=0, max_side=3), elements=reals)
WRONG = junk | reals | SHAPED | st.sampled_from([10_001, 2**63, "unknown", [0, 0], [-1]])


@st.composite
def arguments(draw, **usual):
    """One at most is drawn from all kinds of values, so that the others do not hide it."""
    values = {name: draw(strategy) for name, strategy in usual.items()}
    if draw(st.booleans()):
        values[draw(st.sampled_from(list(usual)))] = draw(WRONG)
    return values


def assert_sane(accuracy, q=50, metres=3):
    if (errors := attempt(accuracy.percentile, q)) is not None:
        assert np.all((accuracy.errors[..., 0] <= errors) & (errors <= accuracy.errors[..., -1]))
    if (chances := attempt(accuracy.within, metres)) is not None:
        assert np.all((chances >= 0) & (chances <= 1))
    assert repr(pickle.loads(pickle.dumps(accuracy))) == repr(accuracy)


@fuzz(100, arguments(localizer=SITES, draws=st.integers(1, 3), executor=st.none(), **USUAL))
def test_predictions(given):
    if (accuracy := attempt(fp.predict_accuracy, **given)) is not None:
        assert_sane(accuracy)
        assert np.all(accuracy.bound > 0)
        assert np.all((accuracy.heard >= 0) & (accuracy.heard <= len(given["localizer"].anchors)))


@fuzz(
    60,
    arguments(
        localizer=SITES,
        count=st.integers(0, 2),
        within=spanning(1e-6, 1e6),
        keep=st.lists(st.integers(0, 2), max_size=2),
        **USUAL,
    ),
)
def test_choices(given):
    if (chosen := attempt(fp.choose_anchors, **given)) is not None:
        free = set(range(len(given["localizer"].anchors))) - set(given["keep"])
        assert len(set(chosen) & free) == len(chosen) == given["count"]


@fuzz(
    200,
    arguments(
        errors=st.lists(lengths | st.sampled_from([np.inf, 0.1]), min_size=1, max_size=4),
        heard=lengths,
        bound=lengths,
        q=st.floats(0, 100),
        metres=lengths,
    ),
)
def test_accuracies(given):
    q, metres = given.pop("q"), given.pop("metres")
    if (accuracy := attempt(fp.Accuracy, **given)) is not None:
        assert_sane(accuracy, q, metres)
