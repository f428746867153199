"""An order for picks that comes from what was measured, so that no answer depends on rows or names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seisloc_tui.plugin import PHASES, Batch, Bools, Diagnostic, Floats, Ints, Solution, Table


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


def station_ranks(batch: Batch) -> Ints:
    """Each station row's place from west to east. Sensors at one spot are told apart by their picks."""
    stations, picks = batch.stations, batch.picks
    arrivals_s = np.bincount(picks.station, picks.time_s, len(stations))
    return np.argsort(np.lexsort((arrivals_s, stations.sensor_depth_km, stations.y, stations.x)))


class Ordered:
    """`batch` holds the kept picks of `source`: events by their first pick, and picks by station rank and phase.

    `events` and `pick_rows` say where each of its events and picks lies in `source`.
    """

    def __init__(self, source: Batch, kept: Bools) -> None:
        picks, pairs = source.picks.take(kept), source.differences
        first_s = np.full(len(source), np.inf)
        np.minimum.at(first_s, picks.event, picks.time_s + picks.correction_s)
        first_us = source.reference_us + np.rint(np.nan_to_num(first_s, posinf=0) * 1e6).astype(np.int64)
        self.source, self.events = source, np.lexsort((np.array(source.event_ids), first_us))
        position, rank = np.argsort(self.events), station_ranks(replace(source, picks=picks))

        def in_order(group: Ints, station: Ints, phase: Ints) -> Ints:
            return np.argsort((group * len(rank) + rank[station]) * len(PHASES) + phase, kind="stable")

        picks = picks.replace(event=position[picks.event])
        order = in_order(picks.event.astype(np.int64), picks.station, picks.phase)
        a, b = position[pairs.event_a], position[pairs.event_b]
        self.pick_rows = np.flatnonzero(kept)[order]
        self.batch = replace(
            source,
            event_ids=tuple(source.event_ids[event] for event in self.events),
            reference_us=source.reference_us[self.events],
            starts=source.starts.take(self.events),
            picks=picks.take(order),
            differences=pairs.replace(event_a=a, event_b=b).take(
                in_order(a * len(source) + b, pairs.station, pairs.phase)
            ),
        )

    def restored(self, solution: Solution) -> Solution:
        """The solution of `batch` as one of `source`. The picks that were not kept get no weight."""
        whole = Solution(self.source)
        whole.weight[:] = 0
        whole.adopt(self.events, solution, self.pick_rows)
        whole.model, whole.corrections, whole.figures = solution.model, solution.corrections, solution.figures
        whole.diagnostics = [self._listed_as_given(each) for each in whole.diagnostics]
        return whole

    def _listed_as_given(self, shown: Diagnostic) -> Diagnostic:
        if not isinstance(shown, Table) or "event_id" not in shown.columns:
            return shown
        position = {event_id: event for event, event_id in enumerate(self.source.event_ids)}
        order = np.argsort([position[event_id] for event_id in shown.columns["event_id"]])
        return replace(shown, columns={name: values[order] for name, values in shown.columns.items()})
