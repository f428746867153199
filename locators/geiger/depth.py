"""The misfit along depth, which layering gives more than one minimum."""

import math
from typing import Any

from locators.geiger.descent import (
    DEPTH,
    EAST,
    ENDLESS,
    NORTH,
    RIGHT,
    TIME,
    Fit,
    Loss,
    Point,
    advance,
    descend,
    evaluate,
    linearize,
    wanted_depth_step,
)
from seisloc_tui.plugin import subkernel

# A row of `nodes` is a Point, then the least misfit at its depth, then the least that its neighbourhood promises.
MISFIT, PROMISE, NODE_COLUMNS = 4, 5, 6
NODES_EACH_WAY = 32
FIRST_SPACING = 0.06
SPACING_GROWTH = 1.25
RETRIES = 3


@subkernel
def nearest_km(fit: Fit) -> float:
    nearest = ENDLESS
    for i in range(len(fit.rays)):
        nearest = min(nearest, fit.rays[i].distance_km)
    return nearest


@subkernel
def ground_km(fit: Fit, station_ground_km: Any) -> float:
    """The shallowest depth allowed at the last point traced: the highest ground among the nearby stations.

    Sea level is always allowed, because a station below it may be down a mine.
    """
    top_km, reach_km = 0.0, 2 * nearest_km(fit)
    for i in range(len(fit.rays)):
        if fit.rays[i].distance_km <= reach_km:
            top_km = min(top_km, station_ground_km[i])
    return top_km


@subkernel
def scan_depths(
    fit: Fit, best: Point, least: float, loss: Loss, top_km: float, margin: float, nodes: Any
) -> int:
    """Follow the misfit's valley up and down from the last point evaluated, until it has clearly risen."""
    count = 0
    range_km = math.hypot(nearest_km(fit), best[2] - top_km)
    for direction in (-1.0, 1.0):
        point, spacing_km, risen = best, max(FIRST_SPACING * min(range_km, 25.0), 0.002), 0
        if direction > 0:
            evaluate(fit, best, loss)
        linearize(fit)
        for _ in range(NODES_EACH_WAY):
            down_km = min(max(point[2] + direction * spacing_km, top_km), fit.deepest_km) - point[2]
            if abs(down_km) < 1e-6 or risen == 2:
                break
            point, misfit = evaluate(fit, advance(fit, point, down_km, 1.0, 5 * spacing_km)[0], loss)
            linearize(fit)
            r = fit.system
            misfit -= r[RIGHT, TIME] ** 2 + r[RIGHT, EAST] ** 2 + r[RIGHT, NORTH] ** 2
            shift = r[DEPTH, DEPTH] * wanted_depth_step(fit, point[2], 0.7 * spacing_km, top_km)
            nodes[count, 0], nodes[count, 1], nodes[count, 2], nodes[count, 3] = point
            nodes[count, MISFIT] = misfit
            nodes[count, PROMISE] = misfit - shift * (2 * r[RIGHT, DEPTH] - shift)
            count += 1
            least = min(least, misfit)
            risen = 2 if misfit > least + 2 * margin else risen + 1 if misfit > least + margin else 0
            spacing_km *= SPACING_GROWTH
    return count


@subkernel
def best_of_scan(
    fit: Fit, best: Point, least: float, loss: Loss, top_km: float, size_km: float, tolerance_km: float,
    nodes: Any,
) -> tuple[Point, float]:  # fmt: skip
    """Descend from the nodes that promise a lower misfit than the best so far."""
    for _ in range(RETRIES):
        chosen, promise = -1, least * (1 - 1e-5)
        for node in range(len(nodes)):
            if nodes[node, PROMISE] < promise:
                chosen, promise = node, nodes[node, PROMISE]
        if chosen < 0:
            break
        nodes[chosen, PROMISE] = ENDLESS
        start = (nodes[chosen, 0], nodes[chosen, 1], nodes[chosen, 2], nodes[chosen, 3])
        point, misfit, _ = descend(fit, start, loss, top_km, size_km, tolerance_km)
        if misfit < least:
            best, least = point, misfit
    return best, least


@subkernel
def depth_reach_km(depth_km: float, least: float, allowed: float, nodes: Any) -> float:
    """How far from `depth_km` the misfit stays within `allowed` of its least, second minima included."""
    reach_km = 0.0
    for direction in (-1.0, 1.0):
        inside_km, inside_rise, outside_km, outside_rise = 0.0, 0.0, ENDLESS, 0.0
        for node in range(len(nodes)):
            away_km, rise = direction * (nodes[node, 2] - depth_km), nodes[node, MISFIT] - least
            if rise <= allowed and away_km > inside_km:
                inside_km, inside_rise = away_km, max(rise, 0.0)
        for node in range(len(nodes)):
            away_km = direction * (nodes[node, 2] - depth_km)
            if inside_km < away_km < outside_km:
                outside_km, outside_rise = away_km, nodes[node, MISFIT] - least
        if outside_km < ENDLESS:
            # The root of the rise is linear in depth where the problem is.
            low = math.sqrt(inside_rise)
            inside_km += (
                (outside_km - inside_km) * (math.sqrt(allowed) - low) / (math.sqrt(outside_rise) - low)
            )
        reach_km = max(reach_km, inside_km)
    return reach_km
