"""Fitting a model to buildings, comparing the two, and the command that does both."""

import json
import math

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy import stats

import firstpath as fp
import shared_data
from firstpath import _core
from firstpath._analytic.fitting import estimation
from firstpath.cli import main

TRUTH = fp.BooleanModel(400, [15, 35])
SCENE = TRUTH.sample_scene((-1000, -1000, 1000, 1000), seed=3)


@pytest.fixture(scope="module")
def fitted():
    return fp.fit(SCENE)


def test_recovers_a_known_model(fitted):
    # One scene of 1,600 buildings itself strays from its model by a few hundredths.
    for distance in (50, 100, 200):
        truth, found = (fp.Link(model, distance, los="blocked") for model in (TRUTH, fitted))
        assert found.p_los == pytest.approx(truth.p_los, abs=0.03)
        levels = np.linspace(0.01, 0.99, 99)
        assert_allclose(found.bias.cdf(truth.bias.ppf(levels)), levels, atol=0.04)


def test_the_result_works_everywhere(fitted, tmp_path):
    fp.save_model(fitted, tmp_path / "city.json")
    assert fp.load_model(tmp_path / "city.json") == fitted
    link = fp.Link(fp.load_model(tmp_path / "city.json"), 100)
    assert link.blocking == "correlated"
    assert fp.RangeLikelihood(fitted, 2, max_distance=100).p_heard(100) > link.p_los


def test_the_objective_is_the_links_own_law_with_exact_slopes():
    widths, densities = estimation.WIDTHS[[2, 5]], np.array([3e-4, 5e-5])
    table = _core.OutcomeTable(120, estimation.EDGES, widths)
    (outdoors, clear, *survivals) = table.chances(densities)[:, 0]
    link = fp.Link(fp.BooleanModel(350, widths, width_weights=densities), 120, los="blocked")
    assert clear / outdoors == pytest.approx(link.p_los)
    nothing = 1 - link.p_reflection * link.bias.cdf([0, *estimation.EDGES])
    assert_allclose(np.array(survivals) / (outdoors - clear), nothing, atol=1e-4)

    random = np.random.default_rng(0)
    objective = estimation._Objective(
        {d: random.random(estimation.EDGES.size + 2) for d in (50, 200)}
    )
    start = random.uniform(0.01, 0.05, 2 * (1 + estimation.WIDTHS.size))
    steps = 1e-5 * np.eye(start.size)
    slopes = [(objective(start + h)[0] - objective(start - h)[0]) / 2e-5 for h in steps]
    assert_allclose(objective(start)[1], slopes, 1e-3, 1e-5)


@pytest.mark.parametrize(
    "region", [(-500, -400, 500, 400), [(-500, -400), (500, -400), (500, 400), (-500, 400)]]
)
def test_compare_against_links_traced_here(region):
    table = fp.compare(SCENE, TRUTH, 80, region=region)
    random = np.random.default_rng(5)
    bases, angles = (
        random.uniform([-500, -400], [500, 400], (100_000, 2)),
        random.uniform(0, math.tau, 100_000),
    )
    mobiles = bases + 80 * np.column_stack([np.cos(angles), np.sin(angles)])
    kept = (
        ~SCENE.contains(bases)
        & ~SCENE.contains(mobiles)
        & np.all(np.abs(mobiles) < [500, 400], axis=1)
    )
    paths, link = SCENE.trace(bases[kept], mobiles[kept]), fp.Link(TRUTH, 80, los="blocked")
    biases = paths.bias[~paths.los & np.isfinite(paths.bias)]
    assert_allclose(table.p_los_map, paths.los.mean(), atol=0.012)
    assert_allclose(table.p_reflection_map, biases.size / np.sum(~paths.los), atol=0.015)
    assert_allclose(table.median_bias_map, np.median(biases), rtol=0.06)
    assert_allclose(table.ks, stats.kstest(biases, link.bias.cdf).statistic, atol=0.02)
    model = table.p_los_model, table.p_reflection_model, table.median_bias_model
    assert_allclose(np.ravel(model), [link.p_los, link.p_reflection, link.bias.median()], 1e-8)
    assert f"{table.ks[0]:.3f}" in str(table).splitlines()[2]


def test_compare_averages_an_oriented_model_over_directions():
    grid = fp.BooleanModel(400, [15, 35], 0)
    table = fp.compare(grid.sample_scene((-900, -900, 900, 900), seed=1), grid, [100, 5000])
    assert table.p_los_model[0] == pytest.approx(fp.Link(TRUTH, 100, los="blocked").p_los, abs=0.01)
    assert table.ks[0] < 0.08
    assert np.isnan([table.p_los_map[1], table.ks[1]]).all()


@pytest.mark.parametrize(
    ("scene", "region", "message"),
    [
        (fp.Scene([]), None, "too small.*got 0"),
        (fp.Scene.from_squares(np.arange(40).reshape(20, 2) * 20, 5, 0), None, "m across"),
        (SCENE, (0, 0, 10, 10), "region is too small"),
        (SCENE, (5e3, 5e3, 6e3, 6e3), "too open"),
        (SCENE, (10, 0, 0, 10), "xmin < xmax"),
        (SCENE, [(0, 0), (1, 1)], "region.*at least 3"),
        (SCENE, [1, 2, 3], r"shape \(3,\)"),
    ],
)
def test_what_cannot_be_fitted(scene, region, message):
    with pytest.raises(ValueError, match=message):
        fp.fit(scene, region=region)


def write_map(path, scene):
    rings = [[*outline.tolist(), outline[0].tolist()] for outline in scene.polygons]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def test_command(tmp_path, capsys):
    # Long, narrow streets, which no mixture of squares describes well.
    rows = [
        [(x, y), (x + 280, y), (x + 280, y + 45), (x, y + 45)]
        for x in range(0, 1200, 300)
        for y in range(0, 900, 60)
    ]
    path, out, picture = (
        write_map(tmp_path / "a.geojson", fp.Scene(rows)),
        tmp_path / "a.json",
        tmp_path / "a.png",
    )
    assert (
        main(["fit", path, "--crs", "local", "--out", str(out), "--plot", str(picture), "--json"])
        == 0
    )
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert report["footprints_read"] == 60
    assert report["comparison"]["distance"] == [50, 100, 200]
    assert report["warnings"][0] in printed.err
    assert imread(picture).std() > 0
    assert fp.load_model(out) == fp.fit(fp.read_footprints(path, crs="local"))  # the seed decides


def test_a_failed_command_keeps_the_old_model(tmp_path, capsys):
    path = write_map(tmp_path / "hut.geojson", fp.Scene.from_squares([500, 500], 10, 0))
    (out := tmp_path / "old.json").write_text("old")
    assert main(["fit", path, "--crs", "local", "--out", str(out)]) == 2
    assert f"{path}: the map is too small" in capsys.readouterr().err
    assert main(["fit", path, "--out", path]) == 2
    assert out.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_real_city():
    scene = fp.read_footprints(shared_data.need("maps/boulder_suburb.geojson"))
    table = fp.compare(scene, fp.fit(scene))
    assert_allclose(table.p_los_model, table.p_los_map, atol=0.05)
    assert np.median(table.ks) <= 0.08
