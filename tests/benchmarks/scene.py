"""Scene.trace on Helsinki, beside plain C++ that tests every wall."""

import ctypes
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from timing import side_by_side

import firstpath as fp
import shared_data

HERE = Path(__file__).parent


def every_wall(scene, ends):
    """A call that traces these links the plain way."""
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/every_wall.so"
        flags = ["-std=c++20", "-O3", "-shared", "-fPIC", "-o", library]
        subprocess.run([os.environ.get("CXX", "c++"), *flags, HERE / "every_wall.cpp"], check=True)
        trace = ctypes.CDLL(library).trace
    walls = np.concatenate([np.hstack([p, np.roll(p, -1, axis=0) - p]) for p in scene.polygons])
    ends, results = np.ascontiguousarray(ends), np.empty((len(ends), 2))

    def call():
        counts = ctypes.c_long(len(walls)), ctypes.c_long(len(ends))
        trace(walls.ctypes, counts[0], ends.ctypes, counts[1], results.ctypes)
        return results

    return call


def rows():
    if not shared_data.find("reference/helsinki_blocks.json"):
        yield "`Scene.trace` on Helsinki", "skipped: FIRSTPATH_TEST_DATA is not set"
        return
    blocks, links = shared_data.helsinki(shared_data.find)
    scene, base, mobile = fp.Scene(blocks), links[:, :2], links[:, 2:4]
    plain = every_wall(scene, links[:, :4])
    np.testing.assert_allclose(plain()[:, 1], scene.trace(base, mobile).path_length)

    size = np.subtract(scene.bounds[2:], scene.bounds[:2])
    shifts = size * [(i, j) for i in range(5) for j in range(2)]
    tiled = fp.Scene([block + shift for shift in shifts for block in blocks])
    moved = shifts[np.arange(len(links)) % len(shifts)]
    raised = fp.Scene(blocks, heights=np.random.default_rng(0).uniform(12, 24, len(blocks)))
    mast, street = np.insert(base, 2, 30, axis=1), np.insert(mobile, 2, 1.5, axis=1)
    times = side_by_side(
        plain,
        lambda: scene.trace(base, mobile, workers=1),
        lambda: tiled.trace(base + moved, mobile + moved, workers=1),
        lambda: scene.trace(base, mobile, bounces=3, workers=1),
        lambda: raised.trace(mast, street, workers=1),
    )
    theirs, ours, larger, three, in_3d = (1e6 * seconds / len(links) for seconds in times)
    yield (
        "`Scene.trace` on Helsinki, one thread, over C++ that tests every wall",
        f"{theirs / ours:.1f}× ({ours:.1f} µs a link, against {theirs:.1f} µs)",
    )
    yield "the same on that map tiled to ten times its area", f"{larger:.1f} µs a link"
    yield (
        "three bounces, over one",
        f"{three / ours:.0f} times the time ({three:.0f} µs)",
    )
    yield (
        "one bounce in 3-D, from 30 m to the street among invented roofs of 12 to 24 m, over 2-D",
        f"{in_3d / ours:.1f} times the time ({in_3d:.0f} µs)",
    )
