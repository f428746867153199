"""Building one station's table in a 3-D model, by the factored eikonal solver of `eikonalfm`."""

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.grid import VelocityGrid, cells
from seisloc_tui.catalog.model import HIGHEST_KM
from seisloc_tui.errors import InputError
from seisloc_tui.libraries import library
from seisloc_tui.physics import geodesy
from seisloc_tui.physics.flattening import flattened_km, stretch, true_depth_km
from seisloc_tui.physics.lookup import BOX, MOST_BOXES

NODES_VARIABLE = "SEISLOC_TABLE_NODES"
# About half a second and 3 MB for each table. docs/benchmarks.md has the accuracy that this buys.
DEFAULT_NODES = 750_000
# The box of the whole model reaches beyond it by this share of its size. A last, coarse box reaches a whole size
# beyond, with this share of the nodes, for events that are well outside.
_MARGIN, _SURROUNDING_SHARE = 0.1, 0.06
# Each inner box reaches this much less far than the one around it, and is this deep for its reach.
_NESTING, _DEPTH_PER_REACH = 3.0, 0.6
# Velocity changes faster with depth than across, so cells are flatter than they are wide.
_WIDTH_PER_HEIGHT = 2.5
# An inner box serves less than all its nodes, because rays bulge on their way.
_BULGE, _HAND_OVER = 1.05, 0.2
_LEAST_REACH_KM, _LEAST_DEPTH_KM = 200.0, 40.0


class Sensor(NamedTuple):
    x: float
    y: float
    depth_km: float


def table_nodes() -> int:
    text = os.environ.get(NODES_VARIABLE, "").strip()
    if text and not (text.isdecimal() and 10_000 <= int(text) <= 500_000_000):
        raise InputError(f"{NODES_VARIABLE} cannot be '{text}'. Give a whole number from 10000, or unset it.")
    return int(text or DEFAULT_NODES)


def _extent_km(grid: VelocityGrid, sensor: Sensor, spherical: bool) -> Floats:
    """The least and greatest east, north and down from the sensor that take in the model."""
    x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], 9) for axis in (grid.x, grid.y)))
    east, north = geodesy.offset_km(sensor.x, sensor.y, x, y, grid.local)
    depths_km = np.maximum(grid.depth_km[[0, -1]], HIGHEST_KM)
    down = flattened_km(depths_km, spherical) - flattened_km(sensor.depth_km, spherical)
    extent = np.array([[min(each.min(), 0), max(each.max(), 0)] for each in (east, north, down)])
    # Along an axis with one node the model never changes, and has no edge to end at.
    for axis, (nodes, least) in enumerate(
        ((grid.x, _LEAST_REACH_KM), (grid.y, _LEAST_REACH_KM), (grid.depth_km, _LEAST_DEPTH_KM))
    ):
        if len(nodes) == 1:
            extent[axis] = min(extent[axis, 0], -least * (axis < 2)), max(extent[axis, 1], least)
    return extent


def _finest_km(grid: VelocityGrid) -> tuple[float, float]:
    """The model's own detail, across and down: its median spacing, and the finest of its depths."""
    km_per_unit = 1.0 if grid.local else 111.0
    across = [np.median(np.diff(axis)) * km_per_unit for axis in (grid.x, grid.y) if len(axis) > 1]
    return float(min(across, default=np.inf)), float(np.diff(grid.depth_km).min(initial=np.inf))


def _box(extent: Floats, nodes: float, reach: Floats, hand_over: float) -> tuple[Any, ...]:
    """`extent` and `reach` have the least and the greatest of each axis. An infinite reach is no limit."""
    shape = np.array([1, 1, 1 / _WIDTH_PER_HEIGHT])
    step = (np.ptp(extent, axis=1).prod() * _WIDTH_PER_HEIGHT / nodes) ** (1 / 3) * shape
    while True:
        before, after = np.maximum(np.ceil(np.abs(extent) / step[:, None]), 1).astype(int).T
        if (counts := before + after + 1).prod() <= nodes:
            return 0, *counts, *before, 1 / step[0], 1 / step[2], *(1 / np.abs(reach)).ravel(), hand_over
        step *= 1.01


