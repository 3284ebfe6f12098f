"""Timing for the benchmarks."""

import math
import mmap
import time
from pathlib import Path


def best(call, repeat=5):
    """The shortest of several runs, in seconds."""
    return side_by_side(call, repeat=repeat)[0]


def side_by_side(*calls, repeat=7):
    """The shortest time of each call, taking turns so that all meet the same machine."""
    times = [math.inf] * len(calls)
    for _ in range(repeat):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            times[i] = min(times[i], time.perf_counter() - start)
    return times


def resident_bytes():
    """This process's memory, on Linux; NaN elsewhere."""
    status = Path("/proc/self/statm")
    return int(status.read_text().split()[1]) * mmap.PAGESIZE if status.exists() else math.nan
