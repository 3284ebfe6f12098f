"""A Kalman filter and a Rauch-Tung-Striebel smoother, for a state of (x, y, vx, vy)."""

import numpy as np
from scipy.linalg import expm


def transition(seconds, acceleration, persistence):
    """F and Q of dv = -v dt / persistence + acceleration dW, by Van Loan's method."""
    drift = np.kron([[0, 1], [0, -1 / persistence]], np.eye(2))
    noise = np.diag([0, 0, 1, 1]) * acceleration**2
    both = expm(seconds * np.block([[-drift, noise], [np.zeros((4, 4)), drift.T]]))
    return both[4:, 4:].T, both[4:, 4:].T @ both[:4, 4:]


def kalman(mean, covariance, steps):
    """Each step is F, Q, H, R and a measurement. Gives the filtered and the smoothed laws."""
    predicted, filtered = [], []
    for f, q, h, r, measured in steps:
        mean, covariance = f @ mean, f @ covariance @ f.T + q
        predicted.append((mean, covariance))
        gain = covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + r)
        mean, covariance = mean + gain @ (measured - h @ mean), covariance - gain @ h @ covariance
        filtered.append((mean, covariance))
    smoothed = [filtered[-1]]
    for k in reversed(range(len(steps) - 1)):
        (mean, covariance), (ahead, spread) = filtered[k], predicted[k + 1]
        gain = covariance @ steps[k + 1][0].T @ np.linalg.inv(spread)
        later, later_spread = smoothed[0]
        smoothed.insert(
            0, (mean + gain @ (later - ahead), covariance + gain @ (later_spread - spread) @ gain.T)
        )
    return [[np.array(each) for each in zip(*laws, strict=True)] for laws in (filtered, smoothed)]
