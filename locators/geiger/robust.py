"""Finding the wrong picks: Huber's loss comes near the answer, and a redescending loss then drops them.

A scale is the robust standard deviation of an event's weighted residuals, so it is 1 where the picks' σ are right.
"""

import math

from locators.geiger.descent import descend, evaluate, unknowns
from locators.geiger.records import HUBER, Fit, Limits, Loss, Point
from seisloc_tui.plugin import Floats, subkernel

# In scales: a residual keeps its full weight up to the first, and has none beyond the second.
FULL_WEIGHT, REJECTION = 2.5, 5.5
ROUGH_MEDIAN_TO_SIGMA = 1.48
# The stated σ counts as this many residuals when the scale is estimated.
PRIOR_DEGREES = 2.0
# The loss is narrowed this many times at most, and only while the scale falls below this share of itself.
NARROWINGS, NARROWER = 8, 0.85
POOR_SCALE = 5.0
# With more picks than this, one wrong pick cannot pull the fit far enough to hide.
FEW_PICKS = 24


@subkernel
def insert_sorted(values: Floats, count: int, value: float) -> None:
    """Add a value to the first `count`, which are in rising order."""
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@subkernel
def median_scale(fit: Fit, sorted_sizes: Floats) -> float:
    """From the last evaluation's median residual, passing over those that the fit can bring to zero."""
    picks = len(fit.rays)
    for i in range(picks):
        insert_sorted(sorted_sizes, i, abs(fit.residual_s[i]) * fit.weight[i])
    return float(ROUGH_MEDIAN_TO_SIGMA * sorted_sizes[min(int((picks + unknowns(fit)) / 2), picks - 1)])


@subkernel
def residual_scale(fit: Fit, least_scale: float, sorted_sizes: Floats) -> float:
    """The median's scale, drawn toward 1 where the picks are few."""
    # A median is worth about 0.4 of its sample.
    degrees = 0.4 * (len(fit.rays) - unknowns(fit))
    variance = (PRIOR_DEGREES + degrees * median_scale(fit, sorted_sizes) ** 2) / (PRIOR_DEGREES + degrees)
    return max(math.sqrt(variance), least_scale)


@subkernel
def loss_at(scale: float) -> Loss:
    return Loss(FULL_WEIGHT * scale, REJECTION * scale)


@subkernel
def drop_outliers(
    fit: Fit, point: Point, under_station: Point, limits: Limits, least_scale: float, sorted_sizes: Floats
) -> tuple[Point, Loss]:
    """From a Huber solution to the redescending solution and its loss.

    A station listed hundreds of km from its true place can drag even Huber's loss away. So where the fit is poor,
    the loss is also narrowed from a point under an early station, which no such pick has pulled on.
    """
    misfit = scale = math.inf
    for start in (point, under_station):
        if scale < POOR_SCALE:
            break
        trial, trial_scale, trial_misfit = evaluate(fit, start, HUBER)[0], math.inf, math.inf
        for _ in range(NARROWINGS):
            estimate = residual_scale(fit, least_scale, sorted_sizes)
            if estimate > NARROWER * trial_scale:
                break
            trial_scale = estimate
            trial, trial_misfit, _ = descend(fit, trial, loss_at(trial_scale), limits)
        if trial_scale < scale / 2:
            point, scale, misfit = trial, trial_scale, trial_misfit

    # A misfit within two standard deviations of χ²'s mean hides nothing.
    spare = len(fit.rays) - unknowns(fit)
    if len(fit.rays) > FEW_PICKS or spare < 2 or misfit < (spare + 2 * math.sqrt(2 * spare)) * least_scale**2:
        return point, loss_at(scale)

    # A wrong pick at a key station drags the fit along, and the blame falls on others. Try without each in turn.
    start, rough = point, Limits(limits.top_km, limits.size_km, 10 * limits.tolerance_km)
    for suspect in range(len(fit.rays)):
        weight, fit.weight[suspect] = fit.weight[suspect], 0.0
        trial = descend(fit, start, HUBER, rough).point
        fit.weight[suspect] = weight
        if abs(fit.residual_s[suspect]) * weight < REJECTION * least_scale:
            continue
        # Both answers are judged at the finer of their two scales.
        finer = min(scale, residual_scale(fit, least_scale, sorted_sizes))
        trial, trial_misfit, _ = descend(fit, trial, loss_at(finer), limits)
        if trial_misfit < evaluate(fit, point, loss_at(finer))[1] - finer * finer:
            point, scale = trial, finer
    return point, loss_at(scale)
