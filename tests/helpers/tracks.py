"""Simulated tracks that tests and benchmarks share."""

import numpy as np

import firstpath as fp

_FINE = 0.02  # seconds
# The speeds, the sideways acceleration and the radius of `wander`.
WALK, CAR, STILL = ((0.8, 1.8), 0.4, 15), ((10, 30), 2, 120), ((1e-9, 1e-9), 0, 1)


def wander(random, seconds, speeds, sideways, radius):
    """Times, places and headings of a receiver whose speed and turn vary smoothly.

    It keeps between two speeds, corners at about `sideways` m/s², and steers back towards the
    origin once it is past the radius.
    """
    times = np.arange(0, seconds + 2 * _FINE, _FINE)
    low, high = speeds
    speed = low + (high - low) * (1 + np.sin(times / 10 + random.uniform(0, 7))) / 2
    place, heading, swerve, rows = 0j, random.uniform(0, 7), 0.0, []
    for v, kick in zip(speed, random.normal(0, _FINE**0.5, len(times)), strict=True):
        rows.append((place.real, place.imag, heading))
        swerve += kick - swerve * _FINE / 2
        home = np.angle(-place * np.exp(-1j * heading)) * (abs(place) > radius)
        heading += _FINE * sideways / v * (swerve + np.clip(2 * home, -2, 2))
        place += _FINE * v * np.exp(1j * heading)
    rows = np.array(rows)
    return times, rows[:, :2], rows[:, 2]


def places_at(path, times):
    fine, places, _ = path
    return np.stack([np.interp(times, fine, axis) for axis in places.T], axis=-1)


def wheels(path, random, *, every=0.1, scale=1.04, drift=0.004, noise=0.02):
    """Rows of odometry, with errors of scale and drift, and noise over a metre or a radian."""
    times, places, headings = (each[:: round(every / _FINE)] for each in path)
    distances, turns = np.linalg.norm(np.diff(places, axis=0), axis=1), np.diff(headings)
    distances = random.normal(scale * distances, noise * distances**0.5)
    turns = random.normal(turns + drift * every, noise * abs(turns) ** 0.5)
    return np.column_stack([times[1:], distances, turns])


def ring(radius, count=6):
    turns = np.arange(count) * 2 * np.pi / count
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


def errors(fixes, places):
    return np.linalg.norm(fixes.mean - places, axis=-1)


def held(fixes, places):
    """Whether each 90% ellipse holds its place."""
    miss = (places - fixes.mean)[..., np.newaxis]
    return (miss * np.linalg.solve(fixes.covariance, miss)).sum(axis=(-2, -1)) < -2 * np.log(0.1)


def clear_site(anchors, noise, **options):
    """Every line of sight is clear, so that a range's error is normal."""
    return fp.Localizer(anchors, noise, **{"penetration": 1, "sight_distance": 1e6} | options)


def ranges_along(site, path, times, random):
    """At times of shape (E, 1), or (E, M) for each range's own. Heights play no part."""
    lengths = np.linalg.norm(places_at(path, times) - site.anchors[:, :2], axis=-1)
    return random.normal(lengths, site.noise_std)
