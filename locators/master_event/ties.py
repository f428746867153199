"""The arrival-time differences that tie each event to the master."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from locators.master_event.parameters import MasterEventParameters
from locators.phases import P, is_among
from seisloc_tui.plugin import PHASES, Batch, Bools, Floats, ForwardModel, Ints, Paths, Solution

# Each kind has a noise level of its own: picked P and S, then measured P and S.
KINDS = ("picked P", "picked S", "measured P", "measured S")
MEASURED = 2
# The names that a first arrival may also be picked under. It is that phase whose time it has, within SAME_S.
NAMES_OF_FIRST = {"P": ("Pg", "Pn", "Pb"), "S": ("Sg", "Sn", "Sb")}
SAME_S = 1e-4


@dataclass(frozen=True)
class Master:
    """`event` is its position in the batch, and `time_s` its origin on its own clock."""

    event: int
    x: float
    y: float
    depth_km: float
    time_s: float

    def paths(self, forward: ForwardModel, station: Ints, phase: Ints) -> Paths:
        """Its rays through the layers, which tell what kind of wave each is."""
        distance_km = forward.headings(self.x, self.y, station)[0]
        return forward.paths(distance_km, self.depth_km, phase, forward.sensor_depth_km[station])


@dataclass(frozen=True)
class Ties:
    """Sorted by event. `observed_s` is the arrival on the event's clock less the master's observed travel time.

    `pick` is the row of the event's pick, or -1 for a measured difference. `branch` and `d_depth` are those of
    the master's ray; in a 3-D model, through its average.
    """

    event: Ints
    station: Ints
    phase: Ints
    kind: Ints
    pick: Ints
    branch: Ints
    d_depth: Floats
    observed_s: Floats
    weight: Floats
    sigma_s: Floats

    def take(self, rows: Ints | Bools) -> Ties:
        return Ties(*(getattr(self, each.name)[rows] for each in fields(self)))

    def of_events(self, events: Ints) -> Ties:
        """Those of the given events, which must be in order and are numbered afresh from 0."""
        kept = self.take(np.isin(self.event, events))
        return replace(kept, event=np.searchsorted(events, kept.event))


def tie_to_master(
    batch: Batch, master: Master, parameters: MasterEventParameters, forward: ForwardModel, solution: Solution
) -> Ties:
    """The batch's measured times must all involve the master. A pick that ties nothing is given its reason."""
    picks, pairs = batch.picks, batch.differences
    sigma_s = picks.sigma_s(parameters.p_sigma_s, parameters.s_sigma_s)
    slave = picks.event != master.event
    partner = _master_picks(batch, master, forward)[picks.station, picks.phase]
    solution.reject(slave & (partner < 0), "the master has no such pick at this station: add one to use this")
    own = np.flatnonzero(slave & (partner >= 0))
    other = partner[own]

    master_first = pairs.event_a == master.event
    station = np.concatenate([picks.station[own], pairs.station])
    phase = np.concatenate([picks.phase[own], pairs.phase])
    difference_s = np.append(
        picks.time_s[own] - picks.time_s[other], np.where(master_first, -1, 1) * pairs.delay_s
    )
    paths = master.paths(forward, station, phase)
    ties = Ties(
        event=np.concatenate([picks.event[own], np.where(master_first, pairs.event_b, pairs.event_a)]),
        station=station,
        phase=phase,
        kind=np.append(picks.is_s[own], MEASURED + pairs.is_s),
        pick=np.append(own, np.full(len(pairs), -1)),
        branch=paths.branch,
        d_depth=paths.d_depth,
        observed_s=difference_s + master.time_s,
        # A difference is as doubtful as its two picks together; two full weights give 1.
        weight=np.append(np.sqrt(2) / np.hypot(1 / picks.weight[own], 1 / picks.weight[other]), pairs.weight),
        sigma_s=np.append(
            np.hypot(sigma_s[own], sigma_s[other]), np.full(len(pairs), parameters.difference_sigma_s)
        ),
    )
    if parameters.phases == "Pn":
        is_pn = is_among(ties.phase, "Pn") | (
            (ties.phase == P) & (ties.branch >= (forward.model.moho or np.inf))
        )
        solution.reject(ties.pick[~is_pn & (ties.pick >= 0)], "not Pn: set phases=all to use it")
        ties = ties.take(is_pn)
    return ties.take(np.argsort(ties.event, kind="stable"))


def _master_picks(batch: Batch, master: Master, forward: ForwardModel) -> Ints:
    """The row of the master's pick by station and phase, or -1. P stands for Pg, Pb or Pn, whichever comes first."""
    rows = batch.pick_rows(np.array([master.event]))
    table = np.full((len(batch.stations), len(PHASES)), -1)
    table[batch.picks.station[rows], batch.picks.phase[rows]] = rows
    station = np.unique(batch.picks.station[rows])
    for first, names in NAMES_OF_FIRST.items():
        code, named = PHASES.index(first), [PHASES.index(name) for name in names]
        paths = master.paths(forward, station, np.array([code, *named])[:, None])
        same = paths.exists[1:] & (np.abs(paths.time_s[1:] - paths.time_s[0]) < SAME_S)
        picked = table.copy()
        for other, is_same in zip(named, same, strict=True):
            for to, source in ((code, other), (other, code)):
                lacking = station[is_same & (table[station, to] < 0)]
                table[lacking, to] = picked[lacking, source]
    return table
