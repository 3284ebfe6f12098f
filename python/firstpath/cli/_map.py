"""The map that a command is given."""

from __future__ import annotations

import argparse

from ..maps import MapScene, read_footprints


def add_map(options: argparse._ActionsContainer, name: str, *, has_heights: bool = True) -> None:
    options.add_argument(
        name, help="footprints: GeoJSON, GeoPackage, Shapefile, OpenStreetMap, Parquet, KML..."
    )
    options.add_argument(
        "--crs", help="the map's coordinate system, such as EPSG:3067; 'local' for plain metres"
    )
    options.add_argument("--layer", help="which layer holds the buildings")
    if not has_heights:
        return options.set_defaults(heights="none", height_unit=None)
    options.add_argument(
        "--heights",
        help="of the buildings: 'auto' (the default), 'none' for endless walls, a column's name, "
        "or one number for all",
    )
    options.add_argument("--height-unit", help="of the map's heights, such as m or ft")


def read_map(arguments: argparse.Namespace) -> MapScene:
    return read_footprints(
        arguments.map,
        crs=arguments.crs,
        layer=arguments.layer,
        heights=_heights(arguments.heights),
        height_unit=arguments.height_unit,
    )


def _heights(text: str | None) -> str | float | None:
    if text is None:
        return "auto"
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text
