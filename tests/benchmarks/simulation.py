"""Link.simulate, beside a NumPy simulator that fills a window."""

import subprocess
import sys

import numpy as np
from timing import side_by_side

import firstpath as fp

DENSITY, WIDTHS, ORIENTATIONS, DISTANCE = 60, [10, 20, 30, 40], list(range(10, 90, 10)), 350
LINK = fp.Link(fp.BooleanModel(DENSITY, WIDTHS, ORIENTATIONS), DISTANCE, blocking="correlated")
AXES, HALVES = np.exp(1j * np.radians(ORIENTATIONS)), np.divide(WIDTHS, 2)
REACH = 7 / (DENSITY / 1e6 * np.mean(WIDTHS))


def numpy_scene(rng):
    """The first path's length in one scene. Points are complex, and in each square's own frame."""
    width, height = DISTANCE + 2 * REACH, 2 * REACH
    count = rng.poisson(DENSITY / 1e6 * width * height)
    centers = (rng.random(count) - 0.5) * width + 1j * (rng.random(count) - 0.5) * height
    axes, half = AXES[rng.integers(8, size=count)], HALVES[rng.integers(4, size=count)]
    turn = axes.conj()
    base, mobile = (-DISTANCE / 2 - centers) * turn, (DISTANCE / 2 - centers) * turn
    outdoors = np.maximum(abs(base.real), abs(base.imag)) > half
    outdoors &= np.maximum(abs(mobile.real), abs(mobile.imag)) > half

    lengths, points, owners = [], [], []
    for side in (1, 1j, -1, -1j):
        b, m = base / side, mobile / side
        b_height, m_height = b.real - half, m.real - half
        along = (b.imag * m_height + m.imag * b_height) / (b_height + m_height)
        k = np.flatnonzero((b_height > 0) & (m_height > 0) & (abs(along) <= half))
        lengths.append(np.hypot(b_height[k] + m_height[k], b.imag[k] - m.imag[k]))
        points.append(centers[k] + (half[k] + 1j * along[k]) * side * axes[k])
        owners.append(k)
    lengths, points, owners = map(np.concatenate, (lengths, points, owners))

    def is_blocked(start, end, owner):  # by separating axes
        middle, arm = (start + end) / 2, (end - start) / 2
        x, y = abs(arm.real), abs(arm.imag)
        hit = outdoors & (abs(middle.real) <= half + x) & (abs(middle.imag) <= half + y)
        hit &= abs(middle.real * arm.imag - middle.imag * arm.real) <= half * (x + y)
        hit[owner] = False
        return hit.any()

    for k in np.argsort(lengths):
        point = (points[k] - centers) * turn
        if not (is_blocked(base, point, owners[k]) or is_blocked(mobile, point, owners[k])):
            return lengths[k]
    return np.inf


def numpy_scenes(count):
    rng = np.random.default_rng(1)
    return np.array([numpy_scene(rng) for _ in range(count)])


def extra_memory(size):
    """How far a run raises a new process's peak memory, beyond its result, in MB."""
    code = f"""
from resource import RUSAGE_SELF, getrusage
from firstpath import BooleanModel, Link
link = {LINK!r}
link.simulate(1)
before = getrusage(RUSAGE_SELF).ru_maxrss
result = link.simulate({size})
held = result.bias.strides[0] * {size} + result.bounces.nbytes
print((getrusage(RUSAGE_SELF).ru_maxrss - before) * 1024 - held)
"""
    # Linux hands a process's peak down to its child, so a small shell stands between.
    command = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", code]
    return int(subprocess.check_output(command)) / 1e6


def rows():
    arrived = np.isfinite(numpy_scenes(1000)).mean()
    assert abs(arrived - np.isfinite(LINK.simulate(20_000, seed=1).bias).mean()) < 0.06
    plain, one, two, tenfold = side_by_side(
        lambda: numpy_scenes(300),
        lambda: LINK.simulate(20_000, seed=1, workers=1),
        lambda: LINK.simulate(20_000, seed=1, workers=2),
        lambda: LINK.simulate(200_000, seed=1, workers=1),
    )
    ours, theirs = 20_000 / one, 300 / plain
    yield (
        "correlated scenes a second on one thread, over NumPy",
        f"{ours / theirs:.0f}× ({ours:,.0f} against {theirs:,.0f})",
    )
    yield "two threads over one", f"{one / two:.2f}×"
    yield "time for ten times the scenes", f"{tenfold / one:.1f}×"
    if sys.platform == "linux":
        small, large = extra_memory(100_000), extra_memory(1_000_000)
        yield (
            "memory beyond the result, at 100,000 and 1,000,000 scenes",
            f"{small:.1f} MB and {large:.1f} MB",
        )
