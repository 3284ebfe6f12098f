"""The terms of a localizer's density, in double precision and one link at a time."""

import numpy as np
from scipy import stats

from . import ranges

OUTLIER_SHARE, OUTLIER_SCALE = 1e-3, 100.0
CIRCLE = np.linspace(-np.pi, np.pi, 8192, endpoint=False)


def bearing(turn, std):
    """The density of an angle's error, if 2 tan(turn / 2) is normal."""
    return stats.norm.pdf(2 * np.tan(turn / 2), scale=std) / np.cos(turn / 2) ** 2


def reflected_bearing(turn, bias, distance, std):
    """The paper's law of the angle off the direct path given the bias, blunted by the noise."""

    def shape(angle):
        return (
            bias**2 + (distance + bias) * distance * (4 * np.sin(angle / 2) ** 2 + std**2)
        ) ** -0.5

    return shape(turn) / (2 * np.pi * shape(CIRCLE).mean())


def through_walls(errors, noise, delay):
    return stats.exponnorm.pdf(errors, delay / noise, scale=noise)


def reflected(link, noise, errors, height=0.0):
    logs = [ranges.log_convolved(link.bias, noise, e, link.distance, height) for e in errors]
    return np.exp(logs)


def unexplained(reflections, errors, noise, reach):
    """A map's background, from the density of reflections: a third of it are long detours."""
    return (2 * reflections + stats.exponnorm.pdf(errors, reach / noise, scale=noise)) / 3


def with_outliers(inliers, errors, has_angle=False):
    """The logarithm of the whole. Without `errors`, only an angle was measured."""
    outliers = 1.0 if errors is None else stats.cauchy.pdf(errors, scale=OUTLIER_SCALE)
    outliers = outliers / (2 * np.pi if has_angle else 1)
    return np.log((1 - OUTLIER_SHARE) * inliers + OUTLIER_SHARE * outliers)


def shares(link, penetration=0.0, los=None):
    """The chances that a path is clear, passes through walls or is reflected, given it is heard."""
    clear, blocked = link.p_los * (los is not False), (1 - link.p_los) * (los is not True)
    parts = np.array(
        [clear, blocked * penetration, blocked * (1 - penetration) * link.p_reflection]
    )
    return parts / parts.sum()


def log_density(
    link, noise, errors, *, height=0.0, penetration=0.0, delay=1.0, los=None, angle=None
):
    """Without a map. `angle` is the turns off the direct path, and their deviation."""
    clear, through, bounced = shares(link, penetration, los)
    direct = clear * stats.norm.pdf(errors, scale=noise) + through * through_walls(
        errors, noise, delay
    )
    indirect = bounced and bounced * reflected(link, noise, errors, height)
    if angle is not None:
        turns, std = angle
        biases = (errors + np.sqrt(errors**2 + 2 * noise**2)) / 2  # the error, kept above zero
        direct *= bearing(turns, std)
        laws = zip(turns, biases, strict=True)
        indirect *= np.array([reflected_bearing(*law, link.distance, std) for law in laws])
    return with_outliers(direct + indirect, errors, angle is not None)
