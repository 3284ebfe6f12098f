"""The range density by direct convolution of any bias density."""

import numpy as np
from scipy import special, stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


def log_convolved(bias, noise, error, distance, height=0.0):
    """log (f ∗ N)(error), where a path of length s in the plan is √(s² + height²) long."""
    straight = np.hypot(distance, height)
    limit = np.hypot(distance + bias.support()[1], height) - straight
    high = min(max(error, 0) + 12 * noise, limit)
    low = max(0, min(error, limit) - 12 * noise - 0.06 * noise**2)
    graded = np.geomspace(1e-12, 0.02, 40) * (high - low)
    edges = np.unique(
        np.concatenate([np.linspace(low, high, 100), low + graded, high - graded[20:]])
    )
    x = edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2
    stretch = x * (x + 2 * straight)
    plan = np.sqrt(distance**2 + stretch)
    logs = bias.logpdf(stretch / (plan + distance)) + np.log((straight + x) / plan)
    logs += stats.norm.logpdf(error - x, scale=noise)
    return special.logsumexp(logs, b=np.diff(edges)[:, None] * WEIGHTS / 2)


def log_density(link, noise, errors, height=0.0, outlier=0.0, outlier_scale=100.0):
    """The whole density at these errors, then its reflected part alone, then P(heard)."""
    clear, reflected = link.p_los, (1 - link.p_los) * link.p_reflection
    convolved = np.array(
        [log_convolved(link.bias, noise, e, link.distance, height) for e in errors]
    )
    parts = [
        stats.norm.logpdf(errors, scale=noise),
        convolved,
        stats.cauchy.logpdf(errors, scale=outlier_scale),
    ]
    inlier = (1 - outlier) / (clear + reflected)
    shares = np.array([[inlier * clear], [inlier * reflected], [outlier]])
    return special.logsumexp(parts, b=shares, axis=0), convolved, clear + reflected


def fisher_information(link_at, distance, noise, height=0.0, outlier=0.0, outlier_scale=100.0):
    """∫ (∂ log p / ∂d)² p dr, by central differences between the links `link_at(d)`."""
    step = 1e-3 * noise
    tail = 8 * noise * 3.0 ** np.arange(1, 8)
    edges = np.concatenate([-tail[::-1], noise * np.linspace(-8, 8, 7), tail])
    errors = (edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2).ravel()
    lengths = np.hypot(distance, height) + errors
    near, far = (
        log_density(
            link_at(d), noise, lengths - np.hypot(d, height), height, outlier, outlier_scale
        )[0]
        for d in (distance - step, distance + step)
    )
    weights = (np.diff(edges)[:, None] * WEIGHTS / 2).ravel()
    return weights @ (((far - near) / (2 * step)) ** 2 * np.exp((near + far) / 2))
