"""Choosing the events and picks that are good enough to shape a model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from locators.minimum_1d.fitting import Problem
from locators.minimum_1d.inversion import hypocentres_of, locate_singly
from locators.minimum_1d.layering import Start
from locators.minimum_1d.parameters import Minimum1dParameters
from locators.minimum_1d.unknowns import Unknowns
from locators.misses import is_gross, misses_s
from locators.stacked import distinct_counts
from seisloc_tui.plugin import Batch, CannotLocate, Context, Floats, Ints, Stations, azimuthal_gaps

FEWEST_EVENTS = 5
# Events that fill less than this share of the distance to their stations all see much the same paths.
SMALL_CLUSTER = 0.07


@dataclass(frozen=True)
class Selection:
    """`events` are positions in the run's batch. `site` maps each station row to the one that stands for it."""

    problem: Problem
    events: Ints
    hypocentres: Floats
    given_delays_s: Floats
    site: Ints
    reference: int | None
    # The radius of the events, the typical distance of their stations, and each station's bearing as a unit vector.
    radius_km: float
    range_km: float
    bearings: Floats

    @property
    def is_small_cluster(self) -> bool:
        return self.radius_km < SMALL_CLUSTER * self.range_km

    def unknowns(self, start: Start, parameters: Minimum1dParameters) -> Unknowns:
        counts = np.zeros(self.given_delays_s.shape)
        np.add.at(counts, (self.problem.site, self.problem.wave), self.problem.weight > 0)
        solved = (counts >= parameters.min_correction_picks) & parameters.solve_corrections
        column = np.where(solved, np.cumsum(solved).reshape(solved.shape) - 1, -1)
        station, wave = np.nonzero(solved)
        # Adding the same to every correction and taking it off every origin time changes nothing. A tie ends that.
        main = wave == wave.min(initial=1)
        tie, balanced = main * 1.0, [np.zeros(len(wave))]
        if self.reference is not None or parameters.tie == "station":
            tie *= station == (
                np.argmax(counts[:, wave.min(initial=1)]) if self.reference is None else self.reference
            )
        else:
            # The model, and not the corrections, should carry a delay that all S waves share.
            balanced.append(wave / max(wave.sum(), 1))
        if parameters.hold_cluster and self.is_small_cluster and main.sum() > 3:
            # Corrections that are early on one side and late on the other would merely carry the cluster along.
            tilt = np.column_stack([main, self.bearings[station] * main[:, None]])
            balanced.extend(np.linalg.pinv(tilt, 1e-3)[1:])
        return Unknowns(
            start,
            column,
            tie / max(tie.sum(), 1) ** 0.5,
            np.array(balanced),
            self.given_delays_s,
            parameters,
            self.is_small_cluster,
        )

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
    miss_s, rays = misses_s(batch, first, forward)
    near = miss_s <= parameters.far_pick_s if parameters.far_pick_s else ~is_gross(miss_s, first)

    stations = distinct_counts(picks.event[near], picks.station[near], len(batch))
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
    x, y = hypocentres[events, 0], hypocentres[events, 1]
    centre = forward.centre(x, y)
    toward = np.column_stack(forward.offset_km(*centre, batch.stations.x, batch.stations.y))
    range_km = np.linalg.norm(toward, axis=1)
    return Selection(
        problem,
        events,
        hypocentres[events],
        given_delays_s,
        site,
        _reference(problem, site, parameters),
        radius_km=float(np.percentile(np.hypot(*forward.offset_km(*centre, x, y)), 80)),
        range_km=float(np.median(range_km[problem.site])),
        bearings=toward / np.maximum(range_km, 1e-6)[:, None],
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
