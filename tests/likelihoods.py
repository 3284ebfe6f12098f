"""Likelihoods that several test modules share, each built once."""

from functools import cache

import firstpath as fp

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
