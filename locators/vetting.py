"""Setting picks aside before a joint solution, so thoroughly that they might never have been there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from locators.ordering import Ordered
from locators.phases import P, is_later
from seisloc_tui.plugin import Batch, Bools, Differences, Floats, ForwardModel, Ints, Solution, group_median

Locate: TypeAlias = Callable[[Batch], Solution]
# From a batch and its first locations to the picks that must go, by reason.
Rule: TypeAlias = Callable[[Batch, Solution], Mapping[str, Bools]]

P_CALLED_S = "called S, but it arrives with the P wave: pick the S again, or switch it off"
# An S-P time is suspect below these shares of the predicted one and of the event's median. The second catches
# a false S that has pulled the first location to its station.
SUSPECT_OF_PREDICTED, SUSPECT_OF_MEDIAN = 0.5, 0.2
# It is false below this share of what the P travel time implies. No rock is near: it would take Vp/Vs under 1.25.
FALSE_SHARE = 1 / 3
FEWEST_FOR_A_LINE = 5


class Vetted:
    """First locations, and the picks that a rule leaves. An event that loses a pick is located and judged again.

    `unwanted` gives picks that go from the outset, by reason. `hypocentres` is NaN for an event that `locate` failed,
    and `failures` has its message.
    """

    def __init__(
        self, batch: Batch, locate: Locate, rule: Rule, unwanted: Mapping[str, Bools] | None = None
    ) -> None:
        batch = replace(batch, differences=Differences())
        self.kept: Bools = np.ones(len(batch.picks), bool)
        self.hypocentres: Floats = np.empty((len(batch), 4))
        self.failures: dict[int, str] = {}
        self._aside: dict[str, Bools] = defaultdict(lambda: np.zeros(len(batch.picks), bool))
        for reason, faulty in (unwanted or {}).items():
            self._set_aside(np.flatnonzero(faulty), reason)
        events = np.arange(len(batch))
        while len(events):
            rows, before = batch.pick_rows(events), self.kept.copy()
            some = Ordered(batch.take(events), self.kept[rows])
            events, rows, first = events[some.events], rows[some.pick_rows], locate(some.batch)
            self.hypocentres[events] = hypocentres_of(first)
            self.failures |= {
                int(events[each]): first.messages[each] for each in np.flatnonzero(first.failed).tolist()
            }
            for reason, faulty in rule(some.batch, first).items():
                self._set_aside(rows[faulty], reason)
            events = np.unique(batch.picks.event[before & ~self.kept])

    def _set_aside(self, rows: Ints, reason: str) -> None:
        self._aside[reason][rows[self.kept[rows]]] = True
        self.kept[rows] = False

    def explain(self, solution: Solution, among: Bools | bool = True) -> None:
        """Give the picks that were set aside, or some of them, their reasons."""
        for reason, aside in self._aside.items():
            solution.reject(aside & among, reason)


def hypocentres_of(solution: Solution) -> Floats:
    """x, y, depth and time of each event; NaN where it failed."""
    found = np.column_stack([solution.x, solution.y, solution.depth_km, solution.time_s])
    return np.where(solution.failed[:, None], np.nan, found)


def p_called_s(batch: Batch, rough: Solution, forward: ForwardModel, locate: Locate) -> Bools:
    """The S picks that are really the P wave picked again, as automatic pickers do near the source.

    A robust loss misses them, because a shallower source fits them nearly as well as the truth fits the rest.
    `rough` only names the suspects. Each is judged where `locate` puts its event without them.
    """
    picks, false = batch.picks, np.zeros(len(batch.picks), bool)
    if not len(s_rows := np.flatnonzero(picks.is_s & ~is_later(picks.phase) & ~rough.failed[picks.event])):
        return false
    lag_s, p_travel_s, s_travel_s, _ = _after_p(batch, rough, forward, s_rows)
    median_s = group_median(picks.event[s_rows], lag_s, len(batch))[picks.event[s_rows]]
    limit_s = np.maximum(SUSPECT_OF_PREDICTED * (s_travel_s - p_travel_s), SUSPECT_OF_MEDIAN * median_s)
    if not len(suspects := s_rows[np.abs(lag_s) < limit_s]):
        return false

    events = np.unique(picks.event[suspects])
    rows, some = batch.pick_rows(events), batch.take(events)
    suspect = np.isin(rows, suspects)
    others = replace(some, picks=some.picks.take(~suspect))
    found = locate(others)
    s_rows = np.flatnonzero(suspect & ~found.failed[some.picks.event])
    lag_s, p_travel_s, s_travel_s, observed_s = _after_p(some, found, forward, s_rows)
    # The origin time is taken as late as its error allows, so that a poor location condemns no pick.
    event, lag_per_s = some.picks.event[s_rows], s_travel_s / p_travel_s - 1
    too_soon = np.abs(lag_s) < FALSE_SHARE * (observed_s - lag_s - found.time_error_s[event]) * lag_per_s
    # Nor may a wrong model: the event's own Wadati line, which is noisier, must at least suspect the pick.
    wadati_travel_s = some.picks.time_s[s_rows] - lag_s - _wadati_origins_s(others)[event]
    too_soon &= ~(np.abs(lag_s) > SUSPECT_OF_PREDICTED * wadati_travel_s * lag_per_s)
    # A short S-P time may also mean that the P pick is really S.
    false[rows[s_rows]] = too_soon & (observed_s < (p_travel_s + s_travel_s) / 2)
    return false


def _wadati_origins_s(batch: Batch) -> Floats:
    """The time at which each event's S-P would be zero, which needs no model. NaN with too few S-P times."""
    p_rows, s_rows = batch.picks.s_minus_p_rows()
    event, p_s = batch.picks.event[p_rows], batch.picks.time_s[p_rows]
    lag_s = batch.picks.time_s[s_rows] - p_s

    def median(values: Floats) -> Floats:
        return group_median(event, values, len(batch))

    slope = median((lag_s - median(lag_s)[event]) / (p_s - median(p_s)[event]))
    enough = (np.bincount(event, minlength=len(batch)) >= FEWEST_FOR_A_LINE) & (slope > 0)
    return np.where(enough, median(p_s - lag_s / slope[event]), np.nan)


def _after_p(
    batch: Batch, solution: Solution, forward: ForwardModel, s_rows: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """For these S picks: the time after the station's P pick, or else after the predicted P; the predicted P and S
    travel times; and the observed travel time."""
    picks = batch.picks
    x, y, depth_km, _ = np.nan_to_num(hypocentres_of(solution)).T[:, picks.event]
    travel_s = forward.rays(x, y, depth_km, picks.station, picks.phase).time_s
    origin_s = group_median(picks.event, picks.time_s - travel_s, len(batch))
    p_travel_s = forward.rays(x[s_rows], y[s_rows], depth_km[s_rows], picks.station[s_rows], P).time_s
    observed_s = (picks.time_s - origin_s[picks.event])[s_rows]
    # Uncorrected, since a wave that is really P has not met the station's S delay.
    clock_s, picked_lag_s = picks.time_s + picks.correction_s, np.full(len(picks), np.nan)
    p, s = picks.s_minus_p_rows()
    picked_lag_s[s] = clock_s[s] - clock_s[p]
    lag_s = np.where(np.isnan(picked_lag_s[s_rows]), observed_s - p_travel_s, picked_lag_s[s_rows])
    return lag_s, p_travel_s, travel_s[s_rows], observed_s
