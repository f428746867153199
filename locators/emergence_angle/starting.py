"""Where each search begins and how wide it is, from a location by times alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from locators.depths import ON_BOUND_KM
from locators.emergence_angle.parameters import EmergenceAngleParameters
from locators.stacked import outers
from seisloc_tui.plugin import Batch, Bools, Floats, ForwardModel, Ints, Solution, group_median

# As shares of the distance to the stations: the least widths of the close and of the broad first proposal.
CLOSE, BROAD = 0.001, 0.2
# The prior reaches this many times as far as the farthest station.
REACH = 3.0


@dataclass(frozen=True)
class Starts:
    """By event. `close` and `broad` are covariances.

    The prior is even between the points `least` and `most`, and below the least depth at each point's own epicentre.
    """

    centre: Floats
    point: Floats
    least: Floats
    most: Floats
    close: Floats
    broad: Floats
    forward: ForwardModel
    parameters: EmergenceAngleParameters

    def take(self, events: Ints) -> Starts:
        names = ("centre", "point", "least", "most", "close", "broad")
        return replace(self, **{name: getattr(self, name)[events] for name in names})

    def top_km(self, points: Floats) -> Floats:
        """The least depth at each point. The events run along the last axis but one."""
        if self.parameters.fix_depth_km is not None:
            return np.full(points.shape[:-1], self.parameters.fix_depth_km)
        x, y = self.forward.move(self.centre[:, 0], self.centre[:, 1], points[..., 0], points[..., 1])
        return self.parameters.shallowest_km(self.forward, x, y)

    def is_on_top(self, points: Floats) -> Bools:
        on_top: Bools = points[..., 2] < self.top_km(points) + ON_BOUND_KM
        return on_top

    def clip(self, points: Floats) -> Floats:
        inside: Floats = np.clip(points, self.least, self.most)
        inside[..., 2] = np.maximum(inside[..., 2], self.top_km(inside))
        return inside


def find_starts(
    batch: Batch, rough: Solution, parameters: EmergenceAngleParameters, forward: ForwardModel
) -> Starts:
    """Where times alone are too few, it is the events table's hypocentre, or else amid the stations."""
    stations, given = batch.stations, batch.starts
    x, y, depth_km = np.where(
        rough.failed, [given.x, given.y, given.depth_km], [rough.x, rough.y, rough.depth_km]
    )
    by_event = np.split(batch.picks.station, batch.offsets[1:-1])
    for event in np.flatnonzero(np.isnan(x + y)):
        x[event], y[event] = forward.centre(stations.x[by_event[event]], stations.y[by_event[event]])
    distance_km = forward.headings(x[batch.picks.event], y[batch.picks.event], batch.picks.station)[0]
    typical_km = group_median(batch.picks.event, distance_km, len(batch))
    farthest_km = np.maximum.reduceat(distance_km, batch.offsets[:-1])
    top_km = parameters.shallowest_km(forward, x, y)

    size_km = np.maximum(np.hypot(typical_km, np.nan_to_num(depth_km - top_km)), 0.01)
    reach_km = REACH * np.maximum(farthest_km, size_km)
    depth_km = np.where(np.isnan(depth_km), top_km + BROAD * size_km, np.maximum(depth_km, top_km))
    bottom_km = np.minimum(parameters.max_depth_km, depth_km + reach_km)
    if parameters.fix_depth_km is not None:
        top_km = bottom_km = np.full(len(batch), parameters.fix_depth_km)

    errors_km = np.array([rough.ellipse_major_km, rough.ellipse_minor_km, rough.depth_error_km])
    major_km, minor_km, down_km = np.fmax(np.fmin(errors_km / 2, size_km), CLOSE * size_km)
    azimuth, flat = np.radians(np.nan_to_num(rough.ellipse_azimuth_deg)), np.zeros(len(batch))
    close = outers((major_km * np.array([np.sin(azimuth), np.cos(azimuth), flat])).T)
    close += outers((minor_km * np.array([np.cos(azimuth), -np.sin(azimuth), flat])).T)
    # The broad proposal tries other depths, which the angles may well prefer.
    broad = 4 * close
    close[:, 2, 2] = np.minimum(down_km, bottom_km - top_km) ** 2
    broad[:, 2, 2] = np.minimum(np.maximum(2 * down_km, BROAD * size_km), bottom_km - top_km) ** 2
    return Starts(
        centre=np.column_stack([x, y]),
        point=np.column_stack([flat, flat, np.clip(depth_km, top_km, bottom_km)]),
        least=np.column_stack([-reach_km, -reach_km, flat - np.inf]),
        most=np.column_stack([reach_km, reach_km, bottom_km]),
        close=close,
        broad=broad,
        forward=forward,
        parameters=parameters,
    )
