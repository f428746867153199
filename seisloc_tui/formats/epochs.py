"""From the epochs of a station's channels to epochs of the station, which is in one place at a time."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from seisloc_tui.catalog.tables import Stations
from seisloc_tui.catalog.times import US_PER_S
from seisloc_tui.formats.faults import RowFaults


def _rank(channel: str) -> tuple[bool, bool, bool]:
    """Picks are most likely made on a fast vertical seismometer."""
    code = channel.upper().ljust(3)
    return code[1] not in "HLP", code[0] not in "HEBSDCFG", code[2] not in "Z3"


def station_epochs(
    sensors: Stations, channels: Sequence[str], faults: RowFaults
) -> tuple[Stations, RowFaults]:
    """At each time the best channel stands for its station. Touching epochs at one place become one."""
    faults.flag(sensors.end_us < sensors.start_us, lambda _: "the epoch ends before it starts; correct it.")
    faults.report()
    starts_us, ends_us = sensors.start_us.tolist(), sensors.end_us.tolist()
    place = list(
        zip(*(each.tolist() for each in (sensors.x, sensors.y, sensors.sensor_depth_km)), strict=True)
    )
    by_station: dict[str, list[int]] = defaultdict(list)
    for row in np.flatnonzero(faults.kept).tolist():
        by_station[sensors.names[row].upper()].append(row)
    epochs: list[list[int]] = []
    scattered = 0
    for rows in by_station.values():
        rows.sort(key=lambda row: (_rank(channels[row]), -starts_us[row]))
        own: list[list[int]] = []
        for start_us, end_us in pairwise(
            sorted({edge for row in rows for edge in (starts_us[row], ends_us[row])})
        ):
            best = next((row for row in rows if starts_us[row] <= start_us and end_us <= ends_us[row]), None)
            if best is None:
                continue
            if own and place[own[-1][0]] == place[best] and start_us - own[-1][2] <= US_PER_S:
                own[-1][2] = end_us
            else:
                own.append([best, start_us, end_us])
        own = own or [[rows[0], starts_us[rows[0]], ends_us[rows[0]]]]
        scattered += len({place[row] for row in rows}) > len({place[row] for row, _, _ in own})
        epochs += own
    if scattered:
        faults.source.note(
            f"{scattered} stations have sensors at several places; that of the vertical seismometer is used."
        )
    chosen, start_us, end_us = np.array(epochs, np.int64).reshape(-1, 3).T
    return sensors.take(chosen).replace(start_us=start_us, end_us=end_us), faults.subset(chosen)
