"""The Davidon-Fletcher-Powell variable-metric method (equations 13 to 21), on many problems at once.

A function takes the numbers of some problems and a point for each. An unknown whose row and column of the
first metric are zero never moves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from locators.stacked import inverses, outers, products
from seisloc_tui.plugin import Bools, Floats, Ints

Function: TypeAlias = Callable[[Ints, Floats], Floats]

LONGEST_STEP = 50.0
LINE_TRIALS = 10
# The relative error of a misfit, which is a small difference of long travel times.
ROUNDING = 1e-10
FIRST_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class Descent:
    """`history` has a row for each problem: its misfit at the start and after each iteration, then NaN."""

    point: Floats
    converged: Bools
    history: Floats


def minimise(
    misfit: Function, gradient: Function | None, start: Floats, metric: Floats, tolerance: float, iterations: int
) -> Descent:  # fmt: skip
    """Without a `gradient`, Stewart's difference quotients stand in for it."""
    point, metric, active = start.copy(), metric.copy(), np.arange(len(start))
    value = misfit(active, point)
    slope = gradient(active, point) if gradient else _central(misfit, active, point, FIRST_DIFFERENCE)
    history, short_steps = [value.copy()], np.zeros(len(start), int)
    while len(active) and len(history) <= iterations:
        direction = -products(metric[active], slope[active])
        length, value[active] = _search_line(
            misfit, active, point[active], direction, value[active], (slope[active] * direction).sum(axis=1)
        )
        step = length[:, None] * direction
        point[active] += step
        history.append(np.full(len(start), np.nan))
        history[-1][active] = value[active]
        # One short step proves little while the metric has yet to learn a long valley.
        short_steps[active] = np.where(np.abs(step).max(axis=1) < tolerance, short_steps[active] + 1, 0)
        going = (short_steps[active] < 2) & (length > 0)
        active, step = active[going], step[going]
        if gradient:
            new = gradient(active, point[active])
        else:
            new = _stewart(misfit, active, point[active], value[active], slope[active], metric[active])
        metric[active] = updated_metric(metric[active], step, new - slope[active])
        slope[active] = new
    return Descent(point, ~np.isin(np.arange(len(start)), active), np.column_stack(history))


def updated_metric(metric: Floats, step: Floats, change: Floats) -> Floats:
    """Equation 19: H + s sᵀ / sᵀy - H y yᵀH / yᵀHy. It is skipped where H would not stay positive."""
    pulled = products(metric, change)
    along, across = (step * change).sum(axis=1), (change * pulled).sum(axis=1)
    sound = (along > 0) & (across > 0)
    along, across = (np.where(sound, each, np.inf)[:, None, None] for each in (along, across))
    return metric + outers(step) / along - outers(pulled) / across


def _search_line(
    misfit: Function, problems: Ints, point: Floats, direction: Floats, value: Floats, slope: Floats
) -> tuple[Floats, Floats]:
    """Equation 15, by parabolas through the start's value and slope. The best length, and the misfit there."""
    longest = LONGEST_STEP / np.maximum(np.abs(direction).max(axis=1), 1e-30)
    length, best_length, best = np.minimum(1.0, longest), np.zeros(len(point)), value.copy()
    open_ = np.flatnonzero(slope < 0)
    for _ in range(LINE_TRIALS):
        if not len(open_):
            break
        tried = length[open_]
        found = misfit(problems[open_], point[open_] + tried[:, None] * direction[open_])
        better = found < best[open_]
        best[open_[better]], best_length[open_[better]] = found[better], tried[better]
        bend = np.fmax(found - value[open_] - slope[open_] * tried, 1e-300)
        ratio = np.clip(-slope[open_] * tried / (2 * bend), 0.02, 20)
        length[open_] = np.minimum(tried * ratio, longest[open_])
        settled = np.where(better, np.abs(length[open_] / tried - 1) < 0.02, best_length[open_] > 0)
        open_ = open_[~settled]
    return best_length, best


def _shifted(misfit: Function, problems: Ints, point: Floats, shift: Floats | float) -> Floats:
    return np.column_stack([misfit(problems, point + shift * axis) for axis in np.eye(point.shape[1])])


def _central(misfit: Function, problems: Ints, point: Floats, shift: Floats | float) -> Floats:
    return (_shifted(misfit, problems, point, shift) - _shifted(misfit, problems, point, -shift)) / (
        2 * shift
    )


def _stewart(
    misfit: Function, problems: Ints, point: Floats, value: Floats, slope: Floats, metric: Floats
) -> Floats:
    """Each interval balances rounding against truncation, judged from the last slope and the metric's curvature.

    The quotient is one-sided, and central where truncation would exceed 1% of the slope.
    """
    curvature = np.abs(np.diagonal(inverses(metric), axis1=1, axis2=2))
    steepness, rounding = np.abs(slope) + 1e-30, ROUNDING * value[:, None] + 1e-30
    steep = steepness**2 >= curvature * rounding
    rough = 2 * np.where(steep, np.sqrt(rounding / curvature), np.cbrt(rounding * steepness / curvature**2))
    trim = np.where(steep, curvature * rough, 2 * steepness) / (3 * curvature * rough + 4 * steepness)
    shift = np.clip(rough * (1 - trim), 1e-7, 0.1)
    quotient: Floats = (_shifted(misfit, problems, point, shift) - value[:, None]) / shift
    crude = (curvature * shift / 2 > 0.01 * steepness) & (np.diagonal(metric, axis1=1, axis2=2) > 0)
    if len(again := np.flatnonzero(crude.any(axis=1))):
        wider = (np.sqrt(steepness**2 + 200 * curvature * rounding) - steepness) / curvature
        quotient[again] = _central(misfit, problems[again], point[again], np.clip(wider[again], 1e-6, 0.1))
    return quotient
