"""Other processes: on other instruction sets, in a cluster, and interrupted."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import firstpath as fp

CONFIG = fp.show_config("dicts")
OTHER_KERNELS = [name for name in CONFIG["available"].split(", ") if name != CONFIG["kernels"]]

# Inside one call to the core, a handler runs only if the core polls: else signals merge into one.
INTERRUPTING = """
import itertools, signal, sys
import numpy as np
import firstpath as fp

def interrupt(*_):
    if next(polls) == 3:
        raise KeyboardInterrupt

exec(sys.argv[1])
signal.signal(signal.SIGALRM, interrupt)
for work in sys.argv[2:]:
    polls = itertools.count()
    signal.setitimer(signal.ITIMER_REAL, 0.1, 0.05)
    try:
        exec(compile(work, "work", "exec"))  # from a string, it would set the exit status
    except KeyboardInterrupt:
        print(work)
    signal.setitimer(signal.ITIMER_REAL, 0)
"""


def python(kernels, *arguments, timeout=None):
    options = {"env": {**os.environ, "FIRSTPATH_KERNELS": kernels}, "timeout": timeout}
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def interrupted(setup, works):
    """Those of these statements that a signal stops, one after another in one process."""
    run = python("", "-c", INTERRUPTING, setup, *works, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


@contextmanager
def dask_executor():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
