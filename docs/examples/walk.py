"""What the examples share: a user in a sampled city, the ranges that it measures, and a picture."""

from typing import NamedTuple

import numpy as np

import firstpath as fp

CITY = fp.BooleanModel(density_per_km2=200, widths=[15, 25, 35])
NOISE = 1.5  # of a range, in metres
STEP = 4.0  # between two epochs, in metres
START_ERROR = 5.0


class Walk(NamedTuple):
    scene: fp.Scene
    anchors: np.ndarray  # (anchors, 2)
    track: np.ndarray  # (epochs, 2)
    ranges: np.ndarray  # (epochs, anchors), NaN where nothing arrives
    start: np.ndarray  # the first position, known to about START_ERROR


def sample_walk(seed, epochs=100, anchors=12):
    random = np.random.default_rng(seed)
    scene = CITY.sample_scene((-900, -900, 900, 900), seed=random)
    places = random.uniform(-200, 200, (20 * anchors, 2))
    places = places[~scene.contains(places)]

    # Wander on, turning away from walls and from the rim of the anchors' area.
    track, heading = [min(places[anchors:], key=np.linalg.norm)], random.uniform(0, 2 * np.pi)
    while len(track) < epochs:
        turns = heading + random.normal(0, np.geomspace(0.15, 5, 50))
        ahead = track[-1] + STEP * np.column_stack([np.cos(turns), np.sin(turns)])
        free = scene.trace(track[-1], ahead).los & (np.abs(ahead).max(axis=1) < 170)
        track.append(ahead[free.argmax()] if free.any() else track[-1])
        heading = turns[free.argmax()]

    track, places = np.array(track), places[:anchors]
    paths = scene.trace(places, track[:, np.newaxis])
    lengths = np.where(paths.los, distances(track, places), paths.path_length)
    ranges = np.where(
        np.isfinite(lengths), lengths + random.normal(0, NOISE, lengths.shape), np.nan
    )
    return Walk(scene, places, track, ranges, random.normal(track[0], START_ERROR))


def distances(positions, anchors):
    return np.linalg.norm(positions[..., np.newaxis, :] - anchors, axis=-1)


def report(name, walk, ours, gaussian):
    """Prints both filters' mean errors, and draws their tracks into <name>.png."""
    from matplotlib.figure import Figure

    figure = Figure((7, 7), layout="constrained")
    ax = figure.subplots()
    fp.plot.scene(ax, walk.scene)
    ax.plot(*walk.anchors.T, "k^", label="anchors")
    ax.plot(*walk.track.T, color="0.15", linewidth=4, label="truth")
    for label, track, color in (("Gaussian", gaussian, "#e4702b"), ("firstpath", ours, "#3fa7ff")):
        error = np.linalg.norm(track - walk.track, axis=1).mean()
        print(f"{label}: mean error {error:.1f} m")
        ax.plot(*track.T, color=color, linewidth=1.4, label=f"{label}: {error:.1f} m off")
    ax.set(xlim=(-230, 230), ylim=(-230, 230), title=name.replace("_", " "))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(f"{name}.png", dpi=110)
