"""The map that a command is given."""

from __future__ import annotations

import argparse

from ..maps import MapScene, read_footprints


def add_map(options: argparse._ActionsContainer, name: str) -> None:
    options.add_argument(
        name, help="footprints: GeoJSON, GeoPackage, Shapefile, OpenStreetMap, Parquet, KML..."
    )
    options.add_argument(
        "--crs", help="the map's coordinate system, such as EPSG:3067; 'local' for plain metres"
    )
    options.add_argument("--layer", help="which layer holds the buildings")


def read_map(arguments: argparse.Namespace) -> MapScene:
    return read_footprints(arguments.map, crs=arguments.crs, layer=arguments.layer)
