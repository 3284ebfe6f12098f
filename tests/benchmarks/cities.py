"""Map-aided fixes and tracks in two simulated cities, over the tuned mixture's mean error."""

import numpy as np
from city_data import CASES, CITIES, MISSING, epochs, is_available, localizer, peer_errors, walks
from tuned_peer import followed, outcome, summary

import firstpath as fp

SECONDS = np.arange(60.0)


def tracked(site, pairs):
    """By walk and epoch: the error, and whether the ellipse holds the truth."""
    results = [
        outcome(truth, *followed(fp.Tracker(site, seed=0), SECONDS, ranges))
        for truth, ranges in pairs
    ]
    return np.swapaxes(results, 0, 1)


def recoveries(site, pairs):
    """Halfway along each walk the receiver is put on another. Is it within 10 m after ten epochs
    of four anchors or more?"""
    found = []
    for k, (truth, after) in enumerate(pairs):
        far = (r for t, r in pairs[k:] + pairs[:k] if np.linalg.norm(t[29] - truth[30]) > 50)
        ranges = np.vstack([next(far)[:30], after[30:]])
        good = 30 + np.flatnonzero(np.isfinite(ranges[30:]).sum(axis=1) >= 4)
        if good.size >= 10:
            means, _ = followed(fp.Tracker(site, seed=0), SECONDS, ranges)
            found.append(np.linalg.norm(means[good[9]] - truth[good[9]]) < 10)
    return found


def rows():
    if not is_available():
        yield MISSING
        return
    for name in CITIES:
        for case, (file, _) in CASES.items():
            truth, ranges, options = epochs(name, case)
            fixes = localizer(name, file).locate(ranges, **options)
            ours = outcome(truth, fixes.mean, fixes.covariance)
            yield f"{name}, {case}", summary(*ours, peer_errors(name, case))
        site, pairs = localizer(name, "buildings_rough"), list(walks(name))
        errors, held = tracked(site, pairs)
        worst = f"; the worst of {len(pairs)} walks, {errors.mean(axis=1).max():.1f} m"
        yield f"{name}, walks", summary(errors, held, peer_errors(name, "walks")) + worst
        found = recoveries(site, pairs)
        yield f"{name}, carried off", f"found again in {sum(found)} of {len(found)}"
