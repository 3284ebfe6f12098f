"""The peer of every accuracy figure: a mixture that is fitted to the site's true errors.

A Gaussian plus a noise-convolved exponential, with a common offset and 0.1% Cauchy outliers. Its
posterior is taken on a grid, and for tracks it drives a particle filter.
"""

import numpy as np
from scipy import optimize, special, stats

NINETY_PERCENT = 4.605  # of a chi-squared with two degrees of freedom
POWER, RENEWED = 0.6, 0.02  # the filter's tempering, and its particles from each epoch's posterior


def terms(error, noise, share, mean, offset):
    """The density's direct part, and the rest."""
    v, rate = (error - offset) / noise, noise / mean
    direct = share / noise * stats.norm.pdf(v)
    late = (1 - share) / mean * np.exp(rate * (rate / 2 - v) + special.log_ndtr(v - rate))
    return 0.999 * direct, 0.999 * late + 1e-3 * stats.cauchy.pdf(error - offset, scale=100)


class TunedMixture:
    def __init__(self, anchors, z, errors, grid, reach=np.inf, angle_std=None):
        def natural(p):
            return np.exp(p[0]), special.expit(p[1]), np.exp(p[2]), p[3]

        def cost(p):
            return -np.log(sum(terms(errors, *natural(p)))).mean()

        spread = np.log(np.median(abs(errors - np.median(errors))))
        starts = [[spread - 0.5, 0, spread + up, np.quantile(errors, 0.3)] for up in (0, 3)]
        fits = [optimize.minimize(cost, start, method="Nelder-Mead") for start in starts]
        self.fitted = natural(min(fits, key=lambda fit: fit.fun).x)
        self.noise, self.step = self.fitted[0], self.fitted[0] / 50
        self.table = np.array(terms(np.arange(-100_000, 100_001) * self.step, *self.fitted))
        self.log_table = np.log(self.table.sum(axis=0))
        self.anchors, self.z, self.grid, self.angle_std = anchors, z, grid, angle_std
        self.straight = self.distances(grid).astype(np.float32)
        self.in_reach = self.straight**2 - (anchors[:, 2:] - z) ** 2 <= reach**2

    def distances(self, points):
        x, y, z = self.anchors.T[..., np.newaxis]
        return np.sqrt((points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2 + (self.z - z) ** 2)

    def index(self, error):
        return np.clip(error / self.step + 100_000.5, 0, 200_000).astype(np.intp)

    def posterior(self, ranges, angles=None, clock=0.0):
        heard = np.flatnonzero(~np.isnan(ranges))
        inside = np.flatnonzero(self.in_reach[heard].all(axis=0))
        points = self.grid[inside]
        errors = ranges[heard, np.newaxis] - self.straight[np.ix_(heard, inside)]
        if clock == "unknown":  # at most a little more than the least error
            below = self.noise * np.r_[np.arange(-4, 5), 4 * 1.6 ** np.arange(1, 9)]
            errors -= errors.min(axis=0)
            logs = [self.log_table[self.index(errors + u)].sum(axis=0) for u in below]
            logs = np.log(np.gradient(below) @ np.exp(logs))
        elif angles is not None:  # a direct path has its bearing, and the rest have any
            x, y = np.moveaxis(self.anchors[heard, np.newaxis, :2] - points, -1, 0)
            kappa, turn = self.angle_std**-2, angles[heard, np.newaxis] - np.arctan2(y, x)
            direct, rest = self.table[:, self.index(errors)]
            bearing = np.exp(kappa * (np.cos(turn) - 1)) / special.i0e(kappa)
            logs = np.log(direct * bearing + rest).sum(axis=0)
        else:
            logs = self.log_table[self.index(errors)].sum(axis=0)
        mass = np.exp(logs - logs.max())
        return points, mass / mass.sum()

    def locate(self, ranges, angles=None, clock=0.0):
        angles = [None] * len(ranges) if angles is None else angles
        posteriors = (self.posterior(*epoch, clock) for epoch in zip(ranges, angles, strict=True))
        return np.array([mass @ points for points, mass in posteriors])

    def locate_in_space(self, ranges, heights, roofs):
        """One epoch's mean of x, y and z, over the `heights` that are above the grid's `roofs`."""
        heard = np.flatnonzero(~np.isnan(ranges))
        plan = self.straight[heard] ** 2 - (self.anchors[heard, 2:] - self.z) ** 2
        longest = (ranges[heard, np.newaxis] + 8 * self.noise) ** 2  # beyond it only outliers fit
        inside = (self.in_reach[heard] & (plan < longest)).all(axis=0)
        rises = (heights[:, np.newaxis] - self.anchors[heard, 2])[..., np.newaxis]
        errors = ranges[heard, np.newaxis] - np.sqrt(plan[:, inside].clip(min=0) + rises**2)
        logs = self.log_table[self.index(errors)].sum(axis=1)
        mass = np.exp(logs - logs.max()) * (heights[:, np.newaxis] > roofs[inside])
        return np.r_[mass.sum(axis=0) @ self.grid[inside], mass.sum(axis=1) @ heights] / mass.sum()

    def track(self, times, ranges, scene=None, count=5000, speed=1.5):
        """Of nearly constant velocity, from no starting position."""
        random, means = np.random.default_rng(0), []
        cell = self.grid[1, 0] - self.grid[0, 0]

        def afresh(epoch, size):
            points, mass = self.posterior(epoch)
            places = random.choice(points, size, p=mass) + cell * random.uniform(
                -0.5, 0.5, (size, 2)
            )
            return np.hstack([places, random.normal(0, speed / 2**0.5, (size, 2))])

        state, renewed = afresh(ranges[0], count), int(RENEWED * count)
        for step, epoch in zip(np.diff(times, prepend=times[0]), ranges, strict=True):
            state[:, 2:] += random.normal(0, speed / 3 * step**0.5, (count, 2))
            state[:, :2] += step * state[:, 2:]
            heard = ~np.isnan(epoch)
            if heard.any():
                state[random.choice(count, renewed)] = afresh(epoch, renewed)
            errors = epoch[heard, np.newaxis] - self.distances(state)[heard]
            logs = POWER * self.log_table[self.index(errors)].sum(axis=0)
            if scene is not None:
                logs -= 3 * scene.contains(state[:, :2])
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            means.append(weights @ state[:, :2])
            ticks = (np.arange(count) + random.random()) / count
            state = state[np.searchsorted(np.cumsum(weights)[:-1], ticks)]
        return np.array(means)


def lattice(low, high, step):
    ticks = (np.arange(a, b + step, step) for a, b in zip(low, high, strict=True))
    return np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 2)


def outcome(truth, mean, covariance):
    """Each epoch's error, and whether its 90% ellipse holds the truth."""
    miss = (truth - mean)[..., np.newaxis]
    squared = (miss * np.linalg.solve(covariance, miss)).sum(axis=(-2, -1))
    return np.linalg.norm(truth - mean, axis=-1), squared < NINETY_PERCENT


def followed(tracker, times, ranges):
    fixes = [tracker.update(*epoch) for epoch in zip(times, ranges, strict=True)]
    return np.array([fix.mean for fix in fixes]), np.array([fix.covariance for fix in fixes])


def summary(errors, held, peer_errors):
    return (
        f"{errors.mean() / peer_errors.mean():.3f}: mean {errors.mean():.2f} m against "
        f"{peer_errors.mean():.2f}; median {np.median(errors):.2f}, 90th percentile "
        f"{np.quantile(errors, 0.9):.2f}; ellipse holds {held.mean():.0%}"
    )
