"""Threads, forks, memory and Ctrl-C."""

import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import firstpath as fp
from processes import interrupted, resident_bytes

CITY = fp.BooleanModel(60, [10, 30], [0, 25, 60])

# Each of these builds takes minutes, or more. A script that hangs fails by its time-out.
PRELUDE = """
import os, signal, threading, time
import numpy as np
import firstpath as fp

city = fp.BooleanModel(60, [10, 30], [0, 25, 60])
costly = fp.Link(fp.BooleanModel(60, np.linspace(5, 60, 300)), 3000, blocking="correlated")
"""


def run(script):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", PRELUDE + script]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=120).stdout


def answers(link):
    x = np.linspace(0.01, 0.99, 50)
    parts = link.bias.ppf(x), link.aoa.cdf(6 * x), link.toa.logpdf(x * 1e-5), link.bias.stats()
    return np.concatenate([*parts, link.sample(20, seed=1).aoa])


@pytest.mark.parametrize("blocking", ["independent", "correlated"])
def test_eight_threads_on_one_unbuilt_link(blocking):
    link, start = fp.Link(CITY, 150, blocking=blocking), threading.Barrier(8)

    def race(_):
        start.wait()
        return link.bias, answers(link)

    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(race, range(8)))
    alone = answers(fp.Link(CITY, 150, blocking=blocking))
    for bias, values in results:
        assert bias is link.bias
        assert_array_equal(values, alone)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_worker_forked_while_another_thread_builds():
    child, parent = run("""
def answer():
    link = fp.Link(city, 150)
    return link.aoa.mean(), link.simulate(2000, seed=1, workers=2).los.sum()

answer()
threading.Thread(target=lambda: costly.aoa, daemon=True).start()
time.sleep(0.3)
if pid := os.fork():
    os.waitpid(pid, 0)
else:
    signal.alarm(60)
print(answer(), flush=True)
os._exit(0)
""").splitlines()
    assert child == parent


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_stops_long_work():
    works = [
        "costly.aoa",
        "fp.RangeLikelihood(costly.model, 1.0, max_distance=1e5)",
        "costly.simulate(10**6)",
    ]
    afterwards = "signal.setitimer(signal.ITIMER_REAL, 0); print(fp.Link(city, 150).bias.mean())"
    *stopped, mean = interrupted(PRELUDE, [*works, afterwards])
    assert stopped == works
    assert float(mean) == fp.Link(CITY, 150).bias.mean()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_dropped_links_leave_memory_flat():
    def churn(count):
        for i in range(count):
            link = fp.Link(CITY, 50 + i % 100)
            if i % 50 == 0:
                link.bias.cdf(1.0), link.aoa.cdf(1.0)

    gc.disable()  # a link must not wait for the cycle collector
    try:
        churn(2000)
        before = resident_bytes()
        churn(20_000)
        assert resident_bytes() - before < 1e6
    finally:
        gc.enable()
