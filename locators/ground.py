"""Where the ground is, judged from the stations alone."""

import numpy as np

from seisloc_tui.plugin import Floats, Ints, Stations

ON_GROUND_KM = 1e-3


def ground_depth_km(stations: Stations, station: Ints, distance_km: Floats) -> float:
    """The rule of `ForwardModel.ground_km`, among one event's own stations and by any measure of their distance.

    A station whose distance is not known, NaN, is passed over.
    """
    nearby = station[distance_km <= 2 * abs(np.nanmin(distance_km))]
    return 0.0 - float(stations.elevation_m[nearby].max(initial=0)) / 1000
