"""Where each search begins and how wide it is, from a location by times alone."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from locators.emergence_angle.parameters import EmergenceAngleParameters
from locators.ground import ground_depth_km
from locators.stacked import outers
from seisloc_tui.plugin import Batch, Floats, ForwardModel, Ints, Solution

# As shares of the distance to the stations: the least widths of the close and of the broad first proposal.
CLOSE, BROAD = 0.001, 0.2
# The prior reaches this many times as far as the farthest station.
REACH = 3.0


@dataclass(frozen=True)
class Starts:
    """By event. The prior is even between the points `least` and `most`; `close` and `broad` are covariances."""

    centre: Floats
    point: Floats
    least: Floats
    most: Floats
    close: Floats
    broad: Floats

    def take(self, events: Ints) -> Starts:
        return Starts(*(getattr(self, each.name)[events] for each in fields(self)))

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.least, self.most)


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
    rays = forward.rays(x[batch.picks.event], y[batch.picks.event], 0.0, batch.picks.station, 0)
    top_km, typical_km, farthest_km = np.transpose([
        (ground_depth_km(stations, station, distance_km), np.median(distance_km), distance_km.max())
        for station, distance_km in zip(by_event, np.split(rays.distance_km, batch.offsets[1:-1]), strict=True)
    ])  # fmt: skip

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
        least=np.column_stack([-reach_km, -reach_km, top_km]),
        most=np.column_stack([reach_km, reach_km, bottom_km]),
        close=close,
        broad=broad,
    )
