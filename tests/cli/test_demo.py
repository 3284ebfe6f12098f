"""The demo is the real pipeline, on files that a user can run again."""

import os
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import firstpath as fp
from commands import fields, mistake, text
from firstpath.cli import _demo_town

FILES = ["map.geojson", "anchors.csv", "ranges.csv", "truth.csv", "track.csv", "track.png"]


def test_the_demo_tracks_its_own_files():
    result = fields("demo --out 'new/my demo'")
    folder = Path("new/my demo")
    assert result["files"] == [str(folder / name) for name in FILES]
    assert sorted(os.listdir(folder)) == sorted(FILES)
    assert imread(folder / "track.png")[..., :3].std() > 0.05

    # Three masts stand 6 m above the map's roofs, and the rest as high above the street.
    anchors = pd.read_csv(folder / "anchors.csv")
    roofs = fp.read_footprints(folder / "map.geojson").roof_height(anchors[["x", "y"]])
    assert np.count_nonzero(roofs) == 3
    assert_allclose(anchors.z - roofs, 6, atol=1)

    track, truth = (pd.read_csv(folder / f"{name}.csv") for name in ("track", "truth"))
    errors = np.hypot(track.x - truth.x, track.y - truth.y)
    assert_allclose(result["error"]["mean"], errors.mean(), atol=2e-3)
    assert errors.mean() < 2 < 20 < result["least_squares_error"]["mean"]
    assert_allclose(track[["lon", "lat"]], truth[["lon", "lat"]], rtol=0, atol=5e-4)

    # The command that it prints gives the same, and without the truth too.
    _, *words = shlex.split(result["command"])
    for flag in ("--truth", "--plot"):
        del words[words.index(flag) : words.index(flag) + 2]
    text(shlex.join(words))
    pd.testing.assert_frame_equal(pd.read_csv(folder / "track.csv"), track.drop(columns="error"))

    # It writes over its own files, but not over one that has been changed.
    text("demo --out 'new/my demo' --seed 1")
    assert not pd.read_csv(folder / "track.csv").x.equals(track.x)
    (folder / "ranges.csv").write_text("mine")
    assert "ranges.csv is not the demo's" in mistake("demo --out 'new/my demo'")


def test_no_localizer_makes_the_ranges(monkeypatch):
    monkeypatch.delattr(fp._core, "Localizer")
    town = _demo_town.invent(0)
    straight = np.linalg.norm(np.insert(town.walk, 2, 1.5, axis=1)[:, None] - town.anchors, axis=-1)
    excess, is_heard = town.ranges - straight, np.isfinite(town.ranges)
    assert abs(np.median(excess[is_heard & town.is_direct])) < 0.2
    assert np.median(excess[is_heard & ~town.is_direct]) > 10


@pytest.mark.parametrize("name", FILES)
def test_a_users_file_of_the_same_name_is_safe(name):
    Path(name).write_text("mine")
    assert f"{name} is not the demo's, and would be lost" in mistake("demo --out .")
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
