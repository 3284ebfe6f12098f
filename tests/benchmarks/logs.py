"""Reading a log, beside pandas.read_csv and a pivot."""

import io
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best, side_by_side

import firstpath as fp
from firstpath._logs.stream import Stream

NAMES = np.array([f"a{i:02}" for i in range(12)])
HEARD = 8  # in each epoch


def long_log(rows):
    rng = np.random.default_rng(0)
    epoch = np.arange(rows) // HEARD
    anchors = np.sort(rng.random((rows // HEARD, len(NAMES))).argsort()[:, :HEARD]).ravel()
    ranges = rng.uniform(1, 60, rows).round(3)
    return pd.DataFrame(
        {"epoch": epoch, "time": epoch / 10, "anchor": NAMES[anchors], "range": ranges}
    )


def with_pandas(path, index, **options):
    return pd.read_csv(path, **options).pivot(index=index, columns="anchor", values="range")


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows():
    anchors = {"anchor": NAMES, "x": 5 * np.arange(len(NAMES)), "y": np.zeros(len(NAMES))}
    log = long_log(10**6)
    timed = log.drop(columns="epoch")
    iso = np.datetime_as_string(
        np.datetime64("2024-05-01") + log.epoch.to_numpy() * np.timedelta64(100, "ms")
    )
    cases = {
        "in order": (log, "epoch", {}),
        "shuffled": (log.sample(frac=1, random_state=0), "epoch", {}),
        "semicolons and decimal commas": (timed, "time", {"sep": ";", "decimal": ","}),
        "17 digits": (log.assign(range=log.range * np.pi / 3), "epoch", {}),
        "ISO 8601 times": (timed.assign(time=iso), "time", {}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, tenth = Path(folder, "ranges.csv"), Path(folder, "tenth.csv")
        read, read_tenth = (partial(fp.read_log, anchors, each) for each in (path, tenth))
        for name, (frame, index, options) in cases.items():
            frame.to_csv(path, index=False, **options)
            peer = partial(with_pandas, path, index, **options)
            np.testing.assert_allclose(read().ranges, peer(), rtol=1e-14)
            ours, theirs = side_by_side(read, peer, repeat=3)
            yield (
                f"a million rows, {name}",
                f"{ours:.2f} s, {ours / theirs:.1f} times pandas'",
            )

        # Each tag has a thousand rows, and they take turns.
        tagged = timed.assign(time=log.epoch // 1000 / 10, tag=log.epoch % 1000)
        tagged.to_csv(path, index=False)
        tagged[tagged.tag < 100].to_csv(tenth, index=False)
        large, small, theirs = side_by_side(
            *(partial(fp.read_logs, anchors, each) for each in (path, tenth)),
            partial(with_pandas, path, ["tag", "time"]),
            repeat=3,
        )
        yield "a million rows of 1,000 tags", f"{large:.2f} s, {large / theirs:.1f} times pandas'"
        yield "time for ten times the tags", f"{large / small:.1f} times"

        log.to_csv(path, index=False)
        log[: len(log) // 10].to_csv(tenth, index=False)
        large, small = side_by_side(read, read_tenth, repeat=5)
        yield "time for ten times the rows", f"{large / small:.1f} times"
        large, small = peak_bytes(read), peak_bytes(read_tenth)
        yield (
            "memory for ten times the rows",
            f"{large / small:.1f} times, {large / 1e6:.0f} MB",
        )

    few = 4000
    streams = {
        "seconds": timed[:few],
        "ISO 8601 times": timed[:few].assign(time=iso[:few]),
        "1,000 tags": tagged[: 4 * few],
        "time differences": timed[:few].rename(columns={"range": "tdoa_m"}).assign(ref="a00"),
    }
    for name, frame in streams.items():
        text = frame.to_csv(index=False).encode()
        seconds = best(lambda text=text: list(Stream(anchors, io.BytesIO(text))), repeat=3)
        yield f"a stream's row, {name}", f"{1e6 * seconds / len(frame):.0f} µs"
