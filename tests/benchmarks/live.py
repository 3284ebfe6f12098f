"""A live stream: from the row that completes an epoch to its fix, through a process's pipes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import firstpath as fp

ANCHORS = np.array([(0, 0), (60, 0), (60, 40), (0, 40), (30, -5), (30, 45)])
BLOCKS = [[(x, 15), (x + 4, 15), (x + 4, 25), (x, 25)] for x in (18, 28, 38)]
EPOCHS, TAGS, RATE = 300, 4, 10  # of each tag, and in hertz
NOISE = 0.1


def delays(command, localizer):
    """Of each epoch, in seconds. Its other rows come first, and have a moment to be read."""
    with tempfile.TemporaryDirectory() as folder:
        table = "".join(f"a{i},{x},{y}\n" for i, (x, y) in enumerate(ANCHORS))
        Path(folder, "anchors.csv").write_text(f"anchor,x,y\n{table}")
        fp.save_localizer(localizer, Path(folder, "site.firstpath"))
        words = f"{command} --anchors anchors.csv --localizer site.firstpath --ranges - --json"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": folder}
        with subprocess.Popen([sys.executable, "-m", "firstpath", *words.split()], **pipes) as run:
            send(run, ["time,tag,anchor,range\n"])
            for *rows, last in epochs(localizer):
                send(run, rows)
                time.sleep(0.001)
                start = time.perf_counter()
                send(run, [last])
                assert run.stdout.readline()
                yield time.perf_counter() - start


def send(process, rows):
    process.stdin.write("".join(rows).encode())
    process.stdin.flush()


def epochs(localizer):
    """Tags that walk round the blocks. Every anchor has a row, empty where it is not heard."""
    random = np.random.default_rng(0)
    for now in np.arange(EPOCHS) / RATE:
        for tag in range(TAGS):
            angle = now / 15 + tag
            place = 30 + 22 * np.cos(angle), 20 + 14 * np.sin(angle)
            cells = [f"{r:.3f}" if r > 0 else "" for r in localizer.sample(place, seed=random)]
            yield [f"{now:.1f},t{tag},a{i},{cell}\n" for i, cell in enumerate(cells)]


def rows():
    common = {"reach": 80, "penetration": 1.0, "penetration_bias": 0.5}
    sites = {
        "no map": fp.Localizer(ANCHORS, NOISE, model=fp.BooleanModel(2000, [5]), **common),
        "a map": fp.Localizer(ANCHORS, NOISE, scene=fp.Scene(BLOCKS), **common),
    }
    for command in ("locate", "track"):
        for name, localizer in sites.items():
            seconds = list(delays(command, localizer))[TAGS:]  # the first wait for Python to start
            for q in (50, 99):
                label = f"`{command}`, six anchors and {name}: from row to fix, {q}th percentile"
                yield label, f"{1e3 * np.percentile(seconds, q):.2f} ms"
