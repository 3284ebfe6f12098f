"""The commands with many tags: the delay of a live stream through pipes, and the work of a log."""

import io
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from itertools import chain, product
from pathlib import Path

import numpy as np
from timing import cpu_seconds

import firstpath as fp
from firstpath.cli import main

ANCHORS = np.array([(0, 0), (60, 0), (60, 40), (0, 40), (30, -5), (30, 45)])
BLOCKS = [[(x, 15), (x + 4, 15), (x + 4, 25), (x, 25)] for x in (18, 28, 38)]
EPOCHS, TAGS, RATE = 300, 4, 10  # of each tag, and in hertz
NOISE = 0.1
HEADER = "time,tag,anchor,range\n"


def written(folder, localizer):
    """The options for this site, whose files are put in the folder."""
    anchors, stored = Path(folder, "anchors.csv"), Path(folder, "site.firstpath")
    table = "".join(f"a{i},{x},{y}\n" for i, (x, y) in enumerate(ANCHORS))
    anchors.write_text(f"anchor,x,y\n{table}")
    fp.save_localizer(localizer, stored)
    return ["--anchors", str(anchors), "--localizer", str(stored), "--json"]


def delays(words, localizer):
    """Of each epoch, in seconds. Its other rows come first, and have a moment to be read."""
    command = [sys.executable, "-m", "firstpath", *words, "--ranges", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        send(process, [HEADER])
        for *rows, last in epochs(localizer, TAGS, EPOCHS):
            send(process, rows)
            time.sleep(0.001)
            start = time.perf_counter()
            send(process, [last])
            assert process.stdout.readline()
            yield time.perf_counter() - start


def work(words, localizer, folder, tags):
    """The seconds of all threads, for a log of this many tags."""
    log = Path(folder, "ranges.csv")
    log.write_text(HEADER + "".join(chain(*epochs(localizer, tags, 10))))
    files = ["--ranges", str(log), "--out", str(Path(folder, "fixes.csv"))]
    with redirect_stdout(io.StringIO()):
        status, seconds = cpu_seconds(main, words + files)
    assert status == 0
    return seconds


def send(process, rows):
    process.stdin.write("".join(rows).encode())
    process.stdin.flush()


def epochs(localizer, tags, count):
    """Tags that walk round the blocks. Every anchor has a row, empty where it is not heard."""
    random = np.random.default_rng(0)
    for now in np.arange(count) / RATE:
        for tag in range(tags):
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
    for command, (name, localizer) in product(["locate", "track"], sites.items()):
        with tempfile.TemporaryDirectory() as folder:
            words, case = [command, *written(folder, localizer)], f"`{command}`, {name}"
            seconds = list(delays(words, localizer))[TAGS:]  # the first wait for Python to start
            for q in (50, 99):
                delay = f"{1e3 * np.percentile(seconds, q):.2f} ms"
                yield f"{case}: from an epoch's last row to its fix, {q}th percentile", delay
            if localizer.scene is None:
                _, few, many = (work(words, localizer, folder, tags) for tags in (1, 100, 1000))
                yield f"{case}: the work of 1,000 tags over that of 100", f"{many / few:.1f} times"
