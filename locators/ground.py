"""Where the ground is, judged from the stations alone."""

import numpy as np

from seisloc_tui.plugin import Floats, Ints, Stations

NEARBY_STATIONS = 3
ON_GROUND_KM = 1e-3


def ground_depth_km(stations: Stations, station: Ints, distance_km: Floats) -> float:
    """The highest of the stations nearest to a source, or sea level: a station below it may be down a mine."""
    rows, first = np.unique(station, return_index=True)
    nearby = rows[np.argsort(distance_km[first], kind="stable")[:NEARBY_STATIONS]]
    return min(0.0, -float(stations.elevation_m[nearby].max()) / 1000)
