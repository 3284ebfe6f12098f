"""Statistical bounds are four standard errors, or a chance of about 1e-4 for a KS distance."""

import _thread
import json
import math
import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from firstpath._simulation.simulate import _simulator
from processes import dask_executor
from reference.tracer import Tracer

SCENES = int(os.environ.get("FIRSTPATH_TEST_SCENES", "30000"))
WIDTHS, ORIENTATIONS = [10, 20, 30, 40], range(10, 90, 10)
CITY = fp.BooleanModel(60, WIDTHS, ORIENTATIONS)
MIXTURE = fp.ModelMixture([fp.BooleanModel(30, 20, 25), fp.BooleanModel(400, [15, 35])], [1, 2])
CASES = json.loads((Path(__file__).parents[1] / "data" / "correlated.json").read_text())


def assert_share(hits, expected, reference_size=math.inf):
    variance = expected * (1 - expected) * (1 / hits.size + 1 / reference_size)
    assert abs(hits.mean() - expected) <= 4 * math.sqrt(variance) + 1e-12


def cdf_at(samples, values):
    return np.searchsorted(np.sort(samples), values, side="right") / len(samples)


def assert_cdf(samples, values, expected, reference_size=math.inf):
    bound = 2.2 * math.sqrt(1 / len(samples) + 1 / reference_size)
    assert_allclose(cdf_at(samples, values), expected, rtol=0, atol=bound)


def assert_same(a, b):
    for name in ("los", "path_length", "bias", "aoa", "point"):
        assert_array_equal(getattr(a, name), getattr(b, name))


@pytest.mark.parametrize("blocking", ["none", "independent"])
@pytest.mark.parametrize(
    ("model", "distance", "direction", "longest"),
    [
        (CITY, 350, 0, math.inf),
        (fp.BooleanModel(100, [2, 15, 120], width_weights=[20, 5, 1]), 100, 1, math.inf),
        (fp.BooleanModel(100, WIDTHS, [0, 30], orientation_weights=[3, 1]), 200, 0, 500),
        (MIXTURE, 80, -2, 900),
    ],
)
def test_against_the_analytical_distributions(model, distance, direction, longest, blocking):
    link = fp.Link(model, distance, direction, blocking=blocking, max_path_length=longest)
    arrivals = link.simulate(SCENES, seed=1)
    arrived = np.isfinite(arrivals.bias)
    assert_share(arrived, link.p_reflection)
    assert_share(arrivals.los, link.p_los)
    levels, angles = np.linspace(0.005, 0.995, 199), np.linspace(0.01, 6.28, 300)
    assert_cdf(arrivals.bias[arrived], link.bias.ppf(levels), levels)
    assert_cdf(arrivals.aoa[arrived], angles, link.aoa.cdf(angles))
    assert np.isnan(arrivals.point[~arrived]).all()
    assert np.isnan(arrivals.aoa[~arrived]).all()


@pytest.mark.parametrize("los", ["any", "clear", "blocked"])
@pytest.mark.parametrize("case", CASES)
def test_against_whole_scenes_traced_by_brute_force(case, los):
    link = fp.Link(fp.BooleanModel(**case["model"]), **case["link"], blocking="correlated", los=los)
    arrivals, reference = link.simulate(SCENES, seed=2), case[los]["simulated"]
    arrived, count = np.isfinite(arrivals.bias), reference["with_reflection"]
    assert_share(arrivals.los, {"any": case["p_los"], "clear": 1, "blocked": 0}[los])
    assert_share(arrived, count / reference["scenes"], reference["scenes"])
    assert_cdf(arrivals.bias[arrived], case["bias"], reference["bias_cdf"], count)
    assert_cdf(arrivals.aoa[arrived], case["aoa"], reference["aoa_cdf"], count)


@pytest.mark.parametrize(
    ("model", "distance"), [(MIXTURE, 60), (fp.BooleanModel(900, [8, 40], [0, 70]), 30)]
)
@pytest.mark.parametrize("los", ["clear", "blocked"])
def test_a_condition_is_the_same_as_selecting_scenes(model, distance, los):
    free = fp.Link(model, distance, 0.1, blocking="correlated")
    everything = free.simulate(2 * SCENES, seed=3)
    assert_share(everything.los, free.p_los)
    selected = everything.los == (los == "clear")
    arrivals = fp.Link(model, distance, 0.1, los=los).simulate(SCENES, seed=4)
    for name in ("bias", "aoa"):
        expected = getattr(everything, name)[selected]
        values = expected[np.isfinite(expected)]
        assert_cdf(getattr(arrivals, name), values, cdf_at(expected, values), len(expected))


