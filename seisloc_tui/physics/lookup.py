"""Reading a 3-D travel time, and its derivatives, from a station's tables.

A table holds the mean slowness along the straight line from its station, which is smooth even at the station.
It lies in the station's own frame: east and north by true distance and azimuth, and down. A wide model has a
few boxes, one inside another, so that the nodes are close where the rays are short.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.physics.compiling import subkernel
from seisloc_tui.physics.ellipsoid import EAST, NORTH, Vector

MOST_BOXES = 5
# `start` is the box's place in the pool. The station is at the node `i`, `j`, `k`, of `nx`, `ny`, `nz`.
# The box serves as far as its six reaches, each given as 1/km, so that 0 is no limit. Over the share `hand_over`
# of a reach it gives way to the next box, and time has no jump.
REACHES = ("west", "east", "south", "north", "up", "down")
BOX = np.dtype(
    [("start", np.int64)]
    + [(name, np.int32) for name in ("nx", "ny", "nz", "i", "j", "k")]
    + [(name, float) for name in ("steps_per_km", "steps_per_km_down", *REACHES, "hand_over")]
)


class Tables(NamedTuple):
    """`boxes` run over stations, kinds of table and boxes, the innermost first. `has_crust` says that crustal
    phases have tables of their own. Where `vp_vs` is not 0 it holds everywhere, and P's tables serve S too."""

    pool: NDArray[np.float32]
    boxes: NDArray[Any]
    frames: Floats
    has_crust: bool
    vp_vs: float


@subkernel
def _node_before(position: float, count: int) -> tuple[int, float, float]:
    """The node, the share of the way to the next, and 0 beyond the box, where the edge's value holds, or else 1."""
    inside = 0 <= position <= count - 1
    position = position if inside else 0.0 if position < 0 else count - 1.0
    node = min(int(position), count - 2)
    return node, position - node, 1.0 if inside else 0.0


@subkernel
def _interpolated(
    pool: NDArray[np.float32], box: Any, east: float, north: float, down: float
) -> tuple[float, float, float, float]:
    """The table's value, and its derivatives by east, north and down."""
    per_km, per_km_down = box.steps_per_km, box.steps_per_km_down
    i, u, along_x = _node_before(box.i + east * per_km, box.nx)
    j, v, along_y = _node_before(box.j + north * per_km, box.ny)
    k, w, along_z = _node_before(box.k + down * per_km_down, box.nz)
    row, sheet = np.uint64(box.nz), np.uint64(box.ny * box.nz)
    at, one = np.uint64(box.start + (i * box.ny + j) * box.nz + k), np.uint64(1)
    # The four vertical edges of the cell: each one's value at this depth, and its change from top to base.
    sw, nw, se, ne = (
        float(pool[at]),
        float(pool[at + row]),
        float(pool[at + sheet]),
        float(pool[at + sheet + row]),
    )
    d_sw, d_nw = float(pool[at + one]) - sw, float(pool[at + row + one]) - nw
    d_se, d_ne = float(pool[at + sheet + one]) - se, float(pool[at + sheet + row + one]) - ne
    sw, nw, se, ne = sw + w * d_sw, nw + w * d_nw, se + w * d_se, ne + w * d_ne
    south, northern = sw + u * (se - sw), nw + u * (ne - nw)
    return (
        south + v * (northern - south),
        ((1 - v) * (se - sw) + v * (ne - nw)) * per_km * along_x,
        (northern - south) * per_km * along_y,
        ((1 - v) * (d_sw + u * (d_se - d_sw)) + v * (d_nw + u * (d_ne - d_nw))) * per_km_down * along_z,
    )


@subkernel
def _way_out(box: Any, east: float, north: float, down: float) -> tuple[float, float, float, float]:
    """How far a point is toward the box's nearest limit, as a share of it, and that share's three derivatives."""
    per_east, per_north = box.east if east > 0 else -box.west, box.north if north > 0 else -box.south
    per_down = box.down if down > 0 else -box.up
    most = max(east * per_east, north * per_north, down * per_down)
    if down * per_down >= max(east * per_east, north * per_north):
        return most, 0.0, 0.0, per_down
    return (most, per_east, 0.0, 0.0) if east * per_east > north * per_north else (most, 0.0, per_north, 0.0)


@subkernel
def look_up(
    tables: Tables, station: int, kind: int, place: Vector, distance: float, down: float
) -> tuple[float, float, float, float]:
    """Time, and its derivatives as the source moves away from the station, to the right of that, and down.

    `place` is the epicentre on the ellipsoid, and `down` the source's flattened depth below the sensor.
    """
    frame = tables.frames[station]
    dx, dy, dz = place[0] - frame[0], place[1] - frame[1], place[2] - frame[2]
    sine = dx * frame[EAST] + dy * frame[EAST + 1]
    cosine = dx * frame[NORTH] + dy * frame[NORTH + 1] + dz * frame[NORTH + 2]
    level2 = sine * sine + cosine * cosine
    scale = 1 / math.sqrt(level2)
    sine, cosine = (sine * scale, cosine * scale) if level2 >= 1e-24 else (0.0, -1.0)
    straight = math.sqrt(distance * distance + down * down)
    if not straight < math.inf:
        return math.nan, math.nan, math.nan, math.nan

    east, north = distance * sine, distance * cosine
    number, box = 0, tables.boxes[station, kind, 0]
    way_out = _way_out(box, east, north, down)
    while way_out[0] >= 1:
        number += 1
        box = tables.boxes[station, kind, number]
        way_out = _way_out(box, east, north, down)
    slowness, by_east, by_north, by_down = _interpolated(tables.pool, box, east, north, down)
    if way_out[0] > 1 - box.hand_over:
        outer = _interpolated(tables.pool, tables.boxes[station, kind, number + 1], east, north, down)
        share, gap = (way_out[0] - 1) / box.hand_over + 1, outer[0] - slowness
        slowness += share * gap
        by_east += share * (outer[1] - by_east) + way_out[1] * gap / box.hand_over
        by_north += share * (outer[2] - by_north) + way_out[2] * gap / box.hand_over
        by_down += share * (outer[3] - by_down) + way_out[3] * gap / box.hand_over
    per_km = slowness / straight if straight > 0 else 0.0
    return (
        straight * slowness,
        distance * per_km + straight * (by_east * sine + by_north * cosine),
        straight * (by_east * cosine - by_north * sine),
        down * per_km + straight * by_down,
    )
