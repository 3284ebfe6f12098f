"""Errors beside reference values, the simulator and direct convolution."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

import firstpath as fp
from likelihoods import likelihood, worst_error

DATA = Path(__file__).parents[1] / "data"
SMALL, LARGE, EIGHT = [10, 20, 30, 40], [20, 60, 100], range(10, 90, 10)
BLOCKED = [(350, 30, SMALL), (350, 90, SMALL), (80, 60, SMALL), (80, 300, SMALL), (200, 70, LARGE)]


def cases(name, **options):
    for case in json.loads((DATA / f"{name}.json").read_text()):
        yield case, fp.Link(fp.BooleanModel(**case["model"]), **case["link"], **options)


def reference_rows():
    errors = [
        [
            np.abs(link.bias.cdf(case["bias"]) - case["cdf"]).max(),
            np.abs(link.bias.logpdf(case["bias"]) - np.log(case["pdf"])).max(),
            np.abs(np.divide(link.bias.stats(), [case["mean"], case["var"]]) - 1).max(),
            np.max(
                np.abs(link.aoa.pdf(case["aoa"]) - case["aoa_pdf"])
                / np.maximum(case["aoa_pdf"], 1e-6)
            ),
        ]
        for case, link in cases("independent")
    ]
    names = "`cdf`", "`logpdf`", "mean and variance, relative", "`aoa.pdf`, relative"
    for name, worst in zip(names, np.max(errors, axis=0), strict=True):
        yield f"{name}, on 8 reference links", f"{worst:.0e}"
    worst = max(
        abs(link.expected_reflections() / case[los]["expected_reflections"] - 1)
        for los in ("any", "clear", "blocked")
        for case, link in cases("correlated", blocking="correlated", los=los)
    )
    yield "correlated mean count, relative, on 9 reference links", f"{worst:.0e}"


def poisson_rows():
    for distance, density, widths in BLOCKED:
        city = fp.BooleanModel(density, widths, EIGHT)
        link = fp.Link(city, distance, los="blocked")
        bias = link.simulate(200_000, seed=0).bias
        traced = bias[np.isfinite(bias)]
        ours, paper = (
            stats.kstest(traced, each.bias.cdf).statistic
            for each in (link, fp.Link(city, distance))
        )
        yield (
            f"blocked, {distance} m, {density} per km², widths to {widths[-1]} m",
            f"KS {ours:.3f} (independent: {paper:.3f}); P(reflection) {link.p_reflection:.3f}, "
            f"simulated {traced.size / bias.size:.3f}",
        )


def likelihood_rows():
    def worst(city, degrees, noises=(0.1, 1.5, 10), **options):
        each = (likelihood(city, noise, outlier=0) for noise in noises)
        errors = [
            worst_error(lk, lambda r: r.uniform(*degrees), links=40, **options) for lk in each
        ]
        return f"{max(errors):.1e} nats"

    yield "likelihood, uniform orientations", worst("uniform", (0, 90))
    yield "the same, height 0.9 of the distance", worst("uniform", (0, 90), slope=0.9)
    yield "eight orientations, 5° from a wall", worst("eight", (45, 45))
    yield "one orientation, 5° or more from it", worst("grid", (5, 85))
    for low, high in ((1, 5), (0.1, 1), (0.001, 0.1)):
        both = worst("eight", (40 + low, 40 + high), [1.5]), worst("grid", (low, high), [1.5])
        yield f"{low}° to {high}° from one of eight walls; from the only one", "; ".join(both)


def rows():
    yield from reference_rows()
    yield from poisson_rows()
    yield from likelihood_rows()
