"""Trace the link through random cities.

examples:
  firstpath simulate --density 60 --widths 10,20,30,40 --distance 350 --blocking correlated
  firstpath simulate --model downtown.json --distance 100 --los blocked --size 1e6 --out links.csv
"""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from functools import partial
from typing import BinaryIO

import numpy as np

from .. import Arrivals
from .._support.files import replacing
from .._support.optional import progress_bar
from . import _options
from ._parsing import count
from ._report import Quantity, Report, bias_statistics, chances, link_report

_ROWS_AT_ONCE = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_link(parser)
    parser.add_argument(
        "--size", type=count, default=100_000, metavar="N", help="scenes (default: 100000)"
    )
    _options.add_simulation(parser)
    parser.add_argument("--out", metavar="FILE", help="write every scene's path, as .csv or .npz")


def run(arguments: argparse.Namespace) -> Report:
    link = _options.link_from(arguments)
    simulate = partial(
        link.simulate,
        arguments.size,
        seed=arguments.seed,
        workers=arguments.workers,
        progress=_options.wants_progress(),
    )
    if arguments.out is None:
        arrivals = simulate()
    else:
        write = _writer(arguments.out)
        with replacing(arguments.out) as stream:
            write(stream, arrivals := simulate())
    return link_report("Simulation", link, _summary(arrivals), seed=arguments.seed)


def _summary(arrivals: Arrivals) -> list[Quantity]:
    size, bias = len(arrivals), arrivals.bias[np.isfinite(arrivals.bias)]
    if bias.size:
        statistics = [bias.mean(), bias.std(), *np.quantile(bias, [0.5, 0.9])]
    else:
        statistics = [math.nan] * 4
    return [
        Quantity("size", "scenes", size),
        *bias_statistics(*statistics),
        *chances(bias.size / size, arrivals.los.mean()),
    ]


def _writer(path: str) -> Callable[[BinaryIO, Arrivals], None]:
    if write := {".csv": _write_csv, ".npz": _write_npz}.get(os.path.splitext(path)[1].lower()):
        return write
    raise ValueError(f"--out must end in .csv or .npz, got {path!r}")


def _write_npz(stream: BinaryIO, arrivals: Arrivals) -> None:
    np.savez(stream, **vars(arrivals))


def _write_csv(stream: BinaryIO, arrivals: Arrivals) -> None:
    """Each number in the shortest form that reads back exactly."""
    columns = arrivals.los, arrivals.path_length, arrivals.bias, arrivals.aoa, *arrivals.point.T
    stream.write(b"los,path_length,bias,aoa,x,y\n")
    with progress_bar(_options.wants_progress(), len(arrivals), "writing", "row") as bar:
        for first in range(0, len(arrivals), _ROWS_AT_ONCE):
            block = [column[first : first + _ROWS_AT_ONCE].tolist() for column in columns]
            stream.writelines(b"%d,%r,%r,%r,%r,%r\n" % row for row in zip(*block, strict=True))
            bar.update(len(block[0]))
