"""The search of one batch, in groups of events that take equally many samples."""

from __future__ import annotations

import numpy as np

from locators.depths import is_depth_unresolved
from locators.emergence_angle.finishing import finish, mean_where_sound
from locators.emergence_angle.objective import Objective
from locators.emergence_angle.report import angle_tables, cloud_plots, covariances_about
from locators.emergence_angle.sampling import perturbed, sample_posterior
from locators.emergence_angle.starting import Starts
from locators.emergence_angle.velocities import velocity_tables
from seisloc_tui.plugin import Batch, Context, Diagnostic, ForwardModel, Ints, Solution

# An event with many picks has a simple posterior and costly samples, so it gets fewer.
MOST_PICKS, SAMPLES = (16, 32), (1920, 960, 480)
ROUNDS = 6
# A cloud worth fewer even samples than this is drawn again, with more rounds and samples.
FEWEST_EFFECTIVE, MORE_ROUNDS, MORE_SAMPLES = 40.0, 10, 4
RAYS_AT_A_TIME = 150_000
# On normal noise a fit of absolute residuals scatters more than its own posterior says: up to π/2 in variance.
# These factors, for east, north, depth and time, keep both normal and Laplace noise near 95%.
LAPLACE_WIDENING = np.array([1.4, 1.4, 1.1, 1.1])


class Search:
    def __init__(
        self, batch: Batch, objective: Objective, starts: Starts, context: Context, solution: Solution
    ) -> None:  # fmt: skip
        self._batch, self._objective, self._starts, self._context = batch, objective, starts, context
        self._solution, self._parameters = solution, objective.parameters
        self._models: dict[int, ForwardModel] = {}
        self._shown: dict[int, list[Diagnostic]] = {}

    def run(self, events: Ints) -> None:
        counts = self._objective.readings.counts[events]
        samples = np.take(SAMPLES, np.searchsorted(MOST_PICKS, counts))
        if self._parameters.samples:
            samples[:] = self._parameters.samples
        for size in np.unique(samples).tolist():
            thin = self._locate_all(events[samples == size], size, ROUNDS)
            # Sampled velocities thin every cloud, and more hypocentres would not mend that.
            if not self._parameters.velocity_spread:
                self._solution.flag("not_converged", self._locate_all(thin, MORE_SAMPLES * size, MORE_ROUNDS))
        self._solution.diagnostics += [each for event in sorted(self._shown) for each in self._shown[event]]
        self._flag_depths(events)

    def _locate_all(self, events: Ints, samples: int, rounds: int) -> Ints:
        """Returns those whose cloud came out thin."""
        if not len(events):
            return events
        rays = int(self._objective.readings.counts[events].sum()) * samples // rounds
        groups = np.array_split(events, min(-(-rays // RAYS_AT_A_TIME), len(events)))
        return np.concatenate([self._locate(group, samples, rounds) for group in groups])

    def _model(self, number: int) -> ForwardModel:
        """Every event tries the same models, which depend on the seed alone."""
        forward, spread = self._context.forward, self._parameters.velocity_spread
        if spread and number not in self._models:
            self._models[number] = perturbed(forward, spread, self._context.rng(f"model {number}"))
        return self._models.get(number, forward)

    def _locate(self, events: Ints, samples: int, rounds: int) -> Ints:
        objective, starts, solution = self._objective.take(events), self._starts.take(events), self._solution
        event_ids = [self._batch.event_ids[event] for event in events]
        rngs = [self._context.rng(event_id) for event_id in event_ids]
        cloud = sample_posterior(
            objective, starts, samples, rounds, rngs, self._model, self._context.progress
        )

        point, origin_s = np.empty((len(events), 3)), np.empty(len(events))
        tables: dict[str | None, list[Diagnostic]] = {event_id: [] for event_id in event_ids}
        for some, best, fitted in finish(objective, starts, cloud):
            if self._parameters.takes_mean:
                best = mean_where_sound(fitted, starts, cloud, best)
            point[some], origin_s[some] = best, fitted.scores(best[None]).origin_s[0]
            named = [event_ids[each] for each in some]
            found = [*angle_tables(fitted, best, named)]
            if self._parameters.velocity_spread:
                found += velocity_tables(fitted, best, named, cloud, some, objective.forward.model)
            for table in found:
                tables[table.event_id].append(table)

        solution.x[events], solution.y[events] = objective.forward.move(*starts.centre.T, *point[:, :2].T)
        solution.depth_km[events], solution.time_s[events] = point[:, 2], origin_s
        covariance = covariances_about(cloud, point, origin_s, starts, rngs)
        if objective.power == 1:
            covariance *= LAPLACE_WIDENING
        solution.set_covariance(covariance, events=events)
        for row, (event, event_id) in enumerate(zip(events.tolist(), event_ids, strict=True)):
            kept = self._parameters.cloud_points
            self._shown[event] = [*cloud_plots(cloud, row, point[row], event_id, kept)] if kept else []
            self._shown[event] += tables[event_id]
        return events[cloud.effective < FEWEST_EFFECTIVE]

    def _flag_depths(self, events: Ints) -> None:
        solution, starts = self._solution, self._starts.take(events)
        self._parameters.flag_depths(solution, events, self._context.forward)
        if self._parameters.fix_depth_km is not None:
            return
        depth_km, error_km = solution.depth_km[events], solution.depth_error_km[events]
        solution.flag("depth_unresolved", events[is_depth_unresolved(depth_km, error_km)])
        # The prior may end above max_depth_km.
        solution.flag("at_depth_limit", events[depth_km >= starts.most[:, 2]])
