"""Logs of drawn forms, as radios write them: in order of time, with ranges lost here and there."""

import numpy as np

from log_files import as_text
from walks import NAMES, PLACES

PACES = ["at once", "a tick apart", "quickly", "evenly", "in bursts", "coarsely"]
FORMS = ["long", "labelled", "wide", "tdoa", "pairs"]
EPOCHS = 24


def drawn_log(seed, pace, form):
    """Its text, and by tag the true (E, M) ranges."""
    random, count = np.random.default_rng(seed), len(NAMES)
    period, loss = random.choice([100, 500, 2000]), random.choice([0, 0.15])
    start = random.choice([0, 904429405, 2**32 - 5 * period * (pace != "coarsely")])
    step = {"quickly": 2, "evenly": period // count, "in bursts": 6}.get(pace, 0)
    burst = random.integers(2, 4) if pace == "in bursts" and form != "wide" else 1
    rows, truths = [], {}
    for k, tag in enumerate(["cart", "7"][: random.integers(1, 3)]):
        turn = np.arange(EPOCHS) / 30 + 2.5 * k
        walk = np.column_stack([9 + 5 * np.cos(turn), 7 + 4 * np.sin(turn), np.ones(EPOCHS)])
        truths[tag] = np.linalg.norm(walk[:, None] - PLACES, axis=2).round(3)
        for e, true in enumerate(truths[tag]):
            time = start + e * period + k * period // 3
            time = time // (3 * period) * (3 * period) if pace == "coarsely" else time
            heard = [m for m in range(count) if random.random() >= loss or m == e % count]
            if form == "wide":
                cells = (
                    true[m] if m in heard or m == (e + 1) % count else "" for m in range(count)
                )
                rows.append([time, tag, *cells])
                continue
            for m in heard:
                other = {"tdoa": e // 7 % count, "pairs": m - 1}.get(form)
                cells = [e] * (form == "labelled") + ([] if other is None else [NAMES[other]])
                value = true[m] - (0 if other is None else true[other])
                late = m * step + (pace == "a tick apart") * random.integers(2)
                for i, error in enumerate([0, 7, -0.1][:burst] if other != m else ()):
                    rows.append(
                        [time + late + 2 * i, tag, *cells, NAMES[m], round(value + error, 3)]
                    )
    rows = [[time % 2**32, *rest] for time, *rest in sorted(rows, key=lambda row: row[0])]
    header = {"long": "anchor,range", "labelled": "epoch,anchor,range", "wide": ",".join(NAMES)}
    return as_text([["millis,tag", header.get(form, "ref,anchor,tdoa_m")], *rows]), truths
