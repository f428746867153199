"""The iteration as Zhao et al. published it: three weights, full steps, and a coarse stopping rule."""

import math
from typing import NamedTuple

from locators.geiger.depth import shallowest_km
from locators.geiger.descent import (
    advance,
    depth_step_km,
    epicentre_step_km,
    linearize,
    point_in,
    unknowns,
    weigh,
)
from locators.geiger.records import (
    LEAST_SQUARES,
    S_MINUS_P,
    Arrays,
    EventRecord,
    Fit,
    Loss,
    Point,
    Records,
    Settings,
)
from locators.geiger.robust import insert_sorted, median_scale
from locators.geiger.search import best_start, fit_of, record_fit
from seisloc_tui.plugin import Floats, Medium, kernel, subkernel, trace_from

STEP_KM, STEP_S, VARIANCE_FALL = 1.0, 0.1, 0.05
# The published rule keeps only half the picks in full, which starves a small event.
SPARE_PICKS = 2
# The paper expects about five iterations. Far beyond that, full steps are swinging between two sets of weights.
FULL_STEPS = 20
# Once the steps have died away, the variance moves by rounding alone; in s², the square of a pick's microsecond.
VARIANCE_ROUNDING = 1e-12
# Other starts are compared with a bounded loss, so that a misplaced station cannot choose among them.
START_LOSS = Loss(20.0, 100.0)


class Weighting(NamedTuple):
    """The ends of the distance taper, and the floor under the median residual."""

    near_km: float
    far_km: float
    floor_s: float


@subkernel
def distance_weight(distance_km: float, near_km: float, far_km: float) -> float:
    return min(max((far_km - distance_km) / (far_km - near_km), 0.0), 1.0)


@subkernel
def residual_weight(size_s: float, median_s: float) -> float:
    if size_s < median_s:
        return 1.0
    return (median_s / (size_s + 2 * median_s)) ** 2 if size_s <= 2 * median_s else 0.0


@subkernel
def _median_residual_s(fit: Fit, weighting: Weighting, sorted_sizes: Floats) -> float:
    """The paper's e₀, among the picks within the taper; raised to the floor, or so as to keep enough picks."""
    count = 0
    for i in range(len(fit.rays)):
        if fit.rays[i].distance_km < weighting.far_km:
            insert_sorted(sorted_sizes, count, abs(fit.residual_s[i]))
            count += 1
    if not count:
        return weighting.floor_s
    median_s = (sorted_sizes[(count - 1) // 2] + sorted_sizes[count // 2]) / 2
    enough_s = sorted_sizes[min(int(unknowns(fit)) + SPARE_PICKS, count) - 1] * (1 + 1e-9)
    return float(max(median_s, enough_s, weighting.floor_s))


@subkernel
def _set_weights(fit: Fit, weighting: Weighting, median_s: float) -> float:
    """Make each robust weight the square of the distance and residual weights. Returns the residuals' variance."""
    squares = total = 0.0
    for i in range(len(fit.rays)):
        taper = distance_weight(fit.rays[i].distance_km, weighting.near_km, weighting.far_km)
        fit.robust_weight[i] = (taper * residual_weight(abs(fit.residual_s[i]), median_s)) ** 2
        squares += fit.robust_weight[i] * (fit.weight[i] * fit.residual_s[i]) ** 2
        total += fit.robust_weight[i] * fit.weight[i] ** 2
    return squares / total


@subkernel
def _first_point(fit: Fit, starts: Floats) -> tuple[Point, float]:
    """The S-P estimate, or the best other start if there is none; and the network's size."""
    estimate = point_in(starts[S_MINUS_P])
    other, size_km = best_start(fit, starts, len(starts) if math.isnan(estimate.x) else 1, START_LOSS)
    if math.isnan(estimate.x):
        return other, size_km
    # The first start lies under a station, at a depth that suits the network's size.
    depth_km = other.depth_km if math.isnan(estimate.depth_km) else estimate.depth_km
    depth_km = min(depth_km, fit.deepest_km) if fit.free_depth else depth_km
    return Point(estimate.x, estimate.y, depth_km, estimate.time_s), size_km


@kernel
def locate_as_published(
    medium: Medium, arrays: Arrays, settings: Settings, events: Records, weighting: Weighting
) -> None:
    """Fill in the answer of each EventRecord."""
    for index in range(len(events)):
        event: EventRecord = events[index]
        fit = fit_of(medium, arrays, settings, event.first, event.stop)
        point, size_km = _first_point(fit, event.starts)
        previous, small_step = math.inf, False
        for iteration in range(settings.max_iterations + 1):
            # 1. Weigh. The residual weights come from the iteration before, so the first has none.
            trace_from(medium, fit.rays, point.x, point.y, point.depth_km)
            weigh(fit, point.time_s, LEAST_SQUARES)
            median_s = _median_residual_s(fit, weighting, arrays.sorted_sizes) if iteration else math.inf
            variance = _set_weights(fit, weighting, median_s)

            # 2. Stop if the last step was small, and the variance has settled.
            event.top_km = shallowest_km(settings.ground, point, settings.top_km)
            grounded = not fit.free_depth or point.depth_km >= event.top_km
            settled = -VARIANCE_ROUNDING <= previous - variance < VARIANCE_FALL * variance + VARIANCE_ROUNDING
            event.converged, event.iterations = small_step and grounded and settled, iteration
            if event.converged or iteration == settings.max_iterations or math.isnan(variance):
                break

            # 3. Solve, and step.
            linearize(fit)
            share = min(1.0, FULL_STEPS / (iteration + 1)) if grounded else 1.0
            down_km = depth_step_km(fit, point.depth_km, size_km, event.top_km)
            east_km, north_km = epicentre_step_km(fit.system, down_km)
            moved = advance(fit, point, down_km, share, size_km)[0]
            longest_km = share * max(abs(east_km), abs(north_km), abs(down_km))
            small_step = longest_km < STEP_KM and abs(moved.time_s - point.time_s) < STEP_S
            point, previous = moved, variance

        # Keeping only the smaller residuals would flatter the errors, so they are scaled by the median of all.
        record_fit(fit, point, event)
        event.variance = max(event.variance, median_scale(fit, arrays.sorted_sizes) ** 2)
