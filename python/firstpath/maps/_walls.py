"""Which features have walls at street level, by their tags."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ._features import UNTAGGED
from ._tags import OTHER_AREAS, Tags

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Mask = NDArray[np.bool_]

RAISED = "above the ground"

_HEAD_HEIGHT = 2.0
_LOWEST_LAYER = -9  # below it a number stands for "unknown"
# More polygons than this share of the buildings, with nothing to say what they are, get a warning.
_FEW = 0.05

_YES, _NO = "yes true t y 1 1.0", "no false f n 0 0.0"
_GONE = "demolished destroyed razed removed proposed planned"
_OPEN = "roof carport canopy awning pergola"
_SUNKEN = "underground cellar basement"
_SKYWAY = "bridge bridge_structure"  # the second is Overture's
_COMMON = (
    f"{_NO} {_GONE} {_OPEN} {_SUNKEN} {_SKYWAY} yes true t y apartments barn bungalow cabin "
    "chapel church civic college commercial construction detached dormitory farm farm_auxiliary "
    "garage garages greenhouse hospital hotel house hut industrial kindergarten kiosk mosque "
    "office outbuilding parking public residential retail ruins school semidetached_house service "
    "shed supermarket temple terrace train_station university warehouse"
)


class Walls:
    """Reads the tags of the features in `polygons`, a mask."""

    def __init__(self, tags: Tags, polygons: Mask, warnings: list[str]) -> None:
        self._tags, self._polygons, self._warnings = tags, polygons, warnings
        nothing = np.zeros(tags.count, dtype=bool)
        self._has_tag = tags.has("building") if self._is_building_a_tag() else nothing
        self._denied = self._has_tag & tags.among("building", f"{_NO} {_GONE}")
        outlines = self._has_tag & ~self._denied
        self.parts = tags.has("part") & ~tags.among("part", _NO) & ~outlines
        self.tagged = outlines | self.parts

    def exclusions(self) -> Iterator[tuple[str, Mask]]:
        """Each reason to leave features out, with those that it holds for."""
        tags = self._tags
        if self._has_tag.any() or self.parts.any():
            yield "building=no", self._denied & ~self.parts
            yield UNTAGGED, self._untagged()

        def is_kind(words: str) -> Mask:
            by_class = self._if_credible("class", tags.among("class", words) & ~self.tagged)
            by_tag = self._has_tag & tags.among("building", words)
            return by_tag | (self.parts & tags.among("part", words)) | by_class

        yield "no walls", is_kind(_OPEN) | (self.tagged & tags.among("wall", "no"))
        yield "underground", is_kind(_SUNKEN) | self._underground()
        raised = is_kind(_SKYWAY) | tags.among("location", "roof rooftop overhead")
        raised |= self._if_credible("min_height", tags.lengths("min_height") >= _HEAD_HEIGHT)
        raised |= self._if_credible("min_level", tags.numbers("min_level") >= 1)
        yield RAISED, raised

    def _is_building_a_tag(self) -> bool:
        """A town's own data may have a column of that name for a building's name or number."""
        tags = self._tags
        present = tags.has("building")
        values = set(tags.values("building")[present])
        if values <= set(f"{_YES} {_NO}".split()):
            return True
        words = tags.among("building", _COMMON) & ~tags.among("building", "0 0.0")
        if 2 * words.sum() >= present.sum():
            return True
        name = tags.names["building"]
        among_tags = name == "building" and (words.any() or tags.has(*OTHER_AREAS).any())
        if among_tags and all(re.fullmatch(r"[^\W\d]+(;\w+)*", value) for value in values):
            return True
        if (self._polygons & ~present).any():
            self._warnings.append(
                f"has a column {name} with values like {min(values)[:40]!r}, which is no building "
                "tag, so polygons count with or without it: remove any that are not buildings"
            )
        return False

    def _untagged(self) -> Mask:
        tags = self._tags
        untagged = ~self.tagged & ~self._denied
        unknown = untagged & ~tags.has(*OTHER_AREAS)
        learned = unknown & (tags.numbers("confidence") > -np.inf)  # merged in, from imagery
        count = (unknown & ~learned & self._polygons).sum()
        if count > _FEW * self.tagged.sum():
            self._warnings.append(
                f"has polygons with no building tag (in {tags.names.get('building', 'building')}) "
                f"and nothing else to say what they are, which were left out ({count:,}): if they "
                "are buildings, tag them or remove the column"
            )
        return untagged & ~learned

    def _underground(self) -> Mask:
        tags = self._tags
        levels = tags.numbers("levels")
        stated = tags.among("location", "underground underwater")
        stated |= tags.among("is_underground", _YES)
        # A layer only orders things, so it yields to any sign of something above the ground.
        likely = tags.among("parking", "underground")
        likely |= (levels == 0) & (tags.numbers("levels_below") > 0)
        for key in ("layer", "level"):
            number = tags.numbers(key)
            likely |= self._if_credible(key, (number < 0) & (number >= _LOWEST_LAYER))
        shows = (levels > 0) | (tags.numbers("height") > 0) | tags.among("is_underground", _NO)
        shows |= tags.among("location", "surface overground outdoor")
        return stated | (likely & ~shows)

    def _if_credible(self, key: str, excluded: Mask) -> Mask:
        """A column that rules out most of an untagged map means something else, like altitude."""
        if self.tagged.any() or 2 * (excluded & self._polygons).sum() <= self._polygons.sum():
            return excluded
        self._warnings.append(
            f"has a column {self._tags.names[key]} by which most polygons have no walls at street "
            "level, so it was ignored: remove any that have none"
        )
        return np.zeros_like(excluded)
