"""The times and angles of a group of events, end to end, so that one call traces all their rays."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from locators.emergence_angle.parameters import EmergenceAngleParameters
from locators.phases import is_among
from locators.stacked import rows_of
from seisloc_tui.plugin import Batch, Floats, ForwardModel, Ints


@dataclass(frozen=True)
class Readings:
    """A row for each pick, sorted by event. A pick without a usable angle has `angle_weight` 0.

    `time_weight` and `angle_weight` are one over the error. `angle_deg` has the station's correction taken off.
    """

    event: Ints
    station: Ints
    phase: Ints
    time_s: Floats
    pick_weight: Floats
    time_weight: Floats
    angle_deg: Floats
    angle_weight: Floats
    surface_vs: Floats

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.event)

    @cached_property
    def firsts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def angled(self) -> Ints:
        return np.flatnonzero(self.angle_weight)

    def take(self, events: Ints) -> Readings:
        """Events may repeat. Each must have a pick."""
        rows, owner = rows_of(self.counts, events)
        return Readings(owner, *(getattr(self, each.name)[rows] for each in fields(self)[1:]))


def _vs_at_sensors(forward: ForwardModel) -> Floats:
    stations, model = forward.stations, forward.model
    if model.grid:
        return model.grid.at(model.grid.vs, stations.x, stations.y, forward.sensor_depth_km)
    return model.velocities_at(forward.sensor_depth_km, below=True)[1]


def gather_readings(
    batch: Batch,
    start: Floats,
    corrections_deg: Floats,
    parameters: EmergenceAngleParameters,
    forward: ForwardModel,
) -> Readings:
    """Angles count on P waves that stay in the crust, as seen from `start`: Pn's is the same from every depth."""
    picks, model = batch.picks, forward.model
    usable = np.isfinite(picks.emergence_deg) & is_among(picks.phase, "P", "Pg")
    x, y, depth_km = start[picks.event[usable]].T
    rays = forward.rays(x, y, depth_km, picks.station[usable], picks.phase[usable])
    usable[usable] = rays.branch < (model.moho or len(model))
    own_vs = _vs_at_sensors(forward)[picks.station]
    return Readings(
        event=picks.event,
        station=picks.station,
        phase=picks.phase,
        time_s=picks.time_s,
        pick_weight=picks.weight,
        time_weight=picks.weight / picks.sigma_s(parameters.p_sigma_s, parameters.s_sigma_s),
        angle_deg=picks.emergence_deg - corrections_deg[picks.station],
        # A waveform's own error knows nothing of how the site bends the ray, so it can only raise the guess.
        angle_weight=usable / np.fmax(picks.emergence_error_deg, parameters.angle_sigma_deg),
        surface_vs=own_vs if parameters.surface_vs is None else np.full(len(picks), parameters.surface_vs),
    )