@pytest.mark.parametrize(
    ("distance", "density", "widths", "size"),
    [
        (350, 30, WIDTHS, 30_000),
        (350, 90, WIDTHS, 30_000),
        (80, 60, WIDTHS, 60_000),
        (80, 300, WIDTHS, 100_000),
        (200, 70, [20, 60, 100], 400_000),  # the sampling error must fit between 0.022 and 0.025
    ],
)
def test_the_correlated_bias_of_blocked_links(distance, density, widths, size):
    link = fp.Link(fp.BooleanModel(density, widths, ORIENTATIONS), distance, los="blocked")
    bias = link.simulate(max(size, SCENES), seed=5).bias
    bias = np.sort(bias[np.isfinite(bias)])
    assert np.abs(link.bias.cdf(bias) - cdf_at(bias, bias)).max() + 1 / len(bias) <= 0.025


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    orientations=st.sampled_from([None, [0], [20, 65]]),
    widths=st.sampled_from([[30], [6, 50]]),
    distance=st.floats(1, 100),
    direction=st.floats(0.1, 1),
    los=st.sampled_from(["any", "clear", "blocked"]),
)
def test_the_same_path_on_the_same_squares(seed, orientations, widths, distance, direction, los):
    model = fp.BooleanModel(300, widths, orientations)
    link = fp.Link(model, distance, direction, blocking="correlated", los=los, max_path_length=300)
    simulator = _simulator(model, link._settings, seed, 1)
    simulator.run(0, records := simulator.records(1), 1)
    squares = simulator.squares(0, 200)
    found, tracer = records[0], Tracer(squares[np.linalg.norm(squares.mean(axis=1), axis=1) < 190])
    mobile = distance / 2 * np.array([math.cos(direction), math.sin(direction)])
    assert not tracer.contains(-mobile)
    assert not tracer.contains(mobile)
    assert found["los"] == tracer.los(-mobile, mobile)
    paths = [path for path in tracer.reflections(-mobile, mobile) if path.length <= 300]
    length, aoa, point = paths[0][:3] if paths else (np.inf, np.nan, (np.nan, np.nan))
    actual = [found["path_length"], found["aoa"], *found["point"]]
    assert_allclose(actual, [length, aoa, *point], rtol=0, atol=1e-9)


def test_rare_conditions_cost_no_more():
    crowded = fp.BooleanModel(5000, 30)
    assert fp.Link(crowded, 2000, los="clear").simulate(200, seed=6).los.all()  # once in 1e165
    link = fp.Link(fp.BooleanModel(100, 30, 0), 10, 1e-9, los="blocked")  # once in 1e11
    arrivals = link.simulate(2000, seed=6)
    assert not arrivals.los.any()
    assert np.isfinite(arrivals.bias).any()


def test_a_seed_gives_the_same_arrays_on_threads_and_processes():
    link = fp.Link(MIXTURE, 100, 0.5, los="blocked")
    expected = link.simulate((3, 700), seed=7, workers=1)
    assert expected.point.shape == (3, 700, 2)
    assert_same(link.simulate((3, 700), seed=np.random.default_rng(7), workers=3), expected)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(link.simulate((3, 700), seed=7, executor=pool), expected)
    assert not np.array_equal(link.simulate((3, 700), seed=8).bias, expected.bias)


def test_a_dask_cluster():
    link = fp.Link(CITY, 350, blocking="correlated")
    with dask_executor() as executor:
        arrivals = link.simulate(2000, seed=9, executor=executor)
    assert_same(arrivals, link.simulate(2000, seed=9))


def test_progress(capsys):
    link = fp.Link(CITY, 350)
    quiet = link.simulate(100, seed=10)
    assert capsys.readouterr().err == ""
    assert_same(link.simulate(100, seed=10, progress=True), quiet)
    assert "simulating" in capsys.readouterr().err


@pytest.mark.parametrize("use_executor", [False, True])
def test_ctrl_c(use_executor):
    link = fp.Link(fp.BooleanModel(0.01, 1), 100)  # these scenes would take many minutes
    with ThreadPoolExecutor(1) as pool:  # which waits for every task that was not cancelled
        threading.Timer(0.2, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            link.simulate(10**5, executor=pool if use_executor else None)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"size": -1}, ValueError, "size must be between"),
        ({"size": 10**12}, ValueError, "size must be between"),
        ({"size": 1.5}, TypeError, "size must be an integer"),
        ({"size": 1, "workers": 0}, ValueError, "workers"),
        ({"size": 1, "executor": 4}, TypeError, "executor"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        fp.Link(CITY, 350).simulate(**options)


def test_no_scenes():
    assert len(fp.Link(CITY, 350).simulate(0)) == 0


def test_work_past_the_budget_is_refused():
    with pytest.raises(ValueError, match=r"size=1000000000 .*budget.*at most \d+ scenes"):
        fp.Link(fp.BooleanModel(1, 5), 100).simulate(10**9)
    with pytest.raises(ValueError, match=r"one scene .*budget.*max_path_length.*Link\.sample"):
        fp.Link(fp.BooleanModel(1e-3, 0.01), 100).simulate(1)
