"""What the tests of maps assert."""

import re
import warnings

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import firstpath as fp
from map_files import ORIGIN, TOWN, in_degrees


def assert_is_town(scene, origin=ORIGIN):
    """Every corner is there, and every length between two of them is true within 0.1%."""
    assert (len(scene), scene.footprints_read) == (len(TOWN), len(TOWN))
    true = np.concatenate([shapely.get_coordinates(each)[:-1] for each in TOWN])
    expected = scene.to_local(*shapely.get_coordinates(in_degrees(shapely.points(true), origin)).T)
    vertices = np.concatenate(scene.polygons)
    found = vertices[np.linalg.norm(expected[:, None] - vertices, axis=-1).argmin(axis=1)]
    assert len(vertices) == len(true)
    assert_allclose(found, expected, atol=0.02)
    assert_allclose(*(np.linalg.norm(p[:, None] - p, axis=-1) for p in (found, true)), rtol=1e-3)
    assert_allclose(found - found[0], true - true[0], atol=0.2)  # x is east and y is north


def areas(scene):
    return sorted(shapely.Polygon(outline).area for outline in scene.polygons)


def refused(path, cause, **options):
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))} .*{cause}"):
        fp.read_footprints(path, **options)


def warned(source, *causes, **options):
    """The scene, which must come with one warning for each cause, in that order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scene = fp.read_footprints(source, **options)
    messages = [str(warning.message) for warning in caught]
    assert len(messages) == len(causes), messages
    assert all(map(re.search, causes, messages)), messages
    return scene
