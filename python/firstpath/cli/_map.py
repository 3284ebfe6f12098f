"""The map that a command is given."""

from __future__ import annotations

import argparse
import sys
import warnings

from ..maps import MapScene, read_footprints


def read_map(arguments: argparse.Namespace) -> tuple[MapScene, list[str]]:
    """The scene of `map`, `crs` and `layer`, and its warnings, which are printed at once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        scene = read_footprints(arguments.map, crs=arguments.crs, layer=arguments.layer)
    messages = [str(warning.message) for warning in caught if warning.category is UserWarning]
    for message in messages:
        print(f"firstpath: warning: {message}", file=sys.stderr)
    return scene, messages
