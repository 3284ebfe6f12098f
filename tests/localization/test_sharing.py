"""The same numbers from any threads, executor and instruction set; Ctrl-C; flat memory."""

import copy
import multiprocessing
import pickle
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from processes import OTHER_KERNELS, dask_executor, interrupted, python, resident_bytes
from sites import BLOCKS, LAMPS, assert_same_fix, distances, first_paths, open_site, town


def built(**options):
    """A small site's file, which has every table."""
    return pickle.dumps(fp.Localizer(LAMPS, 3.0, scene=fp.Scene(BLOCKS), reach=60, **options))


@pytest.fixture(scope="module")
def alone():
    return built(workers=1)


def test_threads_build_the_same_and_show_progress(alone, capsys):
    assert built(workers=3) == alone
    assert capsys.readouterr().err == ""
    assert built(workers=2, progress=True) == alone
    assert "tracing" in capsys.readouterr().err


@pytest.mark.parametrize(
    "executor",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        dask_executor,
    ],
    ids=["threads", "processes", "dask"],
)
def test_executors_build_the_same(alone, executor):
    with executor() as pool:
        assert built(executor=pool) == alone


def test_eight_threads_share_a_localizer():
    site, start = town(), threading.Barrier(8)
    ranges = first_paths(site, (50, 2))
    places = np.random.default_rng(0).normal((50, 2), 20, (20_000, 2))

    def work(seed):
        tracker = fp.Tracker(site, particles=200, seed=seed)
        track = [tracker.update(time, ranges).mean for time in range(8)]
        results = site.log_weights(places, ranges + seed), site.sample(places[:99], seed=seed)
        return np.concatenate([*results, site.locate(ranges + seed).mean, track], axis=None)

    def race(seed):
        start.wait()
        return work(seed)

    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(race, range(8))), [work(seed) for seed in range(8)])


def test_threads_that_share_a_tracker_take_turns():
    ranges = distances(open_site(), (3, 4))
    shared = fp.Tracker(open_site(), seed=1)
    twin = copy.copy(shared)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: shared.update(0, ranges), range(40)))
    for _ in range(40):
        twin.update(0, ranges)
    assert_same_fix(shared.update(1, ranges), twin.update(1, ranges))


WEIGH = """
import pickle, sys
from pathlib import Path
file = Path(sys.argv[1])
file.write_bytes(pickle.dumps([call() for call in pickle.loads(file.read_bytes())]))
"""


@pytest.mark.parametrize("kernels", OTHER_KERNELS)
def test_instruction_sets_agree(kernels, tmp_path):
    random, weighings, searches = np.random.default_rng(1), [], []
    places = random.normal((50, 2, 1.5), (30, 30, 1), (1001, 3))
    for site in town(), town(angles_at="anchor"), open_site(), open_site(penetration=0.4):
        ranges = distances(site, (50, 2))
        angles = np.arctan2(*(site.anchors[:, :2] - (50, 2)).T[::-1])
        for measured in (ranges, None), (ranges, angles), (None, angles):
            weighings.append(partial(site.log_weights, places, measured[0], angles=measured[1]))
        searches.append(partial(site.locate, ranges))
    file = tmp_path / "calls"
    file.write_bytes(pickle.dumps(weighings + searches))
    assert python(kernels, "-c", WEIGH, file).stderr == ""
    theirs = iter(pickle.loads(file.read_bytes()))
    for weigh in weighings:
        assert_allclose(next(theirs), weigh(), rtol=0, atol=1e-3)
    for search in searches:
        assert_allclose(next(theirs).mean, search().mean, rtol=0, atol=0.01)


LONG_WORK = """
random, through = np.random.default_rng(0), {"model": fp.BooleanModel(300, [20]), "penetration": 1}
anchors = random.uniform(0, 100, (2000, 2))
log = np.linalg.norm(random.uniform(0, 100, (1000, 1, 2)) - anchors, axis=-1)
site = fp.Localizer(anchors, 1.0, **through)
calibrate = fp.calibrate  # imported here, as an interrupt within an `eval` sets the exit status
scene = fp.BooleanModel(300, [20]).sample_scene((-900, -900, 900, 900), seed=0)
"""


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_stops_long_work():
    works = [
        "fp.Localizer(anchors, 1.0, scene=scene, bounces=5)",
        "site.locate(log, clock='unknown')",
        "site.sample(np.zeros((20_000, 2)))",
        "calibrate(anchors, log)",
    ]
    assert interrupted(LONG_WORK, works) == works


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_long_track_leaves_memory_flat():
    tracker = fp.Tracker(open_site(3.0), particles=100, seed=2)
    ranges, sizes = distances(open_site(), (3, 4)), []
    for time in range(3000):
        tracker.update(time, ranges)
        if time % 1000 == 999:
            sizes.append(resident_bytes())
    assert sizes[-1] - sizes[0] < 1e6


def test_replace_chooses_anew_a_model_that_was_not_given():
    near, far = (fp.Localizer([(0, 0)], 1, sight_distance=d, penetration=1) for d in (5, 500))
    assert near.replace(sight_distance=500).model == far.model != near.model
