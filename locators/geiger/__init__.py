"""Geiger's method, solved by Householder reflections (Zhao et al.)."""

from typing import Any

import numpy as np

from locators.geiger.depth import NODE_COLUMNS, NODES_EACH_WAY
from locators.geiger.errors import describe_errors
from locators.geiger.paper import locate_as_published
from locators.geiger.parameters import PRESETS, GeigerParameters
from locators.geiger.search import EVENT, Arrays, Settings, locate_events
from locators.s_minus_p import crustal_velocities, estimate_from_s_minus_p
from locators.stacked import distinct_counts
from seisloc_tui.plugin import (
    Batch,
    CannotLocate,
    Context,
    Floats,
    ForwardModel,
    IndependentLocator,
    Solution,
    Survey,
    hookimpl,
    interval_factor,
)

PAPER_S_WEIGHT = 0.75
START_DEPTH_KM = 8.0
FEWEST_STATIONS = 3


class Geiger(IndependentLocator[GeigerParameters]):
    name = "geiger"
    summary = "One event at a time from arrival times; needs no start, and drops wrong picks"
    reference = "Zhao, Jin, Ren, Wang and Chen, on the 1988 Lingwu sequence"
    parameters = GeigerParameters
    presets = PRESETS
    rank = 10
    batch_size = 2000
    compiled = True

    def prepare(self, parameters: GeigerParameters, survey: Survey) -> GeigerParameters:
        if (
            parameters.fix_depth or parameters.fix_epicentre or parameters.fix_time
        ) and not survey.catalogued:
            raise CannotLocate("the values to hold come from the events table. Give one with --events FILE")
        return parameters

    def locate(self, batch: Batch, parameters: GeigerParameters, context: Context) -> Solution:
        weight = np.array(batch.picks.weight)
        if parameters.weighting == "paper":
            weight[batch.picks.is_s] *= PAPER_S_WEIGHT
        solution = _solve(batch, weight, parameters, context.forward)
        if parameters.max_distance_km is None:
            return solution
        picks, at = batch.picks, batch.picks.event
        rays = context.forward.rays(solution.x[at], solution.y[at], 0.0, picks.station, 0)
        far = rays.distance_km > parameters.max_distance_km
        solution = _solve(batch, np.where(far, 0, weight), parameters, context.forward)
        starved = solution.failed & (batch.sum_by_event(far) > 0)
        solution.fail(starved, "too few picks lie within max_distance_km: raise it")
        solution.reject(far, "beyond max_distance_km: raise it to use this pick")
        return solution


def _solve(batch: Batch, weight: Floats, parameters: GeigerParameters, forward: ForwardModel) -> Solution:
    picks, solution = batch.picks, Solution(batch)
    settings = _settings(parameters)
    _fail_unsolvable(solution, batch, weight, parameters, settings)
    chosen = np.flatnonzero(~solution.failed)
    events = np.zeros(len(batch), EVENT)
    events["first"], events["stop"], events["rivals"] = batch.offsets[:-1], batch.offsets[1:], np.nan
    events["stated"] = batch.sum_by_event(np.isnan(picks.uncertainty_s)) == 0
    if not len(chosen):
        return solution
    events["starts"] = _starts(batch, parameters, forward)
    events = events[chosen]

    most = int(np.diff(batch.offsets).max())
    arrays = Arrays(
        rays=forward.ray_records(picks.station, picks.phase),
        observed_s=np.array(picks.time_s),
        weight=weight / picks.sigma_s(parameters.p_sigma_s, parameters.s_sigma_s),
        ground_km=-batch.stations.elevation_m[picks.station] / 1000,
        residual_s=np.zeros(len(picks)),
        trust=np.zeros(len(picks)),
        system=np.zeros((5, most + 4)),
        nodes=np.zeros((2 * NODES_EACH_WAY, NODE_COLUMNS)),
        scratch=np.zeros(most),
    )
    if parameters.weighting == "paper":
        taper = (parameters.taper_near_km, parameters.taper_far_km, parameters.residual_floor_s)
        locate_as_published(forward.medium, arrays, settings, events, *taper, np.zeros(most))
        solution.reject(arrays.trust == 0, "residual above twice the median: check the pick")
        solution.reject(
            arrays.rays["distance_km"] >= parameters.taper_far_km, "beyond taper_far_km: raise it"
        )
    else:
        locate_events(forward.medium, arrays, settings, events)
        solution.reject(arrays.trust == 0, "outlier, far from the other picks' fit: check its time and phase")
    solution.weight = weight * np.sqrt(arrays.trust)

    solution.x[chosen], solution.y[chosen], solution.depth_km[chosen], solution.time_s[chosen] = events[
        "point"
    ].T
    kept = batch.sum_by_event(solution.weight > 0)[chosen]
    sound = np.isfinite(events["triangle"]).all(axis=(1, 2)) & (kept >= max(_unknowns(settings), 1))
    solution.fail(
        chosen[~sound], "too few picks agree, or lie within reach, to fix a hypocentre: check the picks"
    )
    describe_errors(solution, chosen[sound], events[sound], settings, forward)
    return solution


