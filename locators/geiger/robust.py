"""Finding the wrong picks: Huber's loss comes near the answer, and a redescending loss then drops them."""

import math
from typing import Any

from locators.geiger.descent import ENDLESS, Fit, Loss, Point, descend, evaluate
from seisloc_tui.plugin import subkernel

HUBER: Loss = (1.0, ENDLESS)
# In units of the event's own residual scale.
FULL_TRUST, NO_TRUST = 2.5, 5.5
# The stated σ counts as this many residuals when that scale is estimated.
PRIOR_DEGREES = 2.0
# With more picks than this, one wrong pick cannot pull the fit far enough to hide.
FEW_PICKS = 24
POOR_SCALE = 5.0


@subkernel
def unknowns(fit: Fit) -> float:
    return 2 * fit.free_epicentre + fit.free_depth + fit.free_time


@subkernel
def ranked_size(fit: Fit, rank: int, scratch: Any) -> float:
    """The weighted residual of the last evaluation that has this rank, counting up from 0."""
    for i in range(len(fit.rays)):
        size, place = abs(fit.residual_s[i]) * fit.weight[i], i
        while place and scratch[place - 1] > size:
            scratch[place] = scratch[place - 1]
            place -= 1
        scratch[place] = size
    return float(scratch[min(rank, len(fit.rays) - 1)])


@subkernel
def residual_scale(fit: Fit, least_scale: float, scratch: Any) -> float:
    """From the median residual, passing over those that the fit can bring to zero."""
    spare = len(fit.rays) - unknowns(fit)
    median = ranked_size(fit, int((len(fit.rays) + unknowns(fit)) / 2), scratch)
    # A median is worth about 0.4 of its sample.
    degrees = 0.4 * spare
    return max(
        math.sqrt((PRIOR_DEGREES + degrees * (1.48 * median) ** 2) / (PRIOR_DEGREES + degrees)), least_scale
    )


@subkernel
def loss_at(scale: float) -> Loss:
    return FULL_TRUST * scale, NO_TRUST * scale


@subkernel
def drop_outliers(
    fit: Fit, point: Point, near_station: Point, top_km: float, size_km: float, tolerance_km: float,
    least_scale: float, scratch: Any,
) -> tuple[Point, Loss]:  # fmt: skip
    """From a Huber solution to the redescending solution and its loss.

    A station listed hundreds of km from its true place can drag even Huber's loss away. So where the fit is poor,
    the loss is also narrowed from a point under an early station, which no such pick has pulled on.
    """
    misfit = scale = ENDLESS
    for start in (point, near_station):
        if scale < POOR_SCALE:
            break
        trial, own_scale, trial_misfit = evaluate(fit, start, HUBER)[0], ENDLESS, ENDLESS
        for _ in range(8):
            estimate = residual_scale(fit, least_scale, scratch)
            if estimate > 0.85 * own_scale:
                break
            own_scale = estimate
            trial, trial_misfit, _ = descend(fit, trial, loss_at(own_scale), top_km, size_km, tolerance_km)
        if own_scale < scale / 2:
            point, scale, misfit = trial, own_scale, trial_misfit
    loss = loss_at(scale)
    spare = len(fit.rays) - unknowns(fit)
    if len(fit.rays) > FEW_PICKS or spare < 2 or misfit < (spare + 2 * math.sqrt(2 * spare)) * least_scale**2:
        return point, loss

    # A wrong pick at a key station drags the fit along, and the blame falls on others. Try without each in turn.
    start = point
    for suspect in range(len(fit.rays)):
        weight, fit.weight[suspect] = fit.weight[suspect], 0.0
        trial = descend(fit, start, HUBER, top_km, size_km, 10 * tolerance_km)[0]
        fit.weight[suspect] = weight
        if abs(fit.residual_s[suspect]) * weight < NO_TRUST * least_scale:
            continue
        # Both answers are judged at the finer of their two scales.
        finer = min(scale, residual_scale(fit, least_scale, scratch))
        finer_loss = loss_at(finer)
        trial, trial_misfit, _ = descend(fit, trial, finer_loss, top_km, size_km, tolerance_km)
        if trial_misfit < evaluate(fit, point, finer_loss)[1] - finer * finer:
            point, scale, loss = trial, finer, finer_loss
    return point, loss
