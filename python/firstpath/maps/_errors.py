"""What can be wrong with a map. `read_footprints` puts the map's name in front of each message."""


class MapError(ValueError):
    """The cause, and what to do."""


class NoMapError(MapError):
    """A file that holds no outlines at all. In an archive it is passed over."""


def damaged(cause: object) -> MapError:
    return MapError(f"is damaged or cut short ({cause}): export or download it again")
