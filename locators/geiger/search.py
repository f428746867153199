"""The whole search for each event of a batch: start, descend, try the other minima, measure the errors."""

import math
from typing import Any, NamedTuple

import numpy as np

from locators.geiger.depth import best_of_scan, depth_reach_km, ground_km, scan_depths
from locators.geiger.descent import ENDLESS, Fit, Loss, Point, descend, evaluate, linearize
from locators.geiger.robust import HUBER, drop_outliers, unknowns
from seisloc_tui.plugin import kernel, step, subkernel

RIVALS = 8
# Stations whose spread across their line is below this share of that along it may hide a mirror image.
IN_LINE = 0.15
LEAST_SQUARES: Loss = (ENDLESS, ENDLESS)
# Rough descents need only find the right valley; as a share of the network's size.
ROUGH = 1e-3
# Stated uncertainties count as this many residuals in the error estimate, unless the fit belies them.
STATED_DEGREES = 8.0
# A guessed σ only makes up this many where the picks leave fewer.
FEWEST_DEGREES = 4.0
LEAST_VARIANCE = 1e-4

# One event's question and answer. `starts` may hold NaN; a rival is a Point and its misfit above the best.
EVENT = np.dtype(
    [
        ("first", np.int64), ("stop", np.int64), ("stated", bool), ("starts", float, (3, 4)),
        ("point", float, 4), ("converged", bool), ("iterations", np.int64), ("top_km", float),
        ("triangle", float, (4, 4)),
        ("variance", float), ("degrees", float), ("depth_reach_km", float), ("rivals", float, (RIVALS, 5)),
    ],
    align=True,
)  # fmt: skip


class Settings(NamedTuple):
    """`top_km` is NaN to follow the ground. `t2` is the square of Student's 95% t by degrees of freedom."""

    robust: bool
    free_epicentre: float
    free_depth: float
    free_time: float
    top_km: float
    deepest_km: float
    max_iterations: int
    tolerance_km: float
    t2: Any


class Arrays(NamedTuple):
    """The first six run over the batch's picks; the rest is room to work in."""

    rays: Any
    observed_s: Any
    weight: Any
    ground_km: Any
    residual_s: Any
    trust: Any
    system: Any
    nodes: Any
    scratch: Any


@subkernel
def fit_of(medium: Any, arrays: Arrays, settings: Settings, first: int, stop: int) -> Fit:
    return Fit(
        medium, arrays.rays[first:stop], arrays.observed_s[first:stop], arrays.weight[first:stop],
        arrays.residual_s[first:stop], arrays.trust[first:stop], arrays.system, settings.free_epicentre,
        settings.free_depth, settings.free_time, settings.deepest_km, settings.max_iterations,
    )  # fmt: skip


@subkernel
def best_start(fit: Fit, starts: Any, loss: Loss) -> tuple[Point, float]:
    """The start that fits best, and the network's size as seen from the first, which is at a station."""
    best, least, size_km = (starts[0, 0], starts[0, 1], starts[0, 2], starts[0, 3]), ENDLESS, 0.05
    for k in range(len(starts)):
        if math.isnan(starts[k, 0]):
            continue
        point, misfit = evaluate(fit, (starts[k, 0], starts[k, 1], starts[k, 2], starts[k, 3]), loss)
        if k == 0:
            for i in range(len(fit.rays)):
                size_km = max(size_km, fit.rays[i].distance_km)
            if fit.free_depth and point[2] > 0.25 * size_km:
                point, misfit = evaluate(fit, (point[0], point[1], 0.25 * size_km, point[3]), loss)
        if misfit < least:
            best, least = point, misfit
    return best, size_km


@subkernel
def is_doubtful(fit: Fit) -> bool:
    """Whether the last point may be a false minimum: few picks, stations to one side or in line, a poor fit."""
    lean_east = lean_north = east = north = east2 = north2 = mixed = missed_s = 0.0
    picks = len(fit.rays)
    for i in range(picks):
        ray = fit.rays[i]
        slowness = math.sqrt(ray.d_east**2 + ray.d_north**2 + 1e-20)
        lean_east += ray.d_east / slowness
        lean_north += ray.d_north / slowness
        east_km, north_km = ray.distance_km * ray.d_east / slowness, ray.distance_km * ray.d_north / slowness
        east, north = east + east_km, north + north_km
        east2, north2, mixed = east2 + east_km**2, north2 + north_km**2, mixed + east_km * north_km
        missed_s += abs(fit.residual_s[i])
    east2, north2, mixed = east2 - east**2 / picks, north2 - north**2 / picks, mixed - east * north / picks
    in_line = east2 * north2 - mixed**2 < (IN_LINE * (east2 + north2)) ** 2
    one_sided = math.hypot(lean_east, lean_north) > 0.7 * picks
    span_s = fit.observed_s[picks - 1] - fit.observed_s[0]
    return picks < 8 or in_line or one_sided or missed_s > 0.05 * span_s * picks


