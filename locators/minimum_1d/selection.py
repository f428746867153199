"""Choosing the events and picks that are good enough to shape a model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from locators.minimum_1d.fitting import Problem
from locators.minimum_1d.inversion import hypocentres_of, locate_singly
from locators.minimum_1d.parameters import Minimum1dParameters
from seisloc_tui.plugin import Batch, CannotLocate, Context, Floats, Ints, Stations, azimuthal_gaps

FEWEST_EVENTS = 5


@dataclass(frozen=True)
class Selection:
    """`events` are positions in the run's batch. `site` maps each station row to the one that stands for it."""

    problem: Problem
    events: Ints
    hypocentres: Floats
    given_delays_s: Floats
    site: Ints
    reference: int | None

    def for_search(self, most: int) -> Selection:
        """At most so many events, spread evenly through the catalogue."""
        if len(self.events) <= most:
            return self
        kept = np.linspace(0, len(self.events) - 1, most).astype(int)
        return replace(
            self,
            problem=self.problem.take(kept),
            events=self.events[kept],
            hypocentres=self.hypocentres[kept],
        )


def select(batch: Batch, parameters: Minimum1dParameters, context: Context) -> Selection:
    context.progress(0.02, "locating each event in the starting model")
    forward, picks = context.forward, batch.picks
    first = locate_singly(batch, forward.model, context, parameters)
    hypocentres = np.where(first.failed[:, None], 0, hypocentres_of(first))
    x, y, depth_km, time_s = hypocentres.T[:, picks.event]
    rays = forward.rays(x, y, depth_km, picks.station, picks.phase)
    near = np.abs(picks.time_s - time_s - rays.time_s) <= (parameters.far_pick_s or np.inf)

    sites = np.unique(picks.event[near].astype(np.int64) * len(batch.stations) + picks.station[near])
    stations = np.bincount(sites // len(batch.stations), minlength=len(batch))
    recorded = ~first.failed & (stations >= parameters.min_stations) & (batch.sum_by_event(near) >= 4)
    surrounded = (
        azimuthal_gaps(picks.event[near], rays.azimuth_deg[near], len(batch)) < parameters.max_gap_deg
    )
    events = np.flatnonzero(recorded & surrounded)
    if len(events) < FEWEST_EVENTS:
        raise CannotLocate(
            f"too few events qualify: of {len(batch)}, {recorded.sum()} have {parameters.min_stations} stations or "
            f"more, and {len(events)} of those a gap under {parameters.max_gap_deg:g} degrees. "
            f"It needs {FEWEST_EVENTS}. Raise max_gap_deg, lower min_stations, or add events"
        )

    site = _sites(batch.stations)
    given_delays_s = np.zeros((len(batch.stations), 2))
    given_delays_s[site[picks.station], picks.is_s.astype(int)] = picks.correction_s
    weight = near * picks.weight / picks.sigma_s(parameters.p_sigma_s, parameters.s_sigma_s)
    top_km = np.minimum(forward.ground_km(hypocentres[:, 0], hypocentres[:, 1]), hypocentres[:, 2])
    whole = Problem(
        batch,
        picks.time_s + picks.correction_s,
        weight,
        top_km,
        parameters.fix_depth_km is None,
        site[picks.station],
    )
    problem = whole.take(events)
    return Selection(
        problem, events, hypocentres[events], given_delays_s, site, _reference(problem, site, parameters)
    )


def _sites(stations: Stations) -> Ints:
    """A correction belongs to a station, not to one of its epochs."""
    first: dict[str, int] = {}
    return np.array([first.setdefault(name, row) for row, name in enumerate(stations.names)])


def _reference(problem: Problem, site: Ints, parameters: Minimum1dParameters) -> int | None:
    if parameters.reference_station is None:
        return None
    row = int(site[problem.batch.station_row(parameters.reference_station)])
    if np.count_nonzero((problem.site == row) & (problem.wave == 0)) < parameters.min_correction_picks:
        raise CannotLocate(
            f"the reference station {parameters.reference_station} has too few P picks among the selected events. "
            "Choose a station that recorded most of them"
        )
    return row
