"""Real buildings. Reading them needs the ``maps`` extra, which is imported on use."""

from ._footprints import MapScene, read_footprints

__all__ = ["MapScene", "read_footprints"]
