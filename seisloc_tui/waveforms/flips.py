"""Pointing out stations whose back-azimuths face away from the known epicentres."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.matching import StationFinder
from seisloc_tui.catalog.tables import Events, Picks, Stations, station_name
from seisloc_tui.physics.geodesy import offset_km
from seisloc_tui.waveforms.measuring import Measurement

FLIPPED_DEG = 135.0
# A steeper or noisier ray than this says nothing about which way a station faces.
VAGUE_DEG = 45.0


@dataclass(frozen=True)
class Flip:
    station: str
    flipped: int
    compared: int
    median_off_deg: float

    def __str__(self) -> str:
        return (
            f"{self.station} looks flipped: {self.flipped} of {self.compared} back-azimuths point away from the "
            f"epicentre (a median {self.median_off_deg:.0f} deg off). Check its polarity and its orientation."
        )


def azimuth_residuals_deg(
    measurements: Sequence[Measurement], picks: Picks, stations: Stations, events: Events
) -> Floats:
    """Measured less true, within ±180; NaN where the angle, the station or the epicentre is not known."""
    chosen = picks.take(np.array([each.row for each in measurements], int))
    station = StationFinder(stations).rows(chosen, chosen.time_us)
    event = chosen.event_id.rows_in(events.event_id)
    known = (station >= 0) & (event >= 0) & (stations.local == events.local)
    true_deg = np.full(len(chosen), np.nan)
    station, event = station[known], event[known]
    toward = offset_km(
        stations.x[station], stations.y[station], events.x[event], events.y[event], stations.local
    )
    true_deg[known] = np.degrees(np.arctan2(*toward))
    residual_deg: Floats = (
        np.array([each.back_azimuth_deg for each in measurements]) - true_deg + 180
    ) % 360 - 180
    return residual_deg


def find_flips(
    measurements: Sequence[Measurement], picks: Picks, stations: Stations, events: Events
) -> list[Flip]:
    """Stations at which most bearings are reversed. `events` may be a catalogue, or a run's `origins.as_events()`."""
    by_station = defaultdict(list)
    for each, off_deg in zip(
        measurements, azimuth_residuals_deg(measurements, picks, stations, events), strict=True
    ):
        if np.isfinite(off_deg) and each.back_azimuth_error_deg < VAGUE_DEG:
            by_station[station_name(picks.network[each.row], picks.station[each.row])].append(abs(off_deg))
    flips = (
        Flip(name, sum(off > FLIPPED_DEG for off in offs_deg), len(offs_deg), float(np.median(offs_deg)))
        for name, offs_deg in sorted(by_station.items())
    )
    return [each for each in flips if each.flipped > each.compared / 2]
