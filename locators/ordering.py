"""An order for picks that comes from what was measured, so that no answer depends on rows or names."""

import numpy as np

from seisloc_tui.plugin import Batch, Floats, Ints


def ordered_rows(batch: Batch, rows: Ints, time_s: Floats) -> Ints:
    """Positions in `rows`, which are picks: by event, then by `time_s`, then by the station's place and the phase."""
    picks, stations = batch.picks, batch.stations
    key = picks.event[rows] * (np.ptp(time_s) + 1 if len(rows) else 0) + time_s
    order = np.argsort(key, kind="stable")
    # A sort on every key is slow, so only the few ties get one.
    same = np.diff(key[order]) == 0
    places = np.flatnonzero(np.append(same, False) | np.append(False, same))
    tied = order[places]
    station = picks.station[rows[tied]]
    position = stations.sensor_depth_km[station], stations.y[station], stations.x[station]
    order[places] = tied[np.lexsort((picks.phase[rows[tied]], *position, time_s[tied], key[tied]))]
    return order
