"""The binding answers plain arguments itself, and must say what the facade's checks would."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import firstpath as fp
from likelihoods import CITIES, likelihood

NUMBERS = [0, 3, -2, 2**70, True, 0.25, 80.5, np.float64(7), -0.0, 1e300, math.inf, math.nan]


def outcome(call, *arguments, **options):
    try:
        result = call(*arguments, **options)
    except (ValueError, TypeError) as error:
        return type(error), str(error)
    return type(result), np.asarray(result).tobytes() if np.all(result == result) else "nan"


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"])
def test_a_number_gives_what_an_array_of_it_does(name):
    method = getattr(fp.Link(CITIES["eight"], 200).toa, name)
    for x in [*NUMBERS, 1e-6]:
        assert outcome(method, x) == outcome(method, np.array(float(x)))
    assert outcome(method, 10**400)[0] is ValueError


@pytest.mark.parametrize("name", ["logpdf", "gradient", "los_posterior", "p_heard"])
def test_one_link_gives_what_an_array_of_it_does(name):
    method = getattr(likelihood("grid"), name)
    usual = {"measured": 110.0, "distance": 100, "direction": 0.3, "height": 4.0, "los": False}
    left_out = {"los_posterior": ["los"], "p_heard": ["measured", "height", "los"]}.get(name, [])
    usual = {key: value for key, value in usual.items() if key not in left_out}
    for key, value in itertools.product(usual, [*NUMBERS, None]):
        plain = usual | {key: value}
        arrays = {k: v if v is None else np.array(float(v)) for k, v in plain.items()}
        assert outcome(method, **plain) == outcome(method, **arrays), plain


def test_plain_arrays_are_weighed_as_lists_are():
    weigh = likelihood().log_weights
    state = np.random.default_rng(0).uniform(-50, 50, (5, 6))
    usual = {"positions": state[::-1, ::3], "anchors": state[:3, 1:4], "ranges": np.full(3, 60.0)}
    for change in [
        {},
        {"los": np.array([1, 0, np.nan])},
        {"los": np.array([1.0, 2.0, 0.0])},
        {"los": np.array([1.0])},
        {"los": np.empty(0)},
        {"ranges": np.array([1, np.inf, 2])},
        {"ranges": np.arange(6.0)[::2]},
        {"ranges": np.ones(2)},
        {"ranges": np.ones(3, ">f8")},
        {"positions": state},
        {"anchors": np.full((3, 2), np.nan)},
    ]:
        plain = usual | change
        lists = {key: value.tolist() for key, value in plain.items()}
        for heard in False, True:
            call = partial(weigh, with_p_heard=heard)
            assert outcome(call, **plain) == outcome(call, **lists), change


def test_out_may_overlap_the_particles_but_must_be_writable():
    weigh = partial(likelihood().log_weights, anchors=np.eye(2), ranges=np.array([30.0, 40.0]))
    numbers = np.random.default_rng(0).uniform(-50, 50, 4000)
    for step in 1, -1:
        particles = numbers.reshape(-1, 2)[::step]
        expected, out = weigh(particles), numbers[1500:3500]
        assert weigh(particles, out=out) is out
        assert_array_equal(out, expected)
    with pytest.raises(ValueError, match="out must be writable"):
        weigh(np.zeros((1, 2)), out=np.frombuffer(bytes(8)))
    with pytest.raises(ValueError, match="out must have the result's shape"):
        weigh(np.zeros((1, 2)), out=np.empty(2))
