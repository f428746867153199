"""Double-difference relocation (Waldhauser and Ellsworth, 2000)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locators.double_difference.errors import quick_covariances, resampled_covariances
from locators.double_difference.linking import CATALOGUE, Links, link_events
from locators.double_difference.parameters import DoubleDifferenceParameters
from locators.double_difference.relocation import KINDS, Relocation, relocate
from locators.double_difference.starting import find_starts
from locators.ordering import Ordered
from locators.signs import with_sound_sign
from locators.vetting import hypocentres_of
from seisloc_tui.plugin import (
    LATER_PHASES,
    Batch,
    CannotLocate,
    Context,
    Diagnostic,
    Differences,
    Floats,
    JointLocator,
    Need,
    Plot,
    Series,
    Solution,
    Survey,
    Table,
    counted,
    group_median,
    hookimpl,
)

FEWEST_RESAMPLES = 10
# A pick or an event whose differential times keep less robust weight than this has lost them.
LEAST_WEIGHT = 0.05


class DoubleDifference(JointLocator[DoubleDifferenceParameters]):
    name = "double-difference"
    summary = "Relative positions within clusters, from catalogue and correlation differential times"
    reference = "Waldhauser and Ellsworth (2000)"
    needs = (Need.MANY_EVENTS,)
    parameters = DoubleDifferenceParameters
    later_phases = LATER_PHASES
    rank = 30

    def prepare(self, parameters: DoubleDifferenceParameters, survey: Survey) -> DoubleDifferenceParameters:
        if parameters.data == "correlation" and not survey.differential_times:
            raise CannotLocate(
                "there are no correlation times. Give --differential-times FILE, or set data=catalogue"
            )
        if 0 < parameters.resamples < FEWEST_RESAMPLES:
            few = counted(parameters.resamples, "resample[s] [is|are] too few")
            raise CannotLocate(f"{few}. Give {FEWEST_RESAMPLES} or more, or 0")
        return parameters

    def locate(self, batch: Batch, parameters: DoubleDifferenceParameters, context: Context) -> Solution:
        if parameters.data == "catalogue":
            batch = replace(batch, differences=Differences())
        batch, warnings = with_sound_sign(batch, context.forward, parameters.flip_sign, parameters.check_sign)
        context.progress(0.02, "finding starting points")
        starts = find_starts(batch, parameters, context)
        ordered = Ordered(batch, starts.vetted.kept)
        start = starts.hypocentres[ordered.events]
        if starts.replaced:
            # Single locations scatter too much to tell neighbours well, so the events are linked again.
            first = _relocated(ordered.batch, start, parameters.model_copy(update={"resamples": 0}), context)
            start = np.where(first.failed[:, None], start, hypocentres_of(first))
        solution = ordered.restored(_relocated(ordered.batch, start, parameters, context))
        starts.explain(solution)
        solution.warnings += warnings
        return solution


def _relocated(
    batch: Batch, start: Floats, parameters: DoubleDifferenceParameters, context: Context
) -> Solution:
    """`start` is NaN for an event that has none."""
    solution = Solution(batch)
    solution.failed |= np.isnan(start).any(axis=1)
    start = np.nan_to_num(start)
    context.progress(0.1, "linking neighbours")
    links = link_events(batch, start, ~solution.failed, parameters, context)
    enough = counted(parameters.min_links, "pick[s] or correlation time[s]")
    reach = f"within {parameters.max_separation_km:g} km shares {enough}"
    cure = "Raise max_separation_km or max_distance_km, lower min_links, or use geiger"
    if not len(links.pair):
        raise CannotLocate(f"no events link: no pair {reach}. {cure}")
    solution.fail(~solution.failed & (links.cluster < 0), f"no link: no event {reach} with it. {cure}")

    result = relocate(links, start, parameters, context)
    solution.x, solution.y, solution.depth_km, solution.time_s = result.hypocentres.T
    _weigh_picks(solution, links, result)
    _set_clocks(solution, batch, links, context)
    _describe_errors(solution, links, result, parameters, context)
    solution.diagnostics += _diagnostics(batch, links, result, solution, context)
    solution.figures |= {name: values[-1] for name, values in result.history.items() if "step" not in name}
    solution.figures["clusters"] = int(links.cluster.max()) + 1
    return solution


def _weigh_picks(solution: Solution, links: Links, result: Relocation) -> None:
    """A pick keeps the mean robust weight of its differential times, as a share of that of its event's best pick."""
    rays = len(links.ray_event)
    ends = [links.kind * np.int64(rays) + each for each in (links.ray_a, links.ray_b)]
    total, uses = (
        np.sum([np.bincount(each, weights, 2 * rays) for each in ends], axis=0).reshape(2, rays)
        for weights in (result.weights.robust, None)
    )
    robust = np.where(uses > 0, total / np.maximum(uses, 1), -1)
    of_ray, best = (
        np.where(uses[CATALOGUE] > 0, robust[CATALOGUE], robust.max(axis=0)),
        np.zeros(len(links.cluster)),
    )
    np.maximum.at(best, links.ray_event, of_ray)
    of_pick = (of_ray / np.maximum(best, LEAST_WEIGHT)[links.ray_event])[links.ray_of_pick]
    solution.weight *= np.maximum(of_pick, 0)
    solution.reject(
        of_pick < 2 * LEAST_WEIGHT, "outlier: its differential times are beyond the cut-offs. Check the pick"
    )
    solution.reject(of_pick < 0, "in no link: no linked neighbour shares it within max_links")
    kept = np.bincount(links.ray_event, robust.max(axis=0) >= LEAST_WEIGHT, len(links.cluster))
    solution.fail(
        ~solution.failed & (kept < 4),
        "no link is left: its differential times are beyond the cut-offs. Check its picks, or widen the cut-offs",
    )


