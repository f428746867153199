"""Where the ground is, judged from the stations alone."""

from seisloc_tui.plugin import Floats, Ints, Stations

ON_GROUND_KM = 1e-3


def ground_depth_km(stations: Stations, station: Ints, distance_km: Floats) -> float:
    """The rule of `ForwardModel.ground_km`, among one event's own stations and by any measure of their distance."""
    nearby = station[distance_km <= 2 * abs(distance_km.min())]
    return 0.0 - float(stations.elevation_m[nearby].max(initial=0)) / 1000
