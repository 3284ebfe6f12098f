"""Sites and their logs, drawn in plain NumPy: nothing here comes from firstpath."""

from dataclasses import dataclass, replace

import numpy as np

NINETY_PERCENT = 4.605  # of a chi-squared with two degrees of freedom
Z = 1.2


@dataclass
class Drawn:
    anchors: np.ndarray
    walk: np.ndarray  # (E, 3)
    times: np.ndarray
    ranges: np.ndarray
    noise: float

    def but(self, **changes):
        return replace(self, **changes)

    def outcome(self, fixes):
        """The mean error, and how often the 90% ellipse holds the truth."""
        miss = (fixes.mean - self.walk[:, :2])[..., np.newaxis]
        squared = (miss * np.linalg.solve(fixes.covariance, miss)).sum(axis=(1, 2))
        return np.linalg.norm(miss, axis=1).mean(), (squared < NINETY_PERCENT).mean()


def anchors_of(layout, count, size, random):
    """The receiver walks over [0, size] x [0, 0.6 size]."""
    turns = (np.arange(count) + random.uniform(-0.25, 0.25, count)) * 2 * np.pi / count + 0.6
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    plan = {
        "around": (0.5, 0.3) + ring * (0.7, 0.45) * random.uniform(0.9, 1.1, (count, 1)),
        "beside": (-0.45, 0.3) + ring * 0.3,
        "clustered": (-0.1, 0.3) + ring * 0.05,
    }[layout]
    return np.column_stack([size * plan, random.uniform(2, 3, count)])


def drawn(
    seed,
    *,
    layout="around",
    count=6,
    size=20.0,
    epochs=120,
    noise=0.08,
    offsets=0.0,
    scale=1.0,
    blocked=0.0,
    heights=(Z, Z),
):
    """A blocked range is late by an exponential of mean 15 noises."""
    random = np.random.default_rng(seed)
    anchors, share = anchors_of(layout, count, size, random), np.linspace(0, 1, epochs)
    phases = random.uniform(0, 2 * np.pi, 2)
    x, y = (
        0.5 + 0.5 * np.sin(k * 2 * np.pi * share + p) for k, p in zip((1, 2), phases, strict=True)
    )
    walk = np.column_stack([size * x, 0.6 * size * y, np.interp(share, [0, 1], heights)])
    lengths = np.linalg.norm(walk[:, np.newaxis] - anchors, axis=-1)
    late = (random.random(lengths.shape) < blocked) * random.exponential(15 * noise, lengths.shape)
    ranges = offsets + scale * (lengths + late) + random.normal(0, noise, lengths.shape)
    return Drawn(anchors, walk, share * 4 * size, ranges, noise)


def any_site(seed):
    """Anchors around, beside or clustered, with any offsets, scale and share of blocked links."""
    random = np.random.default_rng([seed, 1])
    count, size = int(random.integers(4, 9)), float(random.choice([6, 20, 60]))
    common, spread = random.choice([0, 0, 0.3, -2, 15]), random.choice([0, 0, 0.1, 1])
    settings = {
        "layout": ["around", "beside", "clustered"][seed % 3],
        "count": count,
        "size": size,
        "noise": size * float(random.choice([0.002, 0.005, 0.01])),
        "offsets": common + spread * random.normal(size=count),
        "scale": float(random.choice([1, 1, 1, 0.97, 1.07])),
        "blocked": float(random.choice([0, 0.1, 0.3, 0.6])),
    }
    return drawn(seed, **settings), settings