def _settings(parameters: GeigerParameters) -> Settings:
    return Settings(
        robust=parameters.weighting == "robust",
        free_epicentre=float(not parameters.fix_epicentre),
        free_depth=float(parameters.fix_depth_km is None and not parameters.fix_depth),
        free_time=float(not parameters.fix_time),
        top_km=np.nan if parameters.min_depth_km is None else parameters.min_depth_km,
        deepest_km=parameters.max_depth_km,
        max_iterations=parameters.max_iterations,
        tolerance_km=parameters.tolerance_km,
        t2=interval_factor(np.maximum(np.arange(200), 1)) ** 2,
    )


def _unknowns(settings: Settings) -> int:
    return int(2 * settings.free_epicentre + settings.free_depth + settings.free_time)


def _fail_unsolvable(
    solution: Solution, batch: Batch, weight: Floats, parameters: GeigerParameters, settings: Settings
) -> None:
    used = weight > 0
    picks = batch.sum_by_event(used).astype(int)
    stations = distinct_counts(batch.picks.event[used], batch.picks.station[used], len(batch))
    needed, needed_stations = max(_unknowns(settings), 1), FEWEST_STATIONS if settings.free_epicentre else 1
    for event in np.flatnonzero((picks < needed) | (stations < needed_stations)).tolist():
        helps = settings.free_depth and picks[event] == needed - 1 and stations[event] >= needed_stations
        solution.fail(
            event,
            f"too few picks: {picks[event]} usable at {stations[event]} stations, and it takes {needed} at "
            f"{needed_stations}. Add picks{', or set fix_depth_km' if helps else ''}",
        )
    if parameters.fix_depth or parameters.fix_epicentre or parameters.fix_time:
        solution.fail(
            ~batch.starts.known, "it is not in the events table, which gives the values to hold: add it"
        )


def _starts(batch: Batch, parameters: GeigerParameters, forward: ForwardModel) -> Any:
    """For each event: under an early station, the S-P estimate, and the events table's hypocentre."""
    picks, stations, given = batch.picks, batch.stations, batch.starts
    starts = np.full((len(batch), 3, 4), np.nan)
    # The second arrival, because the first is the likeliest to be a false trigger.
    span_s = np.ptp(picks.time_s) + 1
    early = np.argsort(picks.event * span_s + picks.time_s, kind="stable")
    early = early[np.clip(np.minimum(batch.offsets[:-1] + 1, batch.offsets[1:] - 1), 0, len(picks) - 1)]
    station = picks.station[early]
    depth_km = np.maximum(forward.sensor_depth_km[station], 0) + START_DEPTH_KM
    starts[:, 0] = np.column_stack(
        [stations.x[station], stations.y[station], depth_km, picks.time_s[early] - 1]
    )

    found = estimate_from_s_minus_p(batch, forward, *crustal_velocities(forward))
    # A negative z² says only that the depth is poorly known; at the surface it could not even move.
    depth_km = np.where(
        found.depth2_km2 > 0, found.depth_km, found.depth_km + np.sqrt(np.abs(found.depth2_km2)) / 2
    )
    estimate = np.column_stack([found.x, found.y, np.minimum(depth_km, 3 * START_DEPTH_KM), found.time_s])
    starts[found.solved, 1] = estimate[found.solved]
    table = np.column_stack([given.x, given.y, np.minimum(given.depth_km, 800), given.time_s])
    starts[given.known, 2] = table[given.known]

    present = np.isfinite(starts[:, :, :1])
    held = np.array([parameters.fix_epicentre] * 2 + [parameters.fix_depth, parameters.fix_time])
    starts = np.where(present & held, table[:, None], starts)
    if parameters.fix_depth_km is not None:
        starts[:, :, 2] = parameters.fix_depth_km
    return starts


@hookimpl
def seisloc_locators() -> list[Geiger]:
    return [Geiger()]
