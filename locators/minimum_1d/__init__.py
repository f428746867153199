"""The minimum 1-D model (Yan et al., after Kissling): hypocentres, velocities and corrections together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from locators.minimum_1d import report
from locators.minimum_1d.appraisal import (
    EQUAL_FIT_IN_A_CLUSTER,
    Appraisal,
    appraise,
    depth_spread_km,
    misfits,
    shift_test,
)
from locators.minimum_1d.fitting import Problem, State, weigh
from locators.minimum_1d.inversion import Inversion, Inverter, hypocentres_of, locate_singly
from locators.minimum_1d.layering import Start, held_layers, subdivided, varied, with_named_refractors
from locators.minimum_1d.parameters import PRESETS, Minimum1dParameters
from locators.minimum_1d.selection import FEWEST_EVENTS, Selection, select
from seisloc_tui.plugin import (
    PHASES,
    Batch,
    CannotLocate,
    Context,
    JointLocator,
    Need,
    Solution,
    Survey,
    hookimpl,
)

WELL_SAMPLED_RAYS = 100
GIVEN = "given"
MANY_AT_SURFACE = 0.1


class Minimum1d(JointLocator[Minimum1dParameters]):
    name = "minimum-1d"
    summary = "Hypocentres, layer velocities and station corrections together, as VELEST does"
    reference = "Yan, Wan, Huang, Li, Cui and Gao (2017), after Kissling et al. (1994)"
    needs = (Need.MANY_EVENTS,)
    parameters = Minimum1dParameters
    presets = PRESETS
    rank = 20

    def prepare(self, parameters: Minimum1dParameters, survey: Survey) -> Minimum1dParameters:
        if survey.events < FEWEST_EVENTS:
            raise CannotLocate(
                f"too few events: it has {survey.events}, and needs {FEWEST_EVENTS} at the very least. Select more, "
                "or use geiger"
            )
        if wrong := [layer for layer in parameters.fixed_layers if not 1 <= layer <= len(survey.model)]:
            raise CannotLocate(
                f"fixed_layers names layer {wrong[0]}. Give numbers from 1 to {len(survey.model)}"
            )
        return parameters

    def locate(self, batch: Batch, parameters: Minimum1dParameters, context: Context) -> Solution:
        selection = select(batch, parameters, context)
        trial = selection.for_search(parameters.search_events)
        tried = _try_starts(trial, _starts(batch, parameters, context), parameters, context)
        if parameters.varied_starts and _none_agree(trial, tried):
            further = varied(tried[0].unknowns.start, 2 * parameters.varied_starts, at_depth=True)
            tried += _try_starts(trial, list(further), parameters, context)
        best = _choose(trial, tried)
        spread_km = depth_spread_km(trial.problem, tried, trial.is_small_cluster)
        best = _refine(trial.problem, best, tried, context)
        final = best if trial is selection else _invert_all(selection, best, context)

        context.progress(0.85, "appraising the result")
        appraisal = appraise(selection.problem, final, context)
        solution = _relocate_unselected(batch, selection, final, context)
        _take_hypocentres(solution, batch, selection, final, appraisal, spread_km)
        solution.model = final.state.model
        solution.corrections = report.solved_corrections(selection.problem, final, appraisal)
        solution.diagnostics += [
            *report.describe_models(trial.problem, tried, best, final),
            report.describe_layers(tried, final, appraisal),
            report.describe_corrections(solution.corrections),
        ]
        if parameters.shift_test_km:
            context.progress(0.9, "shift test")
            solution.diagnostics += report.describe_shifts(shift_test(trial.problem, best, context))
        formal_km = report.Z95 * appraisal.common_depth_km
        if warning := report.trade_off_warning(selection, final, spread_km, formal_km):
            solution.warnings.append(warning)
            solution.flag("depth_trades_off")
        solution.figures |= {
            "starting_rms_s": tried[0].rms_s[0],
            "final_rms_s": final.rms_s[-1],
            "events_inverted": len(selection.events),
        }
        if solution.flags.get("at_surface", np.zeros(1)).mean() > MANY_AT_SURFACE:
            solution.warnings.append(
                "Many events ended at the surface, which a thick top layer tends to cause. Give the starting model "
                "thinner layers near the top, or raise subdivisions."
            )
        if not final.converged:
            solution.flag("not_converged", selection.events)
            solution.warnings.append("The inversion was still moving when it stopped. Raise max_iterations.")
        return solution


def _starts(batch: Batch, parameters: Minimum1dParameters, context: Context) -> list[Start]:
    phases = {PHASES[code] for code in np.unique(batch.picks.phase)}
    models = {GIVEN: context.forward.model} | {
        name: context.models[name] for name in parameters.starting_models
    }
    starts: list[Start] = []
    for name, model in models.items():
        if phases & {"Pn", "Sn"} and model.moho is None:
            raise CannotLocate(
                f"the starting model {name} has no Moho for the Pn and Sn picks. Label a layer moho"
            )
        model = with_named_refractors(model, conrad=bool(phases & {"Pb", "Sb"}))
        fixed = held_layers(model, parameters.fixed_layers, not parameters.solve_velocities)
        if all(model != start.model for start in starts):
            starts.append(Start(name, model, fixed, parameters.slow_layers, model))
    return starts + ([] if starts[0].fixed.all() else list(varied(starts[0], parameters.varied_starts)))


def _try_starts(
    trial: Selection, starts: list[Start], parameters: Minimum1dParameters, context: Context
) -> list[Inversion]:
    problem = trial.problem
    finished: list[str] = []

    def invert(start: Start) -> Inversion:
        state = State(start.first, trial.given_delays_s, trial.hypocentres)
        if start.name != GIVEN:
            state = _located_in(problem, state, parameters, context)
        inversion = Inverter(problem, trial.unknowns(start, parameters), context).invert(state)
        finished.append(start.name)
        context.progress(
            0.1 + 0.4 * len(finished) / len(starts), f"start {len(finished)} of {len(starts)} done"
        )
        return inversion

    return context.map(invert, starts)


def _none_agree(trial: Selection, tried: list[Inversion]) -> bool:
    """Whether the best fit was reached only once, so that a better one may well have been missed."""
    misfit = np.sort(misfits(trial.problem, tried))
    return len(tried) > 1 and bool(misfit[1] > (1 + EQUAL_FIT_IN_A_CLUSTER) * misfit[0])


def _choose(trial: Selection, tried: list[Inversion]) -> Inversion:
    """The lowest misfit. A small cluster fits many models about equally, and there the analyst's own comes first."""
    misfit = misfits(trial.problem, tried)
    slack = (
        EQUAL_FIT_IN_A_CLUSTER if trial.is_small_cluster and tried[0].unknowns.parameters.least_gain else 0
    )
    return tried[int(np.argmax(misfit <= (1 + slack) * misfit.min()))]


