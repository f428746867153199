"""Geiger's method, solved by Householder reflections (Zhao et al.)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from locators.geiger.convergence import MOST_EVENTS_LISTED, iteration_table, summarize_iterations
from locators.geiger.errors import describe_errors
from locators.geiger.fitting import fit_within_reach
from locators.geiger.parameters import PRESETS, GeigerParameters
from locators.ordering import ordered_rows
from seisloc_tui.plugin import (
    LATER_PHASES,
    Batch,
    Bools,
    CannotLocate,
    Context,
    Diagnostic,
    ForwardModel,
    IndependentLocator,
    Solution,
    Survey,
    counted,
    hookimpl,
)


class Geiger(IndependentLocator[GeigerParameters]):
    name = "geiger"
    summary = "One event at a time from arrival times; needs no start, and drops wrong picks"
    reference = "Zhao, Jin, Ren, Wang and Chen, on the 1988 Lingwu sequence"
    parameters = GeigerParameters
    presets = PRESETS
    later_phases = LATER_PHASES
    rank = 10
    batch_size = 2000
    compiled = True

    def prepare(self, parameters: GeigerParameters, survey: Survey) -> GeigerParameters:
        if parameters.holds_table_values and not survey.catalogued:
            raise CannotLocate("the values to hold come from the events table. Give one with --events FILE")
        if parameters.weighting == "paper" and parameters.iteration_table is None:
            return parameters.model_copy(update={"iteration_table": survey.events <= MOST_EVENTS_LISTED})
        return parameters

    def locate(self, batch: Batch, parameters: GeigerParameters, context: Context) -> Solution:
        rows = ordered_rows(batch, np.arange(len(batch.picks)), batch.picks.time_s)
        found = _solve(replace(batch, picks=batch.picks.take(rows)), parameters, context.forward)
        solution = Solution(batch)
        solution.adopt(np.arange(len(batch)), found, rows)
        return solution

    def summarize(
        self, diagnostics: Sequence[Diagnostic], parameters: GeigerParameters
    ) -> Iterator[Diagnostic]:
        return summarize_iterations(diagnostics)


def _solve(batch: Batch, parameters: GeigerParameters, forward: ForwardModel) -> Solution:
    solution = Solution(batch)
    (events, solution.weight), far = fit_within_reach(batch, parameters, forward)
    solution.x, solution.y, solution.depth_km, solution.time_s = events["point"].T.copy()
    _give_reasons(solution, batch, far, np.isfinite(events["triangle"]).all(axis=(1, 2)), parameters)

    located = np.flatnonzero(~solution.failed)
    describe_errors(solution, located, events[located], parameters, forward)
    if parameters.weighting == "paper" and parameters.iteration_table and len(located):
        solution.diagnostics.append(
            iteration_table(batch, solution, events["iterations"], parameters.free, forward)
        )
    return solution


def _give_reasons(
    solution: Solution, batch: Batch, far: Bools, solved: Bools, parameters: GeigerParameters
) -> None:
    """For each pick that has no weight, and each event that has no answer. A later reason replaces an earlier."""
    solution.reject(
        solution.weight == 0,
        "residual above twice the median: check the pick"
        if parameters.weighting == "paper"
        else "outlier, far from the other picks' fit: check its time and phase",
    )
    failed = ~solved | (batch.sum_by_event(solution.weight > 0) < parameters.fewest_picks)
    solution.fail(failed, "too few picks agree, or lie within reach, to fix a hypocentre: check the picks")
    if far.any():
        limit = "max_distance_km" if parameters.reach_km == parameters.max_distance_km else "taper_far_km"
        solution.reject(far, f"beyond {limit}: raise it to use this pick")
        solution.fail(
            failed & (batch.sum_by_event(far) > 0),
            f"too few picks lie within {limit}: raise it, or check the stations' coordinates",
        )

    needed, needed_stations = parameters.fewest_picks, parameters.fewest_stations
    for event in np.flatnonzero(failed).tolist():
        station = batch.picks.station[batch.offsets[event] : batch.offsets[event + 1]]
        picks, stations = len(station), len(set(station.tolist()))
        if picks < needed or stations < needed_stations:
            helps = parameters.frees_depth and picks == needed - 1 and stations >= needed_stations
            solution.fail(
                event,
                f"too few picks: {picks} usable at {counted(stations, 'station[s]')}, and it takes {needed} at "
                f"{needed_stations}. Add picks{', or set fix_depth_km' if helps else ''}",
            )
    if parameters.holds_table_values:
        solution.fail(
            ~batch.starts.known, "it is not in the events table, which gives the values to hold: add it"
        )


@hookimpl
def seisloc_locators() -> list[Geiger]:
    return [Geiger()]
