"""Tables of links that several test modules share, each built once, and their error."""

from functools import cache

import numpy as np

import firstpath as fp
from likelihoods import CITIES

LEVELS = np.concatenate([[1e-6, 1e-4], np.linspace(0.002, 0.998, 100), [1 - 1e-5]])


@cache
def table(city="uniform", **options):
    return fp.LinkTable(CITIES[city], **options)


def link_of(table, distance, direction=0.0):
    options = {name: getattr(table, name) for name in ("blocking", "los", "max_path_length")}
    return fp.Link(table.model, distance, direction, **options)


def random_links(table, degrees=(-360, 360), links=12):
    """From a millimetre to the longest. Most are over 3 m, where the law changes most."""
    random = np.random.default_rng(0)
    longest = min(table.max_distance, table.max_path_length * (1 - 1e-6))
    spread = np.exp(random.uniform(np.log(3), np.log(longest), links - 4))
    for distance in [1e-3, 0.2, 0.97 * longest, longest, *spread]:
        yield link_of(table, distance, np.radians(random.uniform(*degrees)))


def cdf_error(table, link):
    bias = table.bias(link.distance, link.direction)
    return np.max(np.abs(bias.cdf(link.bias.ppf(LEVELS)) - LEVELS))


def worst_cdf_error(table, degrees=(-360, 360), links=12):
    return np.max([cdf_error(table, link) for link in random_links(table, degrees, links)])
