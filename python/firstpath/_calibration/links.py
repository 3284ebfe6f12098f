"""The paths that measurements are taken to have come by."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .excerpt import Indices


@dataclass
class Links:
    """One path for each measurement. As it stands, the direct one."""

    length: Floats
    straight: Floats
    arrival: Floats  # (N, 3): the derivative of the length by the receiver's place
    departure: Floats  # (N, 2): minus that by the anchor's
    solid: Floats  # metres of it that the straight line crosses
    variance: Floats | float = 0.0  # that the map's error adds to the length
    others: Floats | float = 0.0  # the density of the range by all other paths
    path: Indices | int = 0  # which of its link's it is
    chances: tuple[Floats, Floats] | None = None  # as `shares` gives them, where a map says

    @classmethod
    def direct(cls, anchors: Floats, receivers: Floats) -> Links:
        apart = receivers - anchors
        length = np.sqrt(np.einsum("ij,ij->i", apart, apart) + 1e-12)
        unit = apart / length[:, np.newaxis]
        return cls(length, length, unit, unit[:, :2], np.zeros(len(length)))

    def shares(self, sight: Floats) -> tuple[Floats, Floats]:
        """The chances of arriving on time by this path and late, from that of a line of sight."""
        return self.chances or (sight, 1 - sight)
