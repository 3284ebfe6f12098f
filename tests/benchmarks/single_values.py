"""Calls for one value, beside `logpdf` of one float on a frozen SciPy gamma."""

import timeit
from functools import partial

import numpy as np
from timing import side_by_side

import firstpath as fp

MODEL = fp.BooleanModel(60, [10, 20, 30, 40])
CALLS = 1000
STATEMENTS = [
    *(f"bias.{name}(80.0)" for name in ("logpdf", "pdf", "cdf", "sf")),
    "bias.ppf(0.3)",
    "likelihood.logpdf(130.0, 120.0)",
    "likelihood.gradient(130.0, 120.0)",
    "likelihood.log_weights(one_particle, four_anchors, ranges)",
]


def rows():
    bias = fp.Link(MODEL, 200).bias
    names = {
        "bias": bias,
        "gamma": fp.moment_match(bias, "gamma"),
        "likelihood": fp.RangeLikelihood(MODEL, 1.5),
        "one_particle": np.array([[5.0, -8]]),
        "four_anchors": np.array([[120.0, 10], [-80, 90], [-30, -140], [60, 170]]),
        "ranges": np.array([117.0, 129, 190, 186]),
    }

    def loop(statement):
        return partial(timeit.Timer(statement, globals=names).timeit, CALLS)

    for statement in STATEMENTS:
        own, peer = side_by_side(loop(statement), loop("gamma.logpdf(80.0)"))
        yield f"`{statement}`", f"{peer / own:.0f}× SciPy; {own / CALLS * 1e9:.0f} ns"