def plan_boxes(grid: VelocityGrid, sensor: Sensor, spherical: bool, nodes: int) -> NDArray[Any]:
    """As few boxes as let the innermost resolve the model, with the nodes shared out among them."""
    model, (across_km, down_km) = _extent_km(grid, sensor, spherical), _finest_km(grid)
    size = np.ptp(model, axis=1, keepdims=True)
    # Nothing happens far above a model, so there is little room upward, and no limit.
    whole = model + _MARGIN * size * [[-1, 1], [-1, 1], [-0.5, 1]]
    around = model + size * [[-1, 1], [-1, 1], [0, 1]]
    around[2, 0] = whole[2, 0]
    endless = np.full((3, 2), np.inf)
    whole_reach = np.where([[1, 1], [1, 1], [0, 1]], whole, np.inf)
    outermost = _box(around, nodes * _SURROUNDING_SHARE, endless, 0.0)
    for count in range(1, MOST_BOXES):
        share, inner = nodes * (1 - _SURROUNDING_SHARE) / count, []
        for inward in range(count - 1, 0, -1):
            reach = (
                size[:2].max()
                / 2
                / _NESTING**inward
                * np.array([[-1, 1], [-1, 1], [-_DEPTH_PER_REACH, _DEPTH_PER_REACH]])
            )
            extent = np.clip(_BULGE * reach, whole[:, :1], whole[:, 1:])
            inner.append(
                _box(extent, share, np.where(extent == _BULGE * reach, reach, whole_reach), _HAND_OVER)
            )
        boxes = np.array([*inner, _box(whole, share, whole_reach, _MARGIN / (1 + _MARGIN)), outermost], BOX)
        if boxes["steps_per_km"][0] * across_km >= 0.5 and boxes["steps_per_km_down"][0] * down_km >= 1.25:
            break
    sizes = boxes["nx"].astype(np.int64) * boxes["ny"] * boxes["nz"]
    boxes["start"] = np.cumsum(sizes) - sizes
    return boxes


def table_size(boxes: NDArray[Any]) -> int:
    return int((boxes["nx"].astype(np.int64) * boxes["ny"] * boxes["nz"]).sum())


def solve_table(
    grid: VelocityGrid, velocity: Floats, sensor: Sensor, spherical: bool, floor_km: float, boxes: NDArray[Any],
    table: NDArray[np.float32],
) -> None:  # fmt: skip
    """Fill `table`, box after box. Below `floor_km` the velocity at that depth goes on."""
    eikonalfm = library("eikonalfm", "time rays in a 3-D model")
    for box in boxes:
        node = int(box["i"]), int(box["j"]), int(box["k"])
        steps_km = 1 / box["steps_per_km"], 1 / box["steps_per_km"], 1 / box["steps_per_km_down"]
        east, north, down = (
            (np.arange(box[count]) - node[axis]) * steps_km[axis]
            for axis, count in enumerate(("nx", "ny", "nz"))
        )
        x, y = geodesy.moved(sensor.x, sensor.y, east[:, None], north, grid.local)
        depth_km = np.minimum(
            true_depth_km(down + flattened_km(sensor.depth_km, spherical), spherical), floor_km
        )
        above, share = cells(grid.depth_km, depth_km)
        below = np.minimum(above + 1, len(grid.depth_km) - 1)
        columns = grid.profiles(velocity[..., above.min() : below.max() + 1], x, y)
        above, below = above - above.min(), below - above.min()
        speed = (columns[..., above] * (1 - share) + columns[..., below] * share) * stretch(
            depth_km, spherical
        )
        slowness = eikonalfm.factored_fast_marching(np.ascontiguousarray(speed, float), node, steps_km, 2)
        table[box["start"] : box["start"] + slowness.size] = slowness.ravel()
