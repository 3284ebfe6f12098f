"""Arguments within their limits, at them and past them. FIRSTPATH_FUZZ multiplies the examples."""

import math
import os
import re

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import firstpath as fp

SCALE = float(os.environ.get("FIRSTPATH_FUZZ", "1"))
TINY, HUGE = 5e-324, 1.7976931348623157e308


def fuzz(examples, *strategies, **named):
    options = settings(
        max_examples=math.ceil(examples * SCALE), suppress_health_check=list(HealthCheck)
    )
    return lambda test: options(given(*strategies, **named)(test))


def attempt(function, *arguments, **options):
    """The result, or None after a refusal that states a rule."""
    try:
        return function(*arguments, **options)
    except (ValueError, TypeError) as error:
        if not re.search(r"\b(must|needs?|impossible|budget|too small)\b", str(error)):
            raise
    return None


def spanning(low, high):
    """Even in the logarithm, with each limit itself about once in ten."""
    start, span = math.log(low), math.log(high) - math.log(low)

    def place(i):
        share = (i * 2531 % 4096 - 410) / 3276  # scattered, since small integers are favoured
        return low if share <= 0 else high if share >= 1 else math.exp(start + share * span)

    return st.integers(0, 4095).map(place)


specials = st.sampled_from([0.0, -0.0, TINY, 1e-300, 1e300, HUGE, -HUGE, math.inf, math.nan, -1.0])
reals = st.floats() | specials | st.floats(-500, 500)
finite = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-500, 500)
lengths = spanning(1e-6, 1e7) | spanning(TINY, HUGE) | st.just(0.0)
angles = st.sampled_from([0.0, math.pi / 2, math.pi, math.pi / 6, 1e-13, 1e300]) | st.floats(-7, 7)
points = st.tuples(reals, reals)
junk = st.sampled_from(
    [
        *[None, "1", b"1", True, 1j, 10**400, -1, 0, 3, 2.5, {}, {1: 2}, object(), [], [[]]],
        *[[None], [1, [2]], [math.nan, 1], [[1.0, 2.0]], [[math.inf, 0, 0]], range(3)],
        *[np.empty((0, 2)), np.float32(2), np.array(3.0), np.ones((2, 2, 2)), np.array(["a"])],
        *[math.nan, math.inf, -math.inf, HUGE, TINY],
    ]
)


@st.composite
def models(draw):
    widths = draw(st.lists(spanning(0.01, 1e4) | spanning(5, 100), min_size=1, max_size=3))
    density = draw(spanning(1e-3, min(1e7, 2e7 / max(widths) ** 2)))
    degrees = st.sampled_from([0.0, 30.0, 45.0]) | spanning(1e-11, 90) | spanning(10, 90)
    orientations = draw(st.lists(degrees, max_size=3)) or None
    weight = st.just(1.0) | spanning(1e-3, 1) | spanning(TINY, HUGE)
    return fp.BooleanModel(
        density,
        widths,
        orientations,
        width_weights=[draw(weight) for _ in widths],
        orientation_weights=orientations and [draw(weight) for _ in orientations],
    )


mixtures = st.builds(
    fp.ModelMixture, st.tuples(models(), models()), st.tuples(st.just(1), spanning(1e-30, 1e3))
)
cities = st.integers(0, 5).flatmap(lambda i: mixtures if i == 3 else models())

PLAIN = [("independent", "any"), ("none", "any")]
CORRELATED = [("correlated", los) for los in ("any", "blocked", "clear")]


@st.composite
def links(draw, modes=(*PLAIN, *CORRELATED)):
    distance, (blocking, los) = draw(spanning(1e-3, 1e6)), draw(st.sampled_from(modes))
    longest = distance * (1 + draw(st.just(math.inf) | spanning(1e-12, 1e9)))
    options = {"blocking": blocking, "los": los, "max_path_length": longest}
    return attempt(fp.Link, draw(cities), distance, draw(angles), **options)


def possible(strategy):
    return strategy.filter(lambda each: each is not None)


def assert_arrivals(arrivals, distance):
    """Each is a whole reflection, or none at all."""
    heard = np.isfinite(arrivals.bias)
    assert np.all(arrivals.bias >= 0)
    assert np.allclose(arrivals.path_length, distance + arrivals.bias, rtol=1e-9, atol=1e-6)
    assert np.array_equal(heard, (arrivals.aoa >= 0) & (arrivals.aoa < math.tau))
    assert np.array_equal(heard, np.isfinite(arrivals.point).all(axis=-1))
