"""From the search's triangular systems and depth scans to 95% regions and flags."""

import numpy as np

from locators.depths import ON_BOUND_KM, is_depth_unresolved
from locators.geiger.descent import DEPTH, EAST, NORTH, TIME
from locators.geiger.parameters import GeigerParameters
from locators.geiger.records import Records
from seisloc_tui.plugin import Floats, ForwardModel, Ints, Solution, ellipse_factor, interval_factor

# A secondary minimum counts as one when it lies this many times farther off than the local error reaches.
SEPARATE = 2.0


def describe_errors(
    solution: Solution, chosen: Ints, events: Records, parameters: GeigerParameters, forward: ForwardModel
) -> None:
    """`events` are the search's records for the positions `chosen` of the batch."""
    triangle, variance, degrees = events["triangle"].copy(), events["variance"], events["degrees"]
    depth_km, scanned_km = events["point"][:, 2], events["depth_error_km"]
    # Depth is the last unknown, so its entry alone sets its error; the others then follow their trade-off with it.
    unit_km = interval_factor(degrees) * np.sqrt(variance)
    local_km = unit_km / np.abs(triangle[:, DEPTH, DEPTH])
    error_km = np.where(scanned_km > 0, scanned_km, np.minimum(local_km, parameters.max_depth_km))
    triangle[:, DEPTH, DEPTH] = unit_km / error_km
    free = parameters.free
    root = np.linalg.inv(triangle)[:, [EAST, NORTH, DEPTH, TIME]] * np.array(free)[:, None]
    covariance = root @ root.transpose(0, 2, 1) * variance[:, None, None]
    solution.flag(
        "epicentre_ambiguous", chosen[_cover_secondary_minima(covariance, events, forward) > SEPARATE]
    )
    solution.set_covariance(covariance, degrees, chosen)

    solution.flag("not_converged", chosen[~events["converged"]])
    solution.flag("at_surface", chosen[depth_km < events["top_km"] + ON_BOUND_KM])
    if parameters.frees_depth:
        solution.flag("depth_unresolved", chosen[is_depth_unresolved(depth_km, error_km)])
        solution.flag("at_depth_limit", chosen[depth_km > parameters.max_depth_km - ON_BOUND_KM])
    for word, is_free in zip(("epicentre", "depth", "time"), free[1:], strict=True):
        if not is_free:
            solution.flag(f"{word}_fixed", chosen)


def _cover_secondary_minima(covariance: Floats, events: Records, forward: ForwardModel) -> Floats:
    """Stretch each ellipse over the other epicentres that fit as well. Returns how many ellipses away they were."""
    factor2 = ellipse_factor(events["degrees"]) ** 2
    farthest = np.zeros(len(events))
    allowed = factor2 * events["variance"]
    for points, rise in zip(
        events["secondary_points"].swapaxes(0, 1), events["secondary_rise"].T, strict=True
    ):
        if not len(near := np.flatnonzero(rise < allowed)):
            continue
        offset = np.column_stack(forward.offset_km(*events["point"][near, :2].T, *points[near, :2].T))
        pulled = np.linalg.solve(covariance[near, :2, :2], offset[:, :, None])[:, :, 0]
        away2 = np.einsum("ni,ni->n", offset, pulled) / factor2[near]
        growth = np.where(away2 > 1, (1 - 1 / away2) / factor2[near], 0)
        covariance[near, :2, :2] += growth[:, None, None] * offset[:, :, None] * offset[:, None, :]
        farthest[near] = np.maximum(farthest[near], np.sqrt(away2))
    return farthest
