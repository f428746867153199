"""The points from which the search for each event may start."""

import numpy as np

from locators.geiger.parameters import GeigerParameters
from locators.geiger.records import EVENTS_TABLE, S_MINUS_P, UNDER_STATION
from locators.s_minus_p import crustal_velocities, estimate_from_s_minus_p
from seisloc_tui.plugin import Batch, Floats, ForwardModel

START_DEPTH_KM = 8.0


def starting_points(batch: Batch, parameters: GeigerParameters, forward: ForwardModel) -> Floats:
    """By event, kind of start, and x, y, depth_km, time_s. The picks must be in order of arrival.

    A start that an event lacks has NaN for x.
    """
    picks, stations, given = batch.picks, batch.stations, batch.starts
    starts = np.full((len(batch), 3, 4), np.nan)
    # The second arrival, because the first is the likeliest to be a false trigger.
    early = np.clip(np.minimum(batch.offsets[:-1] + 1, batch.offsets[1:] - 1), 0, len(picks) - 1)
    station = picks.station[early]
    depth_km = np.maximum(forward.sensor_depth_km[station], 0) + START_DEPTH_KM
    starts[:, UNDER_STATION] = np.column_stack(
        [stations.x[station], stations.y[station], depth_km, picks.time_s[early] - 1]
    )

    found = estimate_from_s_minus_p(batch, forward, *crustal_velocities(forward))
    root_km, real = np.sqrt(np.abs(found.depth2_km2)), found.depth2_km2 > 0
    if parameters.weighting == "paper":
        # Equation 3 counts z from sea level; only sensors below that move it. NaN is for the kernel to fill.
        depth_km = np.where(real, np.maximum(found.depth_km, root_km), np.nan)
    else:
        # A negative z² says only that the depth is poorly known; at the surface it could not even move.
        depth_km = np.minimum(found.depth_km + np.where(real, 0, root_km / 2), 3 * START_DEPTH_KM)
    estimate = np.column_stack([found.x, found.y, depth_km, found.time_s])
    starts[found.solved, S_MINUS_P] = estimate[found.solved]
    table = np.column_stack([given.x, given.y, np.minimum(given.depth_km, 800), given.time_s])
    starts[given.known, EVENTS_TABLE] = table[given.known]

    present = np.isfinite(starts[:, :, :1])
    held = np.array([parameters.fix_epicentre] * 2 + [parameters.fix_depth, parameters.fix_time])
    starts = np.where(present & held, table[:, None], starts)
    if parameters.fix_depth_km is not None:
        starts[:, :, 2] = parameters.fix_depth_km
    return starts
