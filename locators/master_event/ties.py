"""The arrival-time differences that tie each event to the master."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from locators.master_event.parameters import MasterEventParameters
from seisloc_tui.plugin import PHASES, Batch, Bools, Floats, ForwardModel, Ints, Solution

PG, PN = PHASES.index("Pg"), PHASES.index("Pn")
# Each kind has a noise level of its own: picked P and S, then measured P and S.
KINDS = ("picked P", "picked S", "measured P", "measured S")
MEASURED = 2


@dataclass(frozen=True)
class Master:
    """`event` is its position in the batch, and `time_s` its origin on its own clock."""

    event: int
    x: float
    y: float
    depth_km: float
    time_s: float


@dataclass(frozen=True)
class Ties:
    """Sorted by event. `observed_s` is the arrival on the event's clock less the master's observed travel time.

    `pick` is the row of the event's pick, or -1 for a measured difference. `branch` is that of the master's ray.
    """

    event: Ints
    station: Ints
    phase: Ints
    kind: Ints
    pick: Ints
    branch: Ints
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
    ties = Ties(
        event=np.concatenate([picks.event[own], np.where(master_first, pairs.event_b, pairs.event_a)]),
        station=station,
        phase=phase,
        kind=(phase & 1) + np.repeat([0, MEASURED], [len(own), len(pairs)]),
        pick=np.append(own, np.full(len(pairs), -1)),
        branch=forward.rays(master.x, master.y, master.depth_km, station, phase).branch,
        observed_s=difference_s + master.time_s,
        # A difference is as doubtful as its two picks together; two full weights give 1.
        weight=np.append(np.sqrt(2) / np.hypot(1 / picks.weight[own], 1 / picks.weight[other]), pairs.weight),
        sigma_s=np.append(
            np.hypot(sigma_s[own], sigma_s[other]), np.full(len(pairs), parameters.difference_sigma_s)
        ),
    )
    if parameters.phases == "Pn":
        is_pn = (ties.phase == PN) | ((ties.phase == 0) & (ties.branch == forward.model.moho))
        solution.reject(ties.pick[~is_pn & (ties.pick >= 0)], "not Pn: set phases=all to use it")
        ties = ties.take(is_pn)
    return ties.take(np.argsort(ties.event, kind="stable"))


def _master_picks(batch: Batch, master: Master, forward: ForwardModel) -> Ints:
    """The row of the master's pick by station and phase, or -1. P stands for Pg or Pn, whichever comes first."""
    rows = batch.pick_rows(np.array([master.event]))
    table = np.full((len(batch.stations), len(PHASES)), -1)
    table[batch.picks.station[rows], batch.picks.phase[rows]] = rows
    station, first = np.arange(len(table))[:, None], np.arange(2)
    branch = forward.rays(master.x, master.y, master.depth_km, station, first).branch
    named = first + np.where(branch >= (forward.model.moho or np.inf), PN, PG)
    for to, source in ((first, named), (named, first)):
        table[station, to] = np.where(table[station, to] < 0, table[station, source], table[station, to])
    return table