@subkernel
def try_around(
    fit: Fit, best: Point, least: float, centre: Point, loss: Loss, top_km: float, size_km: float, rivals: Any
) -> Point:
    """Descend from a ring of starts, inside and outside the network by turns."""
    for k in range(len(rivals)):
        radius_km, bearing = size_km * (1.5 if k % 2 else 0.4), 0.3 + 2 * math.pi * k / len(rivals)
        x, y = step(
            centre[0],
            centre[1],
            radius_km * math.sin(bearing),
            radius_km * math.cos(bearing),
            fit.medium.local,
        )
        point, misfit, _ = descend(fit, (x, y, centre[2], centre[3]), loss, top_km, size_km, ROUGH * size_km)
        if misfit < least:
            best, least, point = point, misfit, best
        rivals[k, 0], rivals[k, 1], rivals[k, 2], rivals[k, 3] = point
    return evaluate(fit, best, loss)[0]


@subkernel
def record_fit(fit: Fit, point: Point, event: Any) -> None:
    """Note the last evaluation as the answer, with its triangular system and the variance of unit weight."""
    squares = kept = 0.0
    for i in range(len(fit.rays)):
        squares += fit.trust[i] * (fit.weight[i] * fit.residual_s[i]) ** 2
        kept += fit.trust[i] if fit.weight[i] > 0 else 0.0
    spare = max(kept - unknowns(fit), 0.0)
    believed = event.stated and squares < 3 * spare + 6
    prior = STATED_DEGREES if believed else max(FEWEST_DEGREES - spare, 0.0)
    event.degrees = spare + prior
    event.variance = max((squares + prior) / (spare + prior), LEAST_VARIANCE)
    linearize(fit)
    for row in range(4):
        event.point[row] = point[row]
        for column in range(row, 4):
            event.triangle[row, column] = fit.system[column, row]


@kernel
def locate_events(medium: Any, arrays: Arrays, settings: Settings, events: Any) -> None:
    tolerance_km = settings.tolerance_km
    for index in range(len(events)):
        event = events[index]
        fit = fit_of(medium, arrays, settings, event.first, event.stop)
        ground = arrays.ground_km[event.first : event.stop]
        follow_ground = math.isnan(settings.top_km)
        loss = HUBER if settings.robust else LEAST_SQUARES

        start, size_km = best_start(fit, event.starts, loss)
        top_km = ground_km(fit, ground) if follow_ground else settings.top_km
        rough_km = max(ROUGH * min(size_km, 30.0), tolerance_km)
        point, misfit, _ = descend(fit, start, loss, top_km, size_km, rough_km)
        centre = (
            event.starts[0, 0],
            event.starts[0, 1],
            min(start[2], event.starts[0, 2]),
            event.starts[0, 3],
        )
        doubtful = fit.free_epicentre > 0 and is_doubtful(fit)
        if doubtful:
            point = try_around(fit, point, misfit, centre, loss, top_km, size_km, event.rivals)
        top_km = ground_km(fit, ground) if follow_ground else top_km
        if settings.robust:
            least_scale = 1.0 if event.stated else 0.5
            point, loss = drop_outliers(
                fit, point, centre, top_km, size_km, rough_km, least_scale, arrays.scratch
            )

        point, misfit, event.converged = descend(fit, point, loss, top_km, size_km, tolerance_km)
        nodes = arrays.nodes[:0]
        if fit.free_depth:
            margin = 16 * max(misfit / max(len(fit.rays) - 4, 1), 4.0 / len(fit.rays))
            nodes = arrays.nodes[: scan_depths(fit, point, misfit, loss, top_km, margin, arrays.nodes)]
            point, misfit = best_of_scan(fit, point, misfit, loss, top_km, size_km, tolerance_km, nodes)
            point, misfit = evaluate(fit, point, loss)
            if follow_ground and point[2] < ground_km(fit, ground):
                top_km = ground_km(fit, ground)
                point, misfit, event.converged = descend(fit, point, loss, top_km, size_km, tolerance_km)
        for k in range(RIVALS if doubtful else 0):
            rival = event.rivals[k]
            rival[4] = evaluate(fit, (rival[0], rival[1], rival[2], rival[3]), loss)[1] - misfit
        if doubtful:
            point, misfit = evaluate(fit, point, loss)
        record_fit(fit, point, event)
        event.top_km = top_km
        allowed = event.variance * settings.t2[min(int(event.degrees + 0.5), len(settings.t2) - 1)]
        event.depth_reach_km = depth_reach_km(point[2], misfit, allowed, nodes)
