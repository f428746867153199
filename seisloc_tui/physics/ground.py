"""Where the ground is: the one rule that keeps every method's events out of the air and the water."""

import math
from typing import NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Bools, Floats
from seisloc_tui.catalog.grid import Topography
from seisloc_tui.catalog.tables import Stations
from seisloc_tui.physics.compiling import kernel, subkernel
from seisloc_tui.physics.ellipsoid import frame_at

# Columns of `sites`: a station's place on the ellipsoid, and the depth of the ground there.
PLACE_X, PLACE_Y, PLACE_Z, GROUND = range(4)
# No sea floor is steeper than this over the distance between two stations; shafts and wells are.
_STEEPEST_SEA_FLOOR = 0.7
_WIDEST_WELL_KM = 0.1
_PAIRS_AT_ONCE = 1_000_000


class Ground(NamedTuple):
    """`x`, `y` and `depth_km` are the topography, and are empty if there is none. `usual_km` is the median site's."""

    sites: Floats
    x: Floats
    y: Floats
    depth_km: Floats
    usual_km: float
    local: bool


def on_sea_floor(stations: Stations, places_km: Floats) -> Bools:
    """Which stations have their ground below sea level. The others that lie so low are in a mine or a well.

    A mine's network is hardly wider than it is deep, or has stations steeply above one another.
    """
    level_km = -stations.elevation_m / 1000
    low = np.flatnonzero(level_km > 0)
    floor = np.zeros(len(stations), bool)
    for rows in np.array_split(low, 1 + len(low) * len(stations) // _PAIRS_AT_ONCE) if len(low) else ():
        apart_km = np.linalg.norm(places_km[rows, None] - places_km, axis=2)
        # Two surveys of one site may differ by tens of metres.
        steep = np.abs(level_km[rows, None] - level_km) > _STEEPEST_SEA_FLOOR * apart_km + 0.03
        floor[rows] = ~steep.any(axis=1) & (apart_km.max(axis=1) > level_km[rows])
        # Sensors steeply apart, and not in one well, show a mine. Its other sensors are underground too.
        if (steep & (apart_km > _WIDEST_WELL_KM))[:, low].any():
            return np.zeros(len(stations), bool)
    return floor


def build_ground(stations: Stations, places_km: Floats, topography: Topography | None) -> Ground:
    """Stations that are switched off tell nothing, since a wrong position is a usual reason for that."""
    stations, places_km = stations.take(stations.used), places_km[stations.used]
    level_km = 0.0 - stations.elevation_m / 1000
    level_km = np.where(on_sea_floor(stations, places_km), level_km, np.minimum(level_km, 0))
    # One site is enough where the ground is level.
    sites = np.column_stack([places_km, level_km])[: None if len(set(level_km)) > 1 else 1]
    usual_km = float(np.median(level_km)) if len(level_km) else 0.0
    if topography is None:
        return Ground(sites, np.zeros(0), np.zeros(0), np.zeros((0, 0)), usual_km, bool(stations.local))
    heights = np.array(topography.x), np.array(topography.y), 0.0 - topography.elevation_m / 1000
    return Ground(sites, *heights, usual_km, bool(stations.local))


@subkernel
def _cell(axis: Floats, value: float) -> tuple[int, float]:
    """The node before the value, and its share of the way to the next."""
    low, high = 0, len(axis) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if axis[middle] <= value else (low, middle)
    return low, (value - axis[low]) / (axis[high] - axis[low])


@subkernel
def topography_at(ground: Ground, x: float, y: float) -> float:
    """Its depth in km, or NaN where there is none."""
    if not len(ground.x):
        return math.nan
    if not ground.local:
        middle = (ground.x[0] + ground.x[-1]) / 2
        x = (x - middle + 180) % 360 + middle - 180
    if not (ground.x[0] <= x <= ground.x[-1] and ground.y[0] <= y <= ground.y[-1]):
        return math.nan
    (i, u), (j, v), depth = _cell(ground.x, x), _cell(ground.y, y), ground.depth_km
    south, north = (
        (1 - u) * depth[i, j] + u * depth[i + 1, j],
        (1 - u) * depth[i, j + 1] + u * depth[i + 1, j + 1],
    )
    return float((1 - v) * south + v * north)


@subkernel
def ground_at(ground: Ground, x: float, y: float) -> float:
    """The least depth in km that is in the rock: the topography's, or else that of the highest ground at any station
    within twice the distance of the nearest."""
    depth_km = topography_at(ground, x, y)
    if not math.isnan(depth_km):
        return depth_km
    sites = ground.sites
    if len(sites) < 2:
        return ground.usual_km
    px, py, pz = frame_at(x, y, ground.local)[0]
    nearest2, depth_km = math.inf, math.inf
    for second_pass in (False, True):
        for i in range(len(sites)):
            apart2 = (
                (sites[i, PLACE_X] - px) ** 2 + (sites[i, PLACE_Y] - py) ** 2 + (sites[i, PLACE_Z] - pz) ** 2
            )
            if not second_pass:
                nearest2 = min(nearest2, apart2)
            elif apart2 <= 4 * nearest2:
                depth_km = min(depth_km, sites[i, GROUND])
    return depth_km if depth_km < math.inf else ground.usual_km


@kernel
def fill_ground(ground: Ground, x: Floats, y: Floats, depth_km: Floats) -> None:
    for i in range(len(x)):
        depth_km[i] = ground_at(ground, x[i], y[i])
