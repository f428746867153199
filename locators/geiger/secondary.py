"""Secondary minima on the map: when to look for them, and the search from around the network."""

import math

from locators.geiger.descent import descend, evaluate, store_point
from locators.geiger.records import Fit, Limits, Loss, Minimum, Point
from seisloc_tui.plugin import Floats, step, subkernel

FEW_PICKS = 8
# Stations whose spread across their line is below this share of that along it may hide a mirror image.
IN_LINE = 0.15
# The length of the mean unit vector toward the stations, above which they lie to one side.
ONE_SIDED = 0.7
# A fit is poor if its mean residual is above this share of the time from the first pick to the last.
POOR_FIT = 0.05
# The two rings of starts, as shares of the network's size.
INNER_RING, OUTER_RING = 0.4, 1.5


@subkernel
def may_be_secondary(fit: Fit) -> bool:
    """Whether the last point may not be the least minimum: few picks, stations to one side or in line, a poor fit."""
    sines = cosines = east = north = east2 = north2 = mixed = missed_s = 0.0
    picks = len(fit.rays)
    for i in range(picks):
        ray = fit.rays[i]
        slowness = math.sqrt(ray.d_east**2 + ray.d_north**2 + 1e-20)
        sines, cosines = sines + ray.d_east / slowness, cosines + ray.d_north / slowness
        east_km, north_km = ray.distance_km * ray.d_east / slowness, ray.distance_km * ray.d_north / slowness
        east, north = east + east_km, north + north_km
        east2, north2, mixed = east2 + east_km**2, north2 + north_km**2, mixed + east_km * north_km
        missed_s += abs(fit.residual_s[i])
    east2, north2, mixed = east2 - east**2 / picks, north2 - north**2 / picks, mixed - east * north / picks
    in_line = east2 * north2 - mixed**2 < (IN_LINE * (east2 + north2)) ** 2
    one_sided = math.hypot(sines, cosines) > ONE_SIDED * picks
    span_s = fit.observed_s[picks - 1] - fit.observed_s[0]
    return picks < FEW_PICKS or in_line or one_sided or missed_s > POOR_FIT * span_s * picks


@subkernel
def best_from_around(
    fit: Fit, best: Minimum, centre: Point, loss: Loss, limits: Limits, others: Floats
) -> Point:
    """Descend from starts inside and outside the network by turns. The rows of `others` get the minima that lose."""
    for k in range(len(others)):
        radius_km = limits.size_km * (OUTER_RING if k % 2 else INNER_RING)
        # Turned a little, so that no start lies on a line of stations that runs north or east.
        bearing = 0.3 + 2 * math.pi * k / len(others)
        x, y = step(
            centre.x, centre.y, radius_km * math.sin(bearing), radius_km * math.cos(bearing), fit.medium.local
        )
        found = descend(fit, Point(x, y, centre.depth_km, centre.time_s), loss, limits)
        if found.misfit < best.misfit:
            best, found = found, best
        store_point(found.point, others[k])
    return evaluate(fit, best.point, loss)[0]