def _set_clocks(solution: Solution, batch: Batch, links: Links, context: Context) -> None:
    """Shift each cluster's origin times together to fit its picks, since a start may come from another model."""
    picks = batch.picks.take((solution.weight > 0) & ~solution.failed[batch.picks.event])
    x, y, depth_km, time_s = np.array([solution.x, solution.y, solution.depth_km, solution.time_s])[
        :, picks.event
    ]
    residual_s = (
        picks.time_s - time_s - context.forward.rays(x, y, depth_km, picks.station, picks.phase).time_s
    )
    late_s = group_median(links.cluster[picks.event], residual_s, int(links.cluster.max()) + 1)
    solution.time_s = solution.time_s + np.nan_to_num(late_s)[links.cluster]


def _describe_errors(
    solution: Solution,
    links: Links,
    result: Relocation,
    parameters: DoubleDifferenceParameters,
    context: Context,
) -> None:
    resamples = parameters.resamples
    covariance = (
        resampled_covariances(links, result, resamples, context) if resamples else quick_covariances(result)
    )
    if parameters.fix_depth_km is not None:
        covariance[:, 2] = covariance[:, :, 2] = 0
    solution.set_covariance(covariance, resamples or np.inf)
    solution.flag("relative_errors")
    parameters.flag_depths(solution, np.flatnonzero(~solution.failed), context.forward)
    reach_km = np.fmax(solution.ellipse_major_km, solution.depth_error_km)
    solution.flag("not_converged", result.last_step_km > np.maximum(reach_km, 0.05))
    # With this much of its variance left, depth rests on the start more than on the data.
    solution.flag(
        "depth_unresolved",
        quick_covariances(result)[:, 2, 2] * result.damping[:, 2] * (covariance[:, 2, 2] > 0) > 0.5,
    )


def _diagnostics(
    batch: Batch, links: Links, result: Relocation, solution: Solution, context: Context
) -> Iterator[Diagnostic]:
    history, kept = result.history, ~solution.failed
    steps = np.arange(len(history["median_step_km"]))
    kinds = [name for name in KINDS if f"{name}_rms_s" in history]
    yield Plot(
        "RMS by iteration",
        "iteration",
        "weighted RMS (s)",
        [Series(name, steps, history[f"{name}_rms_s"]) for name in kinds],
    )
    yield Table("Iterations", {"iteration": steps, **history})

    x, y = result.hypocentres[kept, 0], result.hypocentres[kept, 1]
    east, north = context.forward.offset_km(*context.forward.centre(x, y), x, y)
    before = Series("start", east - result.drift[kept, 0], north - result.drift[kept, 1], "points")
    clouds = [before, Series("relocated", east, north, "points")]
    yield Plot("Before and after", "east (km)", "north (km)", clouds, equal_aspect=True)

    cluster, linked = links.cluster[links.pair_a][links.pair], links.cluster >= 0
    size = np.bincount(links.cluster[linked])
    clusters = {
        "cluster": np.arange(1, len(size) + 1),
        "events": size,
        **{
            f"{name}_times": np.bincount(cluster[links.kind == KINDS[name]], minlength=len(size))
            for name in kinds
        },
        "mean_shift_km": np.bincount(links.cluster[linked], np.linalg.norm(result.drift[linked, :3], axis=1))
        / size,
    }
    yield Table("Clusters", clusters, note="Each cluster keeps the centroid of its start.")
    members = {"event_id": batch.event_ids, "cluster": np.where(kept, links.cluster + 1, 0)}
    shifts = {f"{name}_km": result.drift[:, axis] for axis, name in enumerate(("east", "north", "down"))}
    yield Table("Events by cluster", members | shifts, note="Cluster 0 holds the events that have no link.")


@hookimpl
def seisloc_locators() -> list[DoubleDifference]:
    return [DoubleDifference()]