def _located_in(problem: Problem, state: State, parameters: Minimum1dParameters, context: Context) -> State:
    found = locate_singly(problem.corrected(state), state.model, context, parameters)
    hypocentres = np.where(found.failed[:, None], state.hypocentres, hypocentres_of(found))
    return replace(state, hypocentres=hypocentres)


def _refine(problem: Problem, best: Inversion, tried: list[Inversion], context: Context) -> Inversion:
    """Try slow layers, then finer ones, adding each attempt to `tried`. Returns the one to keep."""
    parameters = best.unknowns.parameters

    def attempt(start: Start | None, current: Inversion) -> Inversion:
        if start is None:
            return current
        context.progress(0.5 + 0.05 * len(tried) / 3, start.name)
        inverter = Inverter(problem, replace(current.unknowns, start=start), context)
        tried.append(inverter.invert(replace(current.state, model=start.first), settled=True))
        before, after = misfits(problem, [current, tried[-1]])
        # Schwarz's criterion keeps noise from paying for more freedom in a small data set.
        freedom = 2 * max(len(start.first) - len(current.state.model), 1)
        price = parameters.least_gain and max(
            parameters.least_gain * before, freedom * np.log(len(problem.weight))
        )
        return tried[-1] if before - after > price else current

    start = best.unknowns.start
    if parameters.slow_layers == "auto" and not start.fixed.all():
        best = attempt(
            replace(start, name=f"{start.name}, slow layers", slow_layers="allow", first=best.state.model),
            best,
        )
    for _ in range(parameters.subdivisions):
        crossings = Inverter(problem, best.unknowns, context).normal_equations(best.state, best.loss)[2]
        sampled = crossings.sum(axis=1) >= WELL_SAMPLED_RAYS
        coarse, best = (
            best,
            attempt(subdivided(best.unknowns.start, best.state.model, sampled, f"{best.name}, halved"), best),
        )
        if best is coarse:
            break
    return best


