"""The densities of a range error that filters use today, in NumPy."""

import numpy as np
from scipy import optimize, special


def exponential_mixture(error, noise, share, mean):
    """The log-density of Gaussian noise, to which 1 − share of the ranges add an exponential."""
    v, rate = error / noise, noise / mean
    direct = np.log(share / (noise * np.sqrt(2 * np.pi))) - 0.5 * v * v
    reflected = np.log((1 - share) / mean) + rate * (rate / 2 - v) + special.log_ndtr(v - rate)
    return np.logaddexp(direct, reflected)


def tuned_mixture(errors, noise):
    """The share and the mean that best explain a survey's errors."""

    def cost(p):
        return -exponential_mixture(errors, noise, special.expit(p[0]), np.exp(p[1])).mean()

    odds, log_mean = optimize.minimize(cost, [0, 4], method="Nelder-Mead").x
    return special.expit(odds), np.exp(log_mean)
