"""Timing for the benchmarks."""

import math
import mmap
import time
from pathlib import Path

import numpy as np


def best(call, repeat=5):
    """The shortest of several runs, in seconds."""
    return side_by_side(call, repeat=repeat)[0]


def side_by_side(*calls, repeat=7, clock=time.perf_counter):
    """The shortest time of each call, taking turns so that all meet the same machine."""
    times = [math.inf] * len(calls)
    for _ in range(repeat):
        for i, call in enumerate(calls):
            start = clock()
            call()
            times[i] = min(times[i], clock() - start)
    return times


def cpu_seconds(call, *arguments, **options):
    """The result, and the time of all threads together."""
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def keep_temporaries():
    """Once a large block has been freed, malloc stops returning smaller ones to the system. That
    makes NumPy expressions up to three times as fast, as they would be in a long-running filter."""
    np.empty(3_500_000)


def resident_bytes():
    """This process's memory, on Linux; NaN elsewhere."""
    status = Path("/proc/self/statm")
    return int(status.read_text().split()[1]) * mmap.PAGESIZE if status.exists() else math.nan