def _invert_all(selection: Selection, best: Inversion, context: Context) -> Inversion:
    """Carry the search's answer over to every selected event."""
    context.progress(0.65, f"inverting all {len(selection.events)} selected events")
    problem, parameters = selection.problem, best.unknowns.parameters
    unknowns = selection.unknowns(replace(best.unknowns.start, name="all events"), parameters)
    state = _located_in(problem, replace(best.state, hypocentres=selection.hypocentres), parameters, context)
    return Inverter(problem, unknowns, context).invert(state, reseed=False)


def _relocate_unselected(batch: Batch, selection: Selection, final: Inversion, context: Context) -> Solution:
    solution, parameters = Solution(batch), final.unknowns.parameters
    if len(others := np.setdiff1d(np.arange(len(batch)), selection.events)):
        rest = batch.take(others)
        picks = rest.picks
        delay_s = final.state.delays_s[selection.site[picks.station], picks.is_s.astype(int)]
        rest = replace(rest, picks=picks.replace(time_s=picks.time_s + picks.correction_s - delay_s))
        weighting = "robust" if parameters.robust else "plain"
        found = locate_singly(rest, final.state.model, context, parameters, weighting=weighting)
        solution.adopt(others, found, batch.pick_rows(others))
        solution.flag("not_in_inversion", others)
    return solution


def _take_hypocentres(
    solution: Solution,
    batch: Batch,
    selection: Selection,
    final: Inversion,
    appraisal: Appraisal,
    spread_km: float,
) -> None:
    events, problem, rows = selection.events, selection.problem, batch.pick_rows(selection.events)
    solution.x[events], solution.y[events], solution.depth_km[events], solution.time_s[events] = (
        final.state.hypocentres.T
    )
    covariance = appraisal.hypocentre_covariance.copy()
    solved_s = final.state.delays_s[:, 0][final.unknowns.column[:, 0] >= 0]
    if selection.is_small_cluster and len(solved_s):
        # Site delays of this size leave so much tilt by chance, and nothing tells it from a shift of the cluster.
        speed = final.state.model.vp[final.state.model.layer_at(final.state.hypocentres[:, 2])].mean()
        covariance[:, [0, 1], [0, 1]] += 2 * solved_s.var() / len(solved_s) * speed**2
    if problem.free_depth:
        covariance[:, 2, 2] += (spread_km / 2) ** 2
        solution.flag("at_surface", events[final.state.hypocentres[:, 2] <= problem.top_km + 1e-3])
    else:
        solution.flag("depth_fixed", events)
    solution.set_covariance(covariance, events=events)
    unresolved = solution.depth_error_km[events] > np.maximum(10, solution.depth_km[events] / 2)
    solution.flag("depth_unresolved", events[unresolved])
    trust = weigh(problem, final.residual_s, final.loss)[0]
    solution.weight[rows] *= np.sqrt(trust)
    solution.reject(rows[trust == 0], "outlier, far from the joint fit: check its time and phase")
    solution.reject(
        rows[problem.weight == 0],
        "far from the starting travel times: check it, and the station's coordinates",
    )
    starved = problem.by_event((trust * problem.weight > 0).astype(float)) < 3 + problem.free_depth
    solution.fail(
        events[starved], "too few of its picks agree with the joint fit: check their times and stations"
    )


@hookimpl
def seisloc_locators() -> list[Minimum1d]:
    return [Minimum1d()]
