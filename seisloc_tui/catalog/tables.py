"""The input tables.

`x` and `y` are map coordinates: longitude and latitude in degrees, or km east and north where `local` is set.
NaN, or NO_TIME, marks a value that is not known.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisloc_tui.catalog.arrays import Bools, Floats, Ints, group_offsets, spans
from seisloc_tui.catalog.columns import Columns, column
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.times import END_OF_TIME, NO_TIME


class Placed:
    """Geographic names for the map coordinates. They are NaN in a local network."""

    x: Floats
    y: Floats
    local: bool

    @property
    def longitude(self) -> Floats:
        return np.full(len(self.x), np.nan) if self.local else self.x

    @property
    def latitude(self) -> Floats:
        return np.full(len(self.y), np.nan) if self.local else self.y


def station_name(network: str, code: str) -> str:
    return f"{network}.{code}" if network else code


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stations(Columns, Placed):
    """A row for each epoch of each station. `depth_m` is the sensor's depth below `elevation_m`."""

    station: Labels = column(str)
    network: Labels = column(str, "")
    x: Floats = column(float)
    y: Floats = column(float)
    elevation_m: Floats = column(float, 0.0)
    depth_m: Floats = column(float, 0.0)
    start_us: Ints = column(np.int64, NO_TIME)
    end_us: Ints = column(np.int64, END_OF_TIME)
    used: Bools = column(bool, True)
    local: bool = False

    @property
    def sensor_depth_km(self) -> Floats:
        """Below sea level."""
        return (self.depth_m - self.elevation_m) / 1000

    @cached_property
    def names(self) -> list[str]:
        """NETWORK.CODE, or the bare code where there is no network."""
        return [station_name(*identity) for identity in zip(self.network, self.station, strict=True)]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Picks(Columns):
    """`pick_id` is given by a project, and stays with the pick through every edit."""

    event_id: Labels = column(str)
    station: Labels = column(str)
    phase: Labels = column(str)
    time_us: Ints = column(np.int64)
    network: Labels = column(str, "")
    channel: Labels = column(str, "")
    weight: Floats = column(float, 1.0)
    uncertainty_s: Floats = column(float, np.nan)
    used: Bools = column(bool, True)
    back_azimuth_deg: Floats = column(float, np.nan)
    emergence_deg: Floats = column(float, np.nan)
    back_azimuth_error_deg: Floats = column(float, np.nan)
    emergence_error_deg: Floats = column(float, np.nan)
    snr: Floats = column(float, np.nan)
    amp_z: Floats = column(float, np.nan)
    amp_n: Floats = column(float, np.nan)
    amp_e: Floats = column(float, np.nan)
    pick_id: Ints = column(np.int64, 0)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Events(Columns, Placed):
    """Catalogue hypocentres: starting points, masters, and the origin times behind differential times."""

    event_id: Labels = column(str)
    time_us: Ints = column(np.int64, NO_TIME)
    x: Floats = column(float, np.nan)
    y: Floats = column(float, np.nan)
    depth_km: Floats = column(float, np.nan)
    magnitude: Floats = column(float, np.nan)
    local: bool = False


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Corrections(Columns):
    """Station delays; positive is a late, slow site. Errors are 95% half-widths."""

    station: Labels = column(str)
    network: Labels = column(str, "")
    p_s: Floats = column(float, 0.0)
    s_s: Floats = column(float, 0.0)
    p_error_s: Floats = column(float, np.nan)
    s_error_s: Floats = column(float, np.nan)
    p_picks: Ints = column(np.int64, 0)
    s_picks: Ints = column(np.int64, 0)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DifferentialTimes(Columns):
    """`delay_s` is event a's travel time less event b's, each counted from its time in the events table."""

    event_a: Labels = column(str)
    event_b: Labels = column(str)
    station: Labels = column(str)
    phase: Labels = column(str)
    delay_s: Floats = column(float)
    network: Labels = column(str, "")
    weight: Floats = column(float, 1.0)


def stretch_starts(labels: Labels) -> Ints:
    """The first row of each stretch of equal rows."""
    return np.flatnonzero(np.concatenate(([len(labels) > 0], labels.codes[1:] != labels.codes[:-1])))


class EventIndex:
    """Finds the rows of a pick or arrival table that belong to given events.

    An event's rows mostly lie together, so it sorts those stretches and not the millions of rows.
    """

    def __init__(self, row_event_id: Labels, event_ids: Labels) -> None:
        starts = stretch_starts(row_event_id)
        firsts = row_event_id[starts].compact()
        # Events are mostly listed as they first appear, and then none need be looked up.
        as_listed = np.array_equal(firsts.values, event_ids[: len(firsts.values)].array())
        event = firsts.codes if as_listed else firsts.rows_in(event_ids)
        self._in_order = bool(np.all(event[1:] >= event[:-1]))
        order = slice(None) if self._in_order else np.argsort(event, kind="stable")
        self._starts, self._lengths = starts[order], np.diff(starts, append=len(row_event_id))[order]
        self._first_stretch = group_offsets(event, len(event_ids))
        self.offsets: Ints = np.concatenate(([0], np.cumsum(self._lengths)))[self._first_stretch]

    @property
    def counts(self) -> Ints:
        return np.diff(self.offsets)

    def rows(self, events: Ints | int) -> Ints:
        """Event by event, and within an event in the table's order."""
        chosen = np.atleast_1d(events)
        first = self._first_stretch[chosen]
        stretches = spans(first, self._first_stretch[chosen + 1] - first)
        return spans(self._starts[stretches], self._lengths[stretches])

    def all_rows(self) -> Ints | slice:
        return slice(None) if self._in_order else spans(self._starts, self._lengths)
