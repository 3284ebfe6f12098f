"""Random cities and links that several test modules share."""

import math

from hypothesis import strategies as st

import firstpath as fp


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


def weights(count):
    return st.lists(st.floats(0.1, 10), min_size=count, max_size=count)


distances = log_uniform(5, 1000)
directions = st.floats(-7, 7)
probabilities = st.floats(1e-4, 1 - 1e-4)
oblique_degrees = st.floats(1, 89)  # the paper leaves out walls along the link
any_degrees = st.floats(-180, 180) | st.sampled_from([0.0, 45.0, 90.0])


@st.composite
def models(draw, degrees=any_degrees, most_orientations=3, uniform=True):
    """Towns from sparse to dense, with weighted widths and orientations."""
    density = draw(log_uniform(2, 300))
    widths = draw(st.lists(st.floats(3, 60), min_size=1, max_size=3))
    orientations = draw(st.lists(degrees, min_size=1, max_size=most_orientations))
    if uniform and draw(st.integers(0, 7)) == 3:  # seldom, as their angles are slow to build
        orientations = None
    return fp.BooleanModel(
        density,
        widths,
        orientations,
        width_weights=draw(weights(len(widths))),
        orientation_weights=orientations and draw(weights(len(orientations))),
    )


cities = models()


@st.composite
def links(draw, cities=cities, directions=directions, blockings=("independent", "none")):
    distance = draw(distances)
    return fp.Link(
        draw(cities),
        distance,
        draw(directions),
        blocking=draw(st.sampled_from(blockings)),
        max_path_length=distance * draw(st.just(math.inf) | st.floats(1.1, 10)),
    )
