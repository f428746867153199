"""What the review loop has settled: held depths and preferred origins."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.results import Arrivals, Origins, Run, RunRecord, summarize
from seisloc_tui.catalog.tables import Corrections, Stations
from seisloc_tui.project.edits import Change

PREFERRED = "preferred"
REVIEWED_FLAG = "reviewed"


@dataclass(frozen=True)
class Reviews:
    """Both are keyed by event id. An event is reviewed when it has a kept origin."""

    held_depth_km: dict[str, float] = field(default_factory=dict)
    kept: dict[str, Change] = field(default_factory=dict)

    def after(self, changes: Iterable[Change]) -> Reviews:
        held, kept = dict(self.held_depth_km), dict(self.kept)
        for change in changes:
            match change["kind"]:
                case "hold_depth" if change["depth_km"] is not None:
                    held[change["event_id"]] = change["depth_km"]
                case "hold_depth":
                    held.pop(change["event_id"], None)
                case "keep_origin":
                    kept[change["event_id"]] = change
                case "release_origin":
                    kept.pop(change["event_id"], None)
        return Reviews(held, kept)

    def kept_run(self, event_id: str, stations: Stations) -> Run:
        """The event's preferred origin as a run of one event. Its corrections stand in its arrivals."""
        change = self.kept[event_id]
        origin = {name: value if name == "local" else [value] for name, value in change["origin"].items()}
        origin["flags"] = [" ".join(sorted({*origin["flags"][0].split(), REVIEWED_FLAG}))]
        return Run(
            record=RunRecord(**change["record"]),
            origins=Origins.of(**origin),
            arrivals=Arrivals.of(**change["arrivals"]),
            stations=stations,
            model=VelocityModel.of(**change["model"]),
            corrections=Corrections(),
        )


def overlay(runs: Sequence[Run], base: Run) -> Run:
    """The preferred catalogue: each event as the last of the runs located it, with the model of `base`."""
    origins = Origins.concat([run.origins for run in runs])
    source = np.repeat(np.arange(len(runs)), [len(run.origins) for run in runs])
    event = origins.event_id.compact().codes
    best = np.zeros(event.max() + 1, np.int64)
    # A later failure does not displace an origin.
    np.maximum.at(best, event, np.arange(len(origins)) + origins.ok * len(origins))
    chosen = np.zeros(len(origins), bool)
    chosen[best % len(origins)] = True
    arrivals = []
    for run, wins in zip(runs, np.split(chosen, np.flatnonzero(np.diff(source)) + 1), strict=True):
        arrivals.append(
            run.arrivals if wins.all() else run.arrivals.take(run.arrival_index.rows(np.flatnonzero(wins)))
        )
    origins = origins.take(best % len(origins))
    place = origins.event_id.rows_in(base.origins.event_id)
    origins = origins.take(np.argsort(np.where(place < 0, len(origins), place), kind="stable"))
    summary = summarize(origins) | {"methods": sorted({run.record.method for run in runs})}
    record = dataclasses.replace(
        base.record, method=PREFERRED, preset=None, parameters={}, summary=summary, warnings=()
    )
    return base.replace(
        record=record, origins=origins, arrivals=Arrivals.concat(arrivals), diagnostics=(), run_id=None
    )
