"""The misfit along depth, which layering gives more than one minimum."""

import math

from locators.geiger.descent import (
    DEPTH,
    EAST,
    NORTH,
    RIGHT,
    TIME,
    advance,
    depth_step_km,
    descend,
    evaluate,
    linearize,
    point_in,
    store_point,
)
from locators.geiger.records import DepthNode, Fit, Limits, Loss, Minimum, Point, Records
from seisloc_tui.plugin import Ground, ground_at, subkernel

NODES_EACH_WAY = 32
# The first spacing is this share of the range to the nearest station, counted up to FARTHEST_RANGE_KM.
FIRST_SPACING, FARTHEST_RANGE_KM, LEAST_SPACING_KM = 0.06, 25.0, 0.002
SPACING_GROWTH = 1.25
# The 95% interval ends where the misfit has risen by t² variances, and t² is below 8. The scan goes twice as far.
CLEAR_RISE = 16.0
DESCENTS = 3


@subkernel
def nearest_km(rays: Records) -> float:
    nearest = math.inf
    for i in range(len(rays)):
        nearest = min(nearest, rays[i].distance_km)
    return nearest


@subkernel
def shallowest_km(ground: Ground, point: Point, given_km: float) -> float:
    """The least depth allowed at the point's epicentre: `given_km`, or if that is NaN the ground."""
    return ground_at(ground, point.x, point.y) if math.isnan(given_km) else given_km


@subkernel
def scan_depths(fit: Fit, best: Minimum, loss: Loss, top_km: float, nodes: Records) -> int:
    """Follow the misfit's valley up and down until it has clearly risen. Returns how many nodes that took.

    `best` must be the last point evaluated. The scan turns at two nodes in a row that have clearly risen, or at
    one that has risen twice as much.
    """
    # With few picks a perfect fit proves little, so the stated σ then sets a floor under the variance.
    variance = max(best.misfit / max(len(fit.rays) - 4, 1), 4.0 / len(fit.rays))
    clear_rise, least, count = CLEAR_RISE * variance, best.misfit, 0
    range_km = min(math.hypot(nearest_km(fit.rays), best.point.depth_km - top_km), FARTHEST_RANGE_KM)
    for direction in (-1.0, 1.0):
        point, spacing_km, risen = best.point, max(FIRST_SPACING * range_km, LEAST_SPACING_KM), 0
        if direction > 0:
            evaluate(fit, point, loss)
        linearize(fit)
        for _ in range(NODES_EACH_WAY):
            down_km = (
                min(max(point.depth_km + direction * spacing_km, top_km), fit.deepest_km) - point.depth_km
            )
            if abs(down_km) < 1e-6 or risen == 2:
                break
            point, misfit = evaluate(fit, advance(fit, point, down_km, 1.0, 5 * spacing_km)[0], loss)
            linearize(fit)
            # What one more step in time and epicentre would gain, and then a short one in depth.
            r = fit.system
            misfit -= r[RIGHT, TIME] ** 2 + r[RIGHT, EAST] ** 2 + r[RIGHT, NORTH] ** 2
            shift = r[DEPTH, DEPTH] * depth_step_km(fit, point.depth_km, 0.7 * spacing_km, top_km)
            node: DepthNode = nodes[count]
            store_point(point, node.point)
            node.depth_km, node.misfit = point.depth_km, misfit
            node.predicted_misfit = misfit - shift * (2 * r[RIGHT, DEPTH] - shift)
            count += 1
            least = min(least, misfit)
            risen = 2 if misfit > least + 2 * clear_rise else risen + 1 if misfit > least + clear_rise else 0
            spacing_km *= SPACING_GROWTH
    return count


@subkernel
def best_of_scan(fit: Fit, best: Minimum, loss: Loss, limits: Limits, nodes: Records) -> Point:
    """Descend from the nodes that predict a lower misfit than the best so far."""
    for _ in range(DESCENTS):
        chosen, predicted = -1, best.misfit * (1 - 1e-5)
        for i in range(len(nodes)):
            if nodes[i].predicted_misfit < predicted:
                chosen, predicted = i, nodes[i].predicted_misfit
        if chosen < 0:
            break
        nodes[chosen].predicted_misfit = math.inf
        found = descend(fit, point_in(nodes[chosen].point), loss, limits)
        if found.misfit < best.misfit:
            best = found
    return best.point


@subkernel
def depth_error_km(depth_km: float, least: float, allowed_rise: float, nodes: Records) -> float:
    """How far from `depth_km` the misfit stays within `allowed_rise` of its least, secondary minima included."""
    error_km = 0.0
    for direction in (-1.0, 1.0):
        inside_km, inside_rise, outside_km, outside_rise = 0.0, 0.0, math.inf, 0.0
        for i in range(len(nodes)):
            away_km, rise = direction * (nodes[i].depth_km - depth_km), nodes[i].misfit - least
            if rise <= allowed_rise and away_km > inside_km:
                inside_km, inside_rise = away_km, max(rise, 0.0)
        for i in range(len(nodes)):
            away_km = direction * (nodes[i].depth_km - depth_km)
            if inside_km < away_km < outside_km:
                outside_km, outside_rise = away_km, nodes[i].misfit - least
        if outside_km < math.inf:
            # The root of the rise is linear in depth where the problem is.
            low = math.sqrt(inside_rise)
            share = (math.sqrt(allowed_rise) - low) / (math.sqrt(outside_rise) - low)
            inside_km += share * (outside_km - inside_km)
        error_km = max(error_km, inside_km)
    return error_km
