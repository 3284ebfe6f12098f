"""Likelihoods that several test modules share, each built once, and their error."""

import math
from functools import cache

import numpy as np

import firstpath as fp
from reference import ranges

CITIES = {
    "uniform": fp.BooleanModel(60, [10, 20, 30, 40]),
    "dense": fp.BooleanModel(600, 25),
    "mixture": fp.ModelMixture([fp.BooleanModel(40, 50), fp.BooleanModel(900, 12)], [2, 1]),
    "eight": fp.BooleanModel(60, [10, 20, 30, 40], range(10, 90, 10)),
    "grid": fp.BooleanModel(100, [10, 30], 0),
}


@cache
def likelihood(city="uniform", noise=1.5, **options):
    return fp.RangeLikelihood(CITIES[city], noise, **options)


def link_of(lk, distance, direction=0.0):
    los = "blocked" if lk.blocking == "correlated" else "any"
    return fp.Link(
        lk.model,
        distance,
        direction,
        blocking=lk.blocking,
        los=los,
        max_path_length=lk.max_path_length,
    )


def worst_error(lk, degrees=lambda random: random.uniform(0, 360), slope=0.0, links=12):
    """Over random links and errors, of the whole density, its reflected part and P(heard)."""
    random, worst = np.random.default_rng(0), 0
    for distance in np.geomspace(1, 0.995 * min(lk.max_distance, lk.max_path_length), links):
        direction, height = math.radians(degrees(random)), slope * distance
        link = link_of(lk, distance, direction)
        errors = np.concatenate(
            [
                random.uniform(-8, 12, 8) * lk.noise_std,
                link.bias.rvs(6, random),
                link.bias.isf([1e-5]),
            ]
        )
        whole, reflected, heard = ranges.log_density(link, lk.noise_std, errors, height, lk.outlier)
        arguments = math.hypot(distance, height) + errors, distance, direction
        gaps = [
            lk.logpdf(*arguments, height=height) - whole,
            [math.log(lk.p_heard(distance, direction) / heard)],
        ]
        if not lk.outlier:
            gaps.append(lk.logpdf(*arguments, height=height, los=False) - reflected)
        worst = np.max(np.abs([worst, *np.concatenate(gaps)]))
    return worst


def spellings(values):
    """Ways to say that the second value is missing."""
    second = np.arange(len(values)) == 1
    masked = np.ma.array(np.where(second, np.zeros_like(values), values), mask=second)
    listed = masked.tolist()
    return [masked, listed, tuple(listed), np.array(listed), list(masked), masked.astype(object)]
