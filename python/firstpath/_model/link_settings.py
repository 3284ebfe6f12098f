"""What is given about a link."""

from __future__ import annotations

from typing import NamedTuple

from .. import _core
from .._support import checks
from .model import Model, ModelMixture

BLOCKINGS = dict(_core.Blocking.__members__)
LOS_CONDITIONS = dict(_core.Los.__members__)


def default_blocking(model: Model, los: str) -> str:
    checks.choice("los", los, LOS_CONDITIONS)
    fitted = isinstance(model, ModelMixture) and model.fitted
    return "correlated" if fitted or los != "any" else "independent"


class Settings(NamedTuple):
    distance: float
    direction: float
    blocking: str
    los: str
    max_path_length: float

    def to_core(self) -> _core.LinkSettings:
        blocking = checks.choice("blocking", self.blocking, BLOCKINGS)
        los = checks.choice("los", self.los, LOS_CONDITIONS)
        return _core.LinkSettings(
            self.distance, self.direction, blocking, los, self.max_path_length
        )
