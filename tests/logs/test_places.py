"""Anchors in degrees, anchors on a map, and the truth."""

import pickle

import numpy as np
import pytest

import firstpath as fp
from log_files import ANCHOR_ROWS, long_rows, read, read_truth, write

pytestmark = pytest.mark.usefixtures("empty_folder")

RANGES = "time,A,B,C\n0,40,50,60\n"
_ = np.nan


def in_degrees(lon, lat, header="name,Longitude (deg E),Latitude"):
    return [[header], *zip("ABC", lon, lat, strict=True)]


@pytest.fixture(scope="module")
def scene():
    for package in "pyogrio", "pyproj", "shapely":
        pytest.importorskip(package)
    ring = [[24.94, 60.17], [24.941, 60.17], [24.941, 60.1703], [24.94, 60.1703], [24.94, 60.17]]
    return fp.read_footprints({"type": "Polygon", "coordinates": [ring]})


@pytest.mark.parametrize(
    "place", [(24.94, 60.17), (-70.6, -33.4), (179.999, -16.8), (0, 0), (10, 89.9)]
)
def test_plane_keeps_geodesic_lengths_and_bearings(place):
    geod = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    lon, lat, _ = geod.fwd([place[0]] * 3, [place[1]] * 3, [0, 90, 200], [0, 900, 2000])
    log = read(RANGES.replace("60", "2000"), in_degrees(lon, lat))
    for i, j in (0, 1), (0, 2), (1, 2):
        length = geod.inv(lon[i], lat[i], lon[j], lat[j])[2]
        assert np.linalg.norm(log.anchors[i] - log.anchors[j]) == pytest.approx(length, abs=1e-3)
    if abs(place[1]) < 80:
        assert log.anchors[1] - log.anchors[0] == pytest.approx([900, 0, 0], abs=1)
    back = pickle.loads(pickle.dumps(log)).to_lonlat(log.anchors[:, :2])
    np.testing.assert_allclose(back, [lon, lat], rtol=0, atol=1e-10)


def test_hemispheres_and_heights():
    plain = read(RANGES, "id,lon,lat,z\nA,-70.6,-33.4,2\nB,-70.601,-33.4,3\nC,-70.6,-33.401,4\n")
    spelt = "id;Lat;Lon°;z_cm\nA;33,4°S;-70,6;200\nB;33,4 S;-70,601°;300\nC;-33,401;70,6W;400"
    np.testing.assert_array_equal(read(RANGES, spelt).anchors, plain.anchors)


def test_degrees_are_placed_on_the_scene(scene):
    lon, lat = [24.9395, 24.9415, 24.9405], [60.17, 60.17, 60.1706]
    log = read(RANGES, in_degrees(lon, lat), scene=scene)
    np.testing.assert_array_equal(log.anchors[:, :2], scene.to_local(lon, lat))
    np.testing.assert_allclose(log.to_lonlat(log.anchors[:, :2]), [lon, lat], rtol=1e-13)
    assert read(long_rows(), scene=scene).to_lonlat([3, 4]) == scene.to_lonlat([3, 4])
    assert read(long_rows()).to_lonlat([3, 4]) is None


def test_anchors_off_the_map(scene):
    lon, lat = [24.9395, 24.9415, 24.9405], [60.17, 60.17, 60.18]
    with pytest.raises(ValueError, match=r"anchors.csv, row 4, .* anchor 'C' 1,08\d m off the map"):
        read(RANGES, in_degrees(lon, lat), scene=scene)
    with pytest.warns(UserWarning, match="off the map"):
        read(RANGES.replace("60", "1100"), in_degrees(lon, lat), scene=scene)
    with pytest.raises(ValueError, match=r"row 2, .*\(3 in all\): .* must be swapped"):
        read(RANGES, in_degrees(lat, lon), scene=scene)
    with pytest.raises(ValueError, match="x and y must be the scene's own metres"):
        read(RANGES, in_degrees([385e3, 385.1e3, 385e3], [6672e3] * 3, "id,x,y"), scene=scene)
    with pytest.raises(ValueError, match="the map is in plain metres"):
        read(RANGES, in_degrees(lon, lat), scene=fp.Scene(scene.polygons))


def truth(content, rows=None, anchors=ANCHOR_ROWS):
    return read_truth(write("truth.csv", content), read(rows or long_rows(), anchors))


@pytest.mark.parametrize(
    "content",
    [
        "epoch,x,y,z\n3,7,8,1\n0,1,2,1\n1,3,4,1\n9,0,0,1\n",
        "Survey\nTime (ms);True Y (cm);True X (cm)\n0;200;100\n500,0;400;300\n2000;800;700\n",
        "time,x,y\n0,1,2\n0,1,2\n0.5,3,4\n1.25,5,\n2,7,8\n",
    ],
)
def test_truth_is_aligned_with_the_epochs(content):
    np.testing.assert_array_equal(truth(content), [[1, 2], [3, 4], [_, _], [7, 8]])


def test_truth_by_label_and_across_time_zones():
    rows = "epoch,time,007,Küche\nP1,2024-05-01T12:00:00Z,1,2\nP2,2024-05-01T12:00:01Z,1,2\n"
    for content in (
        "epoch,x,y\nP2,3,4\n",
        "time,x,y\n2024-05-01T14:00:01+02:00,3,4\n",
        "time,x,y\n1714564801,3,4\n",
    ):
        np.testing.assert_array_equal(truth(content, rows), [[_, _], [3, 4]])
    with pytest.warns(UserWarning, match="seconds since the log's first epoch"):
        np.testing.assert_array_equal(truth("time,x,y\n1,3,4\n", rows), [[_, _], [3, 4]])


def test_truth_with_its_own_clock_is_interpolated_but_not_across_gaps():
    times = [t for t in np.arange(-0.03, 1.9, 0.1) if not 0.4 < t < 0.7]
    found = truth([["time", "x", "y"], *([t, 2 * t, 1] for t in times)])
    np.testing.assert_allclose(found, [[0, 1], [_, _], [2.5, 1], [_, _]], atol=1e-8)


def test_truth_in_degrees():
    anchors = in_degrees([24.9395, 24.9415, 24.9405], [60.17, 60.17, 60.1706])
    found = truth("time,lat,lon\n0,60.17,24.9415\n", RANGES, anchors)
    np.testing.assert_allclose(found, read(RANGES, anchors).anchors[1:2, :2], atol=1e-9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("epoch,x,y\n0,1,2\n0,1,3\n", "row 3, column 'epoch': '0' is there twice"),
        ("epoch,x,y\n50,1,2\n", "row 2, .* must belong to one of the log's epochs"),
        ("time,lon,lat\n0,1,2\n", "is in degrees, but the anchors are not"),
        ("x,y\n1,2\n", "must have a column 'epoch' or 'time'"),
    ],
)
def test_truth_that_does_not_fit(content, message):
    with pytest.raises(ValueError, match=f"^truth.csv.*{message}"):
        truth(content)
