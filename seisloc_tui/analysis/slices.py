"""Planes through the nodes of a 3-D model, and the events and stations near them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.grid import VelocityGrid, on_axis
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.results import Origins
from seisloc_tui.catalog.tables import Stations

X, Y, DEPTH = range(3)
_MARGIN = 0.1
# The region reaches this far down, or half as far again as the events, so that it takes in the crust.
_LEAST_DEPTH_KM = 40.0
# In a fine grid hardly an event lies nearer to one plane than to the next, so this share of the region is near too.
_NEAR_SHARE = 0.04

Span = tuple[float, float]


class Quantity(NamedTuple):
    """`least_step` is the smallest difference worth a band of its own."""

    name: str
    unit: str
    least_step: float


VP, VS, VP_VS = Quantity("Vp", "km/s", 0.01), Quantity("Vs", "km/s", 0.01), Quantity("Vp/Vs", "", 0.005)
VP_PERCENT, VS_PERCENT = Quantity("Vp from average", "%", 0.2), Quantity("Vs from average", "%", 0.2)
QUANTITIES = (VP, VS, VP_VS, VP_PERCENT, VS_PERCENT)


def along(across: int) -> list[int]:
    """The two axes that lie in a plane."""
    return [axis for axis in (X, Y, DEPTH) if axis != across]


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3-D model with the events and stations in it. Each of those has a row for x, y and depth."""

    model: VelocityModel
    grid: VelocityGrid
    events: Floats
    stations: Floats
    station_codes: list[str]

    @classmethod
    def of(cls, model: VelocityModel, origins: Origins, stations: Stations) -> "Volume":
        """Places in another system than the grid's are left out."""
        grid = model.grid
        assert grid
        stations = stations.take(stations.used & (stations.local == grid.local))
        events = np.array([on_axis(grid.x, origins.x, grid.local), origins.y, origins.depth_km])
        placed = np.isfinite(events).all(axis=0) & (origins.local == grid.local)
        sensors = np.array([on_axis(grid.x, stations.x, grid.local), stations.y, stations.sensor_depth_km])
        return cls(model, grid, events[:, placed], sensors, stations.station.tolist())

    @property
    def axes(self) -> tuple[Floats, Floats, Floats]:
        return self.grid.x, self.grid.y, self.grid.depth_km

    @cached_property
    def region(self) -> list[Span]:
        """On each axis, the part of the grid that has the data. Many grids end in nodes that lie far outside."""
        places = np.hstack([self.events, self.stations])
        places = places[:, self.grid.holds(places[X], places[Y])]
        spans = []
        for axis, nodes in enumerate(self.axes):
            low, high = (places[axis].min(), places[axis].max()) if places.size else (0.0, 0.0)
            if axis == DEPTH:
                low, high = min(low, max(nodes[0], -5.0)), max(1.5 * high, _LEAST_DEPTH_KM)
            else:
                low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
            if len(nodes) > 1:
                low, high = max(low, nodes[0]), min(high, nodes[-1])
            if not high - low > 1e-6:
                low, high = (nodes[0], nodes[-1]) if len(nodes) > 1 else (low - 1, low + 1)
            spans.append((float(low), float(high)))
        return spans

    def nearest_node(self, axis: int, value: float) -> int:
        place = on_axis(self.grid.x, value, self.grid.local) if axis == X else value
        return int(np.abs(self.axes[axis] - place).argmin())

    @cached_property
    def middle(self) -> list[int]:
        """The node among the events, or else in the middle of the region."""
        some = self.events[:, :: self.events.shape[1] // 2000 + 1]
        inside = some[:, self.grid.holds(some[X], some[Y])]
        point = np.median(inside, axis=1) if inside.size else np.mean(self.region, axis=1)
        return [self.nearest_node(axis, value) for axis, value in enumerate(point)]

    def plane(self, across: int, node: int, quantity: Quantity) -> tuple[Floats, Floats, Floats]:
        """The nodes of its two axes, and the values over them. An axis with one node is drawn across the region."""
        vp, vs = (np.take(each, node, axis=across).astype(float) for each in (self.grid.vp, self.grid.vs))
        mean_vp, mean_vs = self.model.velocities_at(
            self.grid.depth_km[node if across == DEPTH else slice(None)]
        )
        values = {
            VP: vp, VS: vs, VP_VS: vp / vs, VP_PERCENT: 100 * (vp / mean_vp - 1), VS_PERCENT: 100 * (vs / mean_vs - 1),
        }[quantity]  # fmt: skip
        first, second = (
            self.axes[axis] if len(self.axes[axis]) > 1 else np.array(self.region[axis])
            for axis in along(across)
        )
        return first, second, np.broadcast_to(values, (len(first), len(second)))

    def slab(self, across: int, node: int) -> Span:
        """What counts as near a plane: at least all that is nearer to it than to its neighbours."""
        nodes, (low, high) = self.axes[across], self.region[across]
        if len(nodes) == 1:
            return low, high
        gaps, least = np.diff(nodes), _NEAR_SHARE * (high - low)
        before, after = (max(gaps[np.clip(gap, 0, len(gaps) - 1)] / 2, least) for gap in (node - 1, node))
        return float(nodes[node] - before), float(nodes[node] + after)
