from .._support.checks import Floats
from ._localizer import Localizer

def draw_states(
    localizer: Localizer,
    ranges: Floats,
    angles: Floats,
    clock: float | None,
    count: int,
    seed: int,
    workers: int,
    /,
) -> tuple[Floats, Floats]:
    """Draws of x, y, z and the clock, (epochs, count, 4), and each epoch's log-evidence."""
