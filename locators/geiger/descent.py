"""Geiger's iteration for one event: linearise, solve by Householder, take a controlled step."""

import math

from locators.geiger.householder import triangularize
from locators.geiger.records import Fit, Limits, Loss, Minimum, Point
from locators.losses import robust_loss
from seisloc_tui.plugin import Floats, step, subkernel, trace_from

# The columns of the system. Depth comes last, so that back-substitution can hold its step to any limit.
TIME, EAST, NORTH, DEPTH, RIGHT = range(5)
# Keeps a step finite where the picks say nothing; as a share of the heaviest weight, per km or s.
DAMPING = 1e-3


@subkernel
def point_in(row: Floats) -> Point:
    return Point(row[0], row[1], row[2], row[3])


@subkernel
def store_point(point: Point, row: Floats) -> None:
    row[0], row[1], row[2], row[3] = point


@subkernel
def unknowns(fit: Fit) -> float:
    return 2 * fit.free_epicentre + fit.free_depth + fit.free_time


@subkernel
def weigh(fit: Fit, time_s: float, loss: Loss) -> tuple[float, float]:
    """Set residuals and robust weights from the traced rays. Returns the misfit, and a shift of time that lowers it."""
    misfit = residual_sum = weight_sum = 0.0
    for i in range(len(fit.rays)):
        fit.residual_s[i] = fit.observed_s[i] - time_s - fit.rays[i].time_s
        size = abs(fit.residual_s[i]) * fit.weight[i]
        if size <= loss.full:
            fit.robust_weight[i] = 1.0
            misfit += size * size
        else:
            fit.robust_weight[i], part = robust_loss(size, loss.full, loss.reject)
            misfit += part
        share = fit.robust_weight[i] * fit.weight[i] * fit.weight[i]
        residual_sum += share * fit.residual_s[i]
        weight_sum += share
    return misfit, fit.free_time * residual_sum / weight_sum if weight_sum > 0 else 0.0


@subkernel
def evaluate(fit: Fit, point: Point, loss: Loss) -> tuple[Point, float]:
    """Trace from the point. Returns it with a better origin time, which costs no rays, and its misfit."""
    trace_from(fit.medium, fit.rays, point.x, point.y, point.depth_km)
    time_s = point.time_s + weigh(fit, point.time_s, loss)[1]
    return Point(point.x, point.y, point.depth_km, time_s), weigh(fit, time_s, loss)[0]


@subkernel
def linearize(fit: Fit) -> None:
    """Leave the triangular system of the last evaluation in `fit.system`."""
    system, picks = fit.system, len(fit.rays)
    heaviest = 0.0
    for i in range(picks):
        weight = fit.weight[i] * math.sqrt(fit.robust_weight[i])
        heaviest = max(heaviest, fit.weight[i])
        system[TIME, i] = weight * fit.free_time
        system[EAST, i] = weight * fit.free_epicentre * fit.rays[i].d_east
        system[NORTH, i] = weight * fit.free_epicentre * fit.rays[i].d_north
        system[DEPTH, i] = weight * fit.free_depth * fit.rays[i].d_depth
        system[RIGHT, i] = weight * fit.residual_s[i]
    for column in range(5):
        for row in range(4):
            system[column, picks + row] = DAMPING * heaviest if row == column else 0.0
    triangularize(system, picks + 4)


@subkernel
def depth_step_km(fit: Fit, depth_km: float, limit_km: float, top_km: float) -> float:
    """The system's step in depth, cut to `limit_km` and to the bounds on depth."""
    wanted_km = min(max(fit.system[RIGHT, DEPTH] / fit.system[DEPTH, DEPTH], -limit_km), limit_km)
    return float(fit.free_depth * (min(max(depth_km + wanted_km, top_km), fit.deepest_km) - depth_km))


@subkernel
def epicentre_step_km(r: Floats, down_km: float) -> tuple[float, float]:
    """East and north of the best step that goes `down_km` deeper, by back-substitution in the system `r`."""
    north_km = (r[RIGHT, NORTH] - r[DEPTH, NORTH] * down_km) / r[NORTH, NORTH]
    east_km = (r[RIGHT, EAST] - r[DEPTH, EAST] * down_km - r[NORTH, EAST] * north_km) / r[EAST, EAST]
    return east_km, north_km


@subkernel
def advance(fit: Fit, point: Point, down_km: float, share: float, longest_km: float) -> tuple[Point, float]:
    """The point after a share of the best step that goes `down_km` deeper, and that step's length."""
    r = fit.system
    east_km, north_km = epicentre_step_km(r, down_km)
    later_s = r[RIGHT, TIME] - r[DEPTH, TIME] * down_km - r[NORTH, TIME] * north_km - r[EAST, TIME] * east_km
    across_km = math.sqrt(east_km * east_km + north_km * north_km)
    across = fit.free_epicentre * share * (longest_km / across_km if across_km > longest_km else 1.0)
    x, y = step(point.x, point.y, across * east_km, across * north_km, fit.medium.local)
    if across_km > longest_km:
        later_s += (1 - longest_km / across_km) * (r[NORTH, TIME] * north_km + r[EAST, TIME] * east_km)
    time_s = point.time_s + fit.free_time * share * later_s / r[TIME, TIME]
    return Point(x, y, point.depth_km + share * down_km, time_s), max(
        across * across_km, share * abs(down_km)
    )


@subkernel
def descend(fit: Fit, point: Point, loss: Loss, limits: Limits) -> Minimum:
    """Go down to the nearest minimum.

    A step that fails is first shortened in depth alone: layering puts creases in the misfit that run level,
    and the epicentre must stay free to slide along them.
    """
    if fit.free_depth:
        point = Point(point.x, point.y, min(max(point.depth_km, limits.top_km), fit.deepest_km), point.time_s)
    point, misfit = evaluate(fit, point, loss)
    depth_limit_km = 0.1 * limits.size_km
    for _ in range(fit.max_iterations):
        linearize(fit)
        share, failed = 1.0, False
        while True:
            down_km = depth_step_km(fit, point.depth_km, depth_limit_km, limits.top_km)
            trial, length_km = advance(fit, point, down_km, share, limits.size_km)
            if not length_km > limits.tolerance_km:
                if failed:
                    point, misfit = evaluate(fit, point, loss)
                return Minimum(point, misfit, True)
            trial, trial_misfit = evaluate(fit, trial, loss)
            if trial_misfit < misfit:
                break
            depth_limit_km = max(abs(down_km) / 3, limits.tolerance_km / 2)
            share, failed = share / 3 if failed else share, True
        point, misfit = trial, trial_misfit
        depth_limit_km = depth_limit_km if failed else min(2 * depth_limit_km, limits.size_km)
    return Minimum(point, misfit, False)
