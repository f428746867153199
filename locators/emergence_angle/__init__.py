"""Monte Carlo location from arrival times and apparent emergence angles (He, Wang and Zhang)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from locators.emergence_angle.objective import Objective
from locators.emergence_angle.parameters import PRESETS, EmergenceAngleParameters, split_correction
from locators.emergence_angle.readings import Readings, gather_readings
from locators.emergence_angle.report import ANGLE_TABLE, summarize_angles
from locators.emergence_angle.search import Search
from locators.emergence_angle.starting import find_starts
from locators.emergence_angle.velocities import VELOCITY_TABLE, summarize_velocities
from locators.misses import GROSS_REASON, is_gross, misses_s
from locators.stacked import distinct_counts
from seisloc_tui.plugin import (
    LATER_PHASES,
    Batch,
    CannotLocate,
    Context,
    Diagnostic,
    Floats,
    IndependentLocator,
    Solution,
    Stations,
    Survey,
    Table,
    counted,
    hookimpl,
)

FEWEST_STATIONS = 3
GET_ANGLES = "Measure them with `seisloc angles`, or give the picks an emergence_deg column"
AVERAGE_ANGLES = (
    "The times are 3-D, but the rays' angles at the stations are those of the model's 1-D average. Where the model "
    "bends rays under a station, give that station angle_corrections."
)


class EmergenceAngle(IndependentLocator[EmergenceAngleParameters]):
    name = "emergence-angle"
    summary = "Monte Carlo search on times and P emergence angles; sharper depths without a near station"
    reference = "He, Wang and Zhang (2014), on the Gaoyou-Baoying sequence"
    parameters = EmergenceAngleParameters
    presets = PRESETS
    later_phases = LATER_PHASES
    rank = 50
    batch_size = 200

    def prepare(self, parameters: EmergenceAngleParameters, survey: Survey) -> EmergenceAngleParameters:
        if parameters.require_angles and not survey.emergence_angles:
            raise CannotLocate(
                f"it needs emergence angles, and no pick has one. {GET_ANGLES}. "
                "To search on times alone, set require_angles=false"
            )
        if parameters.velocity_spread and survey.model.grid:
            raise CannotLocate(
                "it can sample the velocities of layers, and not of a 3-D model. Set velocity_spread=0, "
                "or choose a 1-D model"
            )
        return parameters

    def locate(self, batch: Batch, parameters: EmergenceAngleParameters, context: Context) -> Solution:
        return _locate(batch, parameters, context)

    def summarize(
        self, diagnostics: Sequence[Diagnostic], parameters: EmergenceAngleParameters
    ) -> Iterator[Diagnostic | str]:
        tables = [each for each in diagnostics if isinstance(each, Table)]
        yield from summarize_angles([each for each in tables if each.title == ANGLE_TABLE])
        yield from summarize_velocities([each for each in tables if each.title == VELOCITY_TABLE])


def _locate(batch: Batch, parameters: EmergenceAngleParameters, context: Context) -> Solution:
    """Where picks are grossly wrong it starts afresh without them, so that they leave no trace."""
    solution = Solution(batch)
    _fail_few_stations(solution, batch)
    if not len(events := np.flatnonzero(~solution.failed)):
        return solution
    rows, part = batch.pick_rows(events), batch.take(events)
    sigmas = parameters.model_dump(include={"p_sigma_s", "s_sigma_s"})
    rough = context.locate("geiger", part, **parameters.depth_settings, **sigmas)
    gross = is_gross(misses_s(part, rough, context.forward)[0], rough) & (parameters.objective == "laplace")
    if gross.any():
        solution.reject(rows[gross], GROSS_REASON)
        found = _locate(replace(part, picks=part.picks.take(~gross)), parameters, context)
    else:
        found = _search(part, rough, parameters, context)
    solution.adopt(events, found, rows[~gross])
    return solution


def _search(
    batch: Batch, rough: Solution, parameters: EmergenceAngleParameters, context: Context
) -> Solution:
    solution, forward = Solution(batch), context.forward
    starts = find_starts(batch, rough, parameters, forward)

    corrections_deg = _corrections_deg(batch.stations, parameters, solution)
    hypocentres = np.column_stack([starts.centre, starts.point[:, 2]])
    readings = gather_readings(batch, hypocentres, corrections_deg, parameters, forward)
    _check_readings(solution, readings, parameters)
    if forward.model.grid and len(readings.angled):
        solution.warnings.append(AVERAGE_ANGLES)

    objective = Objective(readings, starts.centre, forward, parameters)
    Search(batch, objective, starts, context, solution).run(np.flatnonzero(~solution.failed))
    return solution


def _fail_few_stations(solution: Solution, batch: Batch) -> None:
    stations = distinct_counts(batch.picks.event, batch.picks.station, len(batch))
    for count in range(FEWEST_STATIONS):
        solution.fail(
            stations == count,
            f"too few picks: usable ones at {counted(count, 'station[s]')}, and it takes {FEWEST_STATIONS}. "
            "Add picks, or use weighted-azimuth, for which one station is enough",
        )


def _check_readings(solution: Solution, readings: Readings, parameters: EmergenceAngleParameters) -> None:
    angles = np.bincount(readings.event, readings.angle_weight > 0)
    solution.note(
        np.unique(readings.event[np.isfinite(readings.angle_deg) & (readings.angle_weight == 0)]),
        "the angles of its S, Pb, Pn or later arrivals were left out: only those of P and Pg tell depth",
    )
    if parameters.fix_depth_km is None:
        solution.fail(
            readings.counts + angles < 4,
            "too few picks: 3 times and no angle, and it takes 4 in all. Add one, or set fix_depth_km",
        )
    if parameters.require_angles:
        solution.fail(
            angles == 0, f"it has no emergence angles of direct P. {GET_ANGLES}, or set require_angles=false"
        )
    elif (bare := (angles == 0) & ~solution.failed).any():
        solution.flag("times_only", bare)
        solution.warnings.append(
            f"Events flagged times_only have no emergence angles, and were located by times alone. {GET_ANGLES}."
        )


def _corrections_deg(stations: Stations, parameters: EmergenceAngleParameters, solution: Solution) -> Floats:
    corrections_deg = np.zeros(len(stations))
    for name, correction_deg in map(split_correction, parameters.angle_corrections):
        named = [
            name in (full.upper(), code.upper())
            for full, code in zip(stations.names, stations.station, strict=True)
        ]
        corrections_deg[named] = correction_deg
        if not any(named):
            solution.warnings.append(f"angle_corrections names {name}, which is no station. Check its code.")
    return corrections_deg


@hookimpl
def seisloc_locators() -> list[EmergenceAngle]:
    return [EmergenceAngle()]
