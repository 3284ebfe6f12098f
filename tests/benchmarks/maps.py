"""The five city maps, and their fitted models."""

from functools import cache

import firstpath as fp
from shared_data import find

FILES = {
    "Helsinki": "helsinki_centre",
    "Geneva": "geneva_right_bank",
    "Malmö": "malmo_mollevangen",
    "Boulder": "boulder_suburb",
    "Munich": "munich_oldtown_local_m",
}
PATHS = {city: path for city, name in FILES.items() if (path := find(f"maps/{name}.geojson"))}
CRS = {"Munich": "local"}
MISSING = "not run", "FIRSTPATH_TEST_DATA does not hold the maps"


@cache
def scene_and_model(city):
    scene = fp.read_footprints(PATHS[city], crs=CRS.get(city))
    return scene, fp.fit(scene)
