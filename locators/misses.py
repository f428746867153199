"""How far each pick lies from a first, robust location."""

import numpy as np

from seisloc_tui.plugin import Batch, Bools, Floats, ForwardModel, Rays, Solution

# No model or site explains a miss like this, and it can drag even a fit of absolute residuals far away.
GROSS_S = 10.0
GROSS_REASON = (
    f"over {GROSS_S:g} s from a robust first location: check its time, and the station's coordinates"
)


def misses_s(batch: Batch, first: Solution, forward: ForwardModel) -> tuple[Floats, Rays]:
    """The size of each residual, 0 where the event was not located; and the rays."""
    picks = batch.picks
    x, y, depth_km, time_s = np.where(first.failed, 0, [first.x, first.y, first.depth_km, first.time_s])[
        :, picks.event
    ]
    rays = forward.rays(x, y, depth_km, picks.station, picks.phase)
    return np.where(first.failed[picks.event], 0, np.abs(picks.time_s - time_s - rays.time_s)), rays


def is_gross(miss_s: Floats, first: Solution) -> Bools:
    gross: Bools = (miss_s > GROSS_S) & (first.weight == 0)
    return gross
