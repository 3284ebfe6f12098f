"""What the commands add to calibration: names, options and the anchors' file."""

import json

import numpy as np
from scipy.spatial.distance import pdist

from drawn_sites import Z, drawn
from firstpath import cli

LOG = drawn(0, epochs=200)
FILES = "--anchors anchors.csv --ranges ranges.csv --json"


def write(folder, anchors):
    names = [f"A{i}" for i in range(len(anchors))]
    rows = (",".join(map(str, (name, *place))) for name, place in zip(names, anchors, strict=True))
    (folder / "anchors.csv").write_text("\n".join(["anchor,x,y,z", *rows]))
    header = ",".join(["time", *names])
    table = np.column_stack([LOG.times, LOG.ranges])
    np.savetxt(folder / "ranges.csv", table, "%.3f", ",", header=header, comments="")


def test_findings_name_the_anchors(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, LOG.anchors[[0, 2, 1, 3, 4, 5]])
    assert cli.main(f"calibrate {FILES} --z {Z}".split()) == 0
    (warning,) = json.loads(capsys.readouterr().out)["warnings"]
    assert warning.startswith("anchors 'A1', 'A2' are swapped")


def test_mended_anchors_are_written_and_fit_the_localizer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, LOG.anchors + np.random.default_rng(0).normal(0, 0.5, (6, 3)) * (1, 1, 0))
    assert cli.main(f"calibrate {FILES} --anchors-out new.csv".split()) == 2
    options = f"--z {Z} --anchor-error 0.5 --anchors-out new.csv --out site.firstpath"
    assert cli.main(f"calibrate {FILES} {options}".split()) == 0
    mended = np.loadtxt("new.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    assert abs(pdist(mended) - pdist(LOG.anchors)).max() < 0.12
    capsys.readouterr()
    assert cli.main(f"locate {FILES} --localizer site.firstpath --anchors new.csv".split()) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == []


def test_one_anchor_with_an_angle_needs_no_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "anchors.csv").write_text("anchor,x,y\nA,0,0\n")
    (tmp_path / "ranges.csv").write_text("time,anchor,range,angle_deg\n0,A,10,180\n1,A,5,270\n")
    assert cli.main(f"locate {FILES} --noise 0.1 --angle-noise-deg 1 --out fixes.csv".split()) == 0
    fixes = np.genfromtxt("fixes.csv", delimiter=",", names=True)
    assert np.allclose([fixes["x"], fixes["y"]], [(10, 0), (0, 5)], atol=0.2)
