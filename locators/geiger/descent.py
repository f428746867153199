"""Geiger's iteration for one event: linearise, solve by Householder, take a controlled step."""

import math
from typing import Any, NamedTuple, TypeAlias

from locators.geiger.householder import triangularize
from seisloc_tui.plugin import step, subkernel, trace_from

# x, y, depth_km, time_s
Point: TypeAlias = tuple[float, float, float, float]
# A weighted residual counts in full up to the first number, and not at all beyond the second. An endless
# second number gives Huber's loss, and an endless first gives least squares.
Loss: TypeAlias = tuple[float, float]
ENDLESS = 1e30
# Depth comes last in the system, so that back-substitution can hold its step to any limit.
TIME, EAST, NORTH, DEPTH, RIGHT = range(5)
# Keeps a step finite where the picks say nothing; as a share of the heaviest weight, per km or s.
DAMPING = 1e-3


class Fit(NamedTuple):
    """One event's picks and working arrays. `weight` is the pick's weight over σ, and `trust` the share of its
    square that the loss leaves it. The `free_` numbers are 1, or 0 for an unknown that is held."""

    medium: Any
    rays: Any
    observed_s: Any
    weight: Any
    residual_s: Any
    trust: Any
    system: Any
    free_epicentre: float
    free_depth: float
    free_time: float
    deepest_km: float
    max_iterations: int


@subkernel
def weigh(fit: Fit, time_s: float, loss: Loss) -> tuple[float, float]:
    """Set residuals and trust from the traced rays. Returns the misfit, and a shift of time that lowers it."""
    full, none = loss
    misfit = pull = mass = 0.0
    for i in range(len(fit.rays)):
        fit.residual_s[i] = fit.observed_s[i] - time_s - fit.rays[i].time_s
        size = abs(fit.residual_s[i]) * fit.weight[i]
        if size <= full:
            fit.trust[i] = 1.0
            misfit += size * size
        else:
            excess = min(size, none) - full
            fit.trust[i] = full / size * max(1 - excess / (none - full), 0.0)
            misfit += full * (full + excess * (2 - excess / (none - full)))
        share = fit.trust[i] * fit.weight[i] * fit.weight[i]
        pull += share * fit.residual_s[i]
        mass += share
    return misfit, fit.free_time * pull / mass if mass > 0 else 0.0


@subkernel
def evaluate(fit: Fit, point: Point, loss: Loss) -> tuple[Point, float]:
    """Trace from the point. Returns it with a better origin time, which costs no rays, and its misfit."""
    x, y, depth_km, time_s = point
    trace_from(fit.medium, fit.rays, x, y, depth_km)
    time_s += weigh(fit, time_s, loss)[1]
    return (x, y, depth_km, time_s), weigh(fit, time_s, loss)[0]


@subkernel
def linearize(fit: Fit) -> None:
    """Leave the triangular system of the last evaluation in `fit.system`."""
    system, picks = fit.system, len(fit.rays)
    heaviest = 0.0
    for i in range(picks):
        weight = fit.weight[i] * math.sqrt(fit.trust[i])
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
def epicentre_step_km(fit: Fit, down_km: float) -> tuple[float, float]:
    """East and north of the best step that goes `down_km` deeper, by back-substitution."""
    r = fit.system
    north_km = (r[RIGHT, NORTH] - r[DEPTH, NORTH] * down_km) / r[NORTH, NORTH]
    east_km = (r[RIGHT, EAST] - r[DEPTH, EAST] * down_km - r[NORTH, EAST] * north_km) / r[EAST, EAST]
    return east_km, north_km


@subkernel
def advance(fit: Fit, point: Point, down_km: float, share: float, longest_km: float) -> tuple[Point, float]:
    """The point after a share of the best step that goes `down_km` deeper, and that step's length."""
    r = fit.system
    east_km, north_km = epicentre_step_km(fit, down_km)
    later_s = r[RIGHT, TIME] - r[DEPTH, TIME] * down_km - r[NORTH, TIME] * north_km - r[EAST, TIME] * east_km
    across_km = math.sqrt(east_km * east_km + north_km * north_km)
    across = fit.free_epicentre * share * (longest_km / across_km if across_km > longest_km else 1.0)
    x, y = step(point[0], point[1], across * east_km, across * north_km, fit.medium.local)
    if across_km > longest_km:
        later_s += (1 - longest_km / across_km) * (r[NORTH, TIME] * north_km + r[EAST, TIME] * east_km)
    moved = (x, y, point[2] + share * down_km, point[3] + fit.free_time * share * later_s / r[TIME, TIME])
    return moved, max(across * across_km, share * abs(down_km))


@subkernel
def wanted_depth_step(fit: Fit, depth_km: float, limit_km: float, top_km: float) -> float:
    wanted_km = min(max(fit.system[RIGHT, DEPTH] / fit.system[DEPTH, DEPTH], -limit_km), limit_km)
    return float(fit.free_depth * (min(max(depth_km + wanted_km, top_km), fit.deepest_km) - depth_km))


@subkernel
def descend(
    fit: Fit, point: Point, loss: Loss, top_km: float, size_km: float, tolerance_km: float
) -> tuple[Point, float, bool]:
    """Go down to the nearest minimum. Returns it, its misfit, and whether the steps died away.

    A step that fails is first shortened in depth alone: layering puts creases in the misfit that run level,
    and the epicentre must stay free to slide along them. `size_km` is the scale of the network.
    """
    if fit.free_depth:
        point = (point[0], point[1], min(max(point[2], top_km), fit.deepest_km), point[3])
    point, misfit = evaluate(fit, point, loss)
    limit_km = 0.1 * size_km
    for _ in range(fit.max_iterations):
        linearize(fit)
        share, failures = 1.0, 0.0
        while True:
            down_km = wanted_depth_step(fit, point[2], limit_km, top_km)
            trial, length_km = advance(fit, point, down_km, share, size_km)
            if not length_km > tolerance_km:
                if failures:
                    point, misfit = evaluate(fit, point, loss)
                return point, misfit, True
            trial, trial_misfit = evaluate(fit, trial, loss)
            if trial_misfit < misfit:
                break
            limit_km = max(abs(down_km) / 3, tolerance_km / 2)
            share = share / 3 if failures else share
            failures += 1
        point, misfit = trial, trial_misfit
        limit_km = limit_km if failures else min(2 * limit_km, size_km)
    return point, misfit, False
