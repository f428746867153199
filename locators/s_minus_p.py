"""A first hypocentre from S-P times in a uniform crust (Zhao et al., equations 1 to 5)."""

from dataclasses import dataclass

import numpy as np

from locators.ordering import ordered_rows
from seisloc_tui.plugin import Batch, Bools, Floats, ForwardModel, Ints

FEWEST_STATIONS = 3
# Stations whose spread across their line is below this share of that along it cannot tell its sides apart.
IN_LINE = 0.01
# Most local earthquakes lie above this, so their rays see the velocities down to here.
CRUST_DEPTH_KM = 15.0


@dataclass(frozen=True)
class Estimate:
    """By event. `solved` is False with too few stations or stations in a line. `depth2_km2` may be negative."""

    x: Floats
    y: Floats
    depth_km: Floats
    time_s: Floats
    depth2_km2: Floats
    stations: Floats
    solved: Bools
    p_rows: Ints
    s_rows: Ints


def estimate_from_s_minus_p(batch: Batch, forward: ForwardModel, vp: float, vs: float) -> Estimate:
    picks, stations = batch.picks, batch.stations
    p_rows, s_rows = picks.s_minus_p_rows()
    order = ordered_rows(batch, p_rows, picks.time_s[s_rows] - picks.time_s[p_rows])
    p_rows, s_rows = p_rows[order], s_rows[order]
    event, station = picks.event[p_rows], picks.station[p_rows]
    count = np.bincount(event, minlength=len(batch)).astype(float)

    def mean(values: Floats) -> Floats:
        means: Floats = np.bincount(event, values, len(batch)) / count
        return means

    lag_s = picks.time_s[s_rows] - picks.time_s[p_rows]
    range2_km2 = (lag_s * vp * vs / (vp - vs)) ** 2
    # As in the paper, the nearest station is the origin of the plane coordinates.
    nearest = np.zeros(len(batch), int)
    first = np.diff(event, prepend=-1) > 0
    nearest[event[first]] = station[first]
    x0, y0 = stations.x[nearest], stations.y[nearest]
    distance_km, sine, cosine = forward.headings(x0[event], y0[event], station)
    east, north = distance_km * sine, distance_km * cosine

    # Less their mean, the spheres' equations are linear in the epicentre.
    de, dn = east - mean(east)[event], north - mean(north)[event]
    known = (east**2 + north**2 - range2_km2) / 2
    ee, nn, en = mean(de * de), mean(dn * dn), mean(de * dn)
    determinant = ee * nn - en**2
    solved = (count >= FEWEST_STATIONS) & (determinant > (IN_LINE * (ee + nn)) ** 2)
    east_km = np.where(solved, (nn * mean(de * known) - en * mean(dn * known)) / determinant, 0)
    north_km = np.where(solved, (ee * mean(dn * known) - en * mean(de * known)) / determinant, 0)

    # The mean equation gives the depth, below the stations' mean level.
    level_km = mean(forward.sensor_depth_km[station])
    relief2_km2 = (forward.sensor_depth_km[station] - level_km[event]) ** 2
    depth2 = mean(range2_km2 - (east - east_km[event]) ** 2 - (north - north_km[event]) ** 2 - relief2_km2)
    x, y = forward.move(x0, y0, east_km, north_km)
    time_s = mean(picks.time_s[p_rows] - lag_s * vs / (vp - vs))
    return Estimate(
        x, y, level_km + np.sqrt(np.maximum(depth2, 0)), time_s, depth2, count, solved, p_rows, s_rows
    )


def crustal_velocities(forward: ForwardModel, depth_km: float = CRUST_DEPTH_KM) -> tuple[float, float]:
    """Vp and Vs of the uniform crust that has the model's vertical travel time down to a depth."""
    vp, vs = depth_km / forward.paths(0.0, depth_km, ["P", "S"], direct=True).time_s
    return float(vp), float(vs)
