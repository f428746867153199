"""The iteration as Zhao et al. published it: three weights, full steps, and a coarse stopping rule."""

import math
from typing import Any

from locators.geiger.depth import ground_km
from locators.geiger.descent import (
    ENDLESS,
    Fit,
    Point,
    advance,
    epicentre_step_km,
    linearize,
    wanted_depth_step,
    weigh,
)
from locators.geiger.robust import ranked_size, unknowns
from locators.geiger.search import LEAST_SQUARES, Arrays, Settings, best_start, fit_of, record_fit
from locators.geiger.starts import S_MINUS_P, UNDER_STATION
from seisloc_tui.plugin import kernel, subkernel, trace_from

STEP_KM, STEP_S, VARIANCE_FALL = 1.0, 0.1, 0.05
# The published rule keeps only half the picks in full, which starves a small event.
SPARE_PICKS = 2
# The paper expects about five iterations. Far beyond that, full steps are swinging between two sets of weights.
FULL_STEPS = 20
# Once the steps have died away, the variance moves by rounding alone; in s², the square of a pick's microsecond.
VARIANCE_ROUNDING = 1e-12
# Other starts are compared with a bounded loss, so that a misplaced station cannot choose among them.
START_LOSS = (20.0, 100.0)


@subkernel
def distance_weight(distance_km: float, near_km: float, far_km: float) -> float:
    return min(max((far_km - distance_km) / (far_km - near_km), 0.0), 1.0)


@subkernel
def residual_weight(size_s: float, median_s: float) -> float:
    if size_s < median_s:
        return 1.0
    return (median_s / (size_s + 2 * median_s)) ** 2 if size_s <= 2 * median_s else 0.0


@subkernel
def _set_weights(fit: Fit, prior: Any, near_km: float, far_km: float, floor_s: float, scratch: Any) -> float:
    """Leave the square of the distance and residual weights in `trust`, and return the residuals' variance."""
    picks = len(fit.rays)
    beyond = 0
    for i in range(picks):
        # Ranked by plain residual; picks beyond the taper come out as zeros, and are passed over.
        fit.trust[i] = distance_weight(fit.rays[i].distance_km, near_km, far_km)
        prior[i], fit.weight[i] = fit.weight[i], 1.0 if fit.trust[i] > 0 else 0.0
        beyond += fit.trust[i] == 0
    median_s = (
        ranked_size(fit, (picks + beyond - 1) // 2, scratch) + scratch[min((picks + beyond) // 2, picks - 1)]
    ) / 2
    enough_s = scratch[min(beyond + int(unknowns(fit)) + SPARE_PICKS, picks) - 1] * (1 + 1e-9)
    median_s = max(median_s, enough_s, floor_s)
    squares = total = 0.0
    for i in range(picks):
        fit.weight[i] = prior[i]
        fit.trust[i] = (fit.trust[i] * residual_weight(abs(fit.residual_s[i]), median_s)) ** 2
        squares += fit.trust[i] * (fit.weight[i] * fit.residual_s[i]) ** 2
        total += fit.trust[i] * fit.weight[i] ** 2
    return squares / total


@subkernel
def _first_point(fit: Fit, starts: Any) -> tuple[Point, float]:
    """The S-P estimate, or the best other start if there is none; and the network's size."""
    estimate = starts[S_MINUS_P]
    if math.isnan(estimate[0]):
        return best_start(fit, starts, START_LOSS)
    below, size_km = best_start(fit, starts[UNDER_STATION : UNDER_STATION + 1], START_LOSS)
    depth_km = below[2] if math.isnan(estimate[2]) else estimate[2]
    depth_km = min(depth_km, fit.deepest_km) if fit.free_depth else depth_km
    return (estimate[0], estimate[1], depth_km, estimate[3]), size_km


@kernel
def locate_as_published(
    medium: Any, arrays: Arrays, settings: Settings, events: Any, near_km: float, far_km: float, floor_s: float,
    prior: Any,
) -> None:  # fmt: skip
    for index in range(len(events)):
        event = events[index]
        fit = fit_of(medium, arrays, settings, event.first, event.stop)
        point, size_km = _first_point(fit, event.starts)
        previous, small, event.converged = ENDLESS, False, False
        for iteration in range(settings.max_iterations + 1):
            trace_from(medium, fit.rays, point[0], point[1], point[2])
            weigh(fit, point[3], LEAST_SQUARES)
            # The residual weights come from the iteration before, so the first has none.
            variance = _set_weights(
                fit, prior, near_km, far_km, floor_s if iteration else ENDLESS, arrays.scratch
            )
            ground = ground_km(fit, arrays.ground_km[event.first : event.stop])
            event.top_km = ground if math.isnan(settings.top_km) else settings.top_km
            grounded = not fit.free_depth or point[2] >= event.top_km
            settled = -VARIANCE_ROUNDING <= previous - variance < VARIANCE_FALL * variance + VARIANCE_ROUNDING
            event.converged, event.iterations = small and grounded and settled, iteration
            if event.converged or iteration == settings.max_iterations or math.isnan(variance):
                break
            linearize(fit)
            share = min(1.0, FULL_STEPS / (iteration + 1)) if grounded else 1.0
            down_km = wanted_depth_step(fit, point[2], size_km, event.top_km)
            moved = advance(fit, point, down_km, share, size_km)[0]
            east_km, north_km = epicentre_step_km(fit, down_km)
            longest_km = share * max(abs(east_km), abs(north_km), abs(down_km))
            small = longest_km < STEP_KM and abs(moved[3] - point[3]) < STEP_S
            point, previous = moved, variance
        # Keeping only the smaller residuals would flatter the errors, so they are scaled by the median of all.
        record_fit(fit, point, event)
        typical = ranked_size(fit, int((len(fit.rays) + unknowns(fit)) / 2), arrays.scratch)
        event.variance = max(event.variance, (1.48 * typical) ** 2)
