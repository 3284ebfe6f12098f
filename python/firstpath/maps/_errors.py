class MapError(ValueError):
    """What is wrong with a map, and what to do. `read_footprints` puts the map's name in front."""
