"""Choosing the picks that take part."""

from __future__ import annotations

from locators.minimum_1d.inversion import locate_singly
from locators.minimum_1d.parameters import Minimum1dParameters
from locators.misses import GROSS_REASON, is_gross, misses_s
from locators.phases import is_among
from locators.vetting import P_CALLED_S, Vetted, p_called_s
from seisloc_tui.plugin import PHASES, Batch, Bools, Context, Solution, VelocityModel

# The phase names that each value of `phases` admits.
ADMITTED = {"all": PHASES, "P": ("P", "Pg", "Pb", "Pn", "PmP", "pPn"), "Pg": ("P", "Pg")}
FAR_REASON = "over far_pick_s from the travel-time curve: check it, and the station's coordinates"


def vet(batch: Batch, model: VelocityModel, parameters: Minimum1dParameters, context: Context) -> Vetted:
    """Locate each event in a model, without the phases that are not wanted and the picks that are plainly wrong."""
    forward = context.forward.with_model(model)
    other_phase = f"not {parameters.phases}: set phases=all to use it"

    def locate(some: Batch) -> Solution:
        return locate_singly(some, model, context, parameters)

    def rule(some: Batch, first: Solution) -> dict[str, Bools]:
        miss_s, rays = misses_s(some, first, forward)
        faults = {P_CALLED_S: p_called_s(some, first, forward, locate)}
        if parameters.phases == "Pg" and model.moho:
            faults[other_phase] = (rays.branch >= model.moho) & ~first.failed[some.picks.event]
        if parameters.far_pick_s:
            return faults | {FAR_REASON: miss_s > parameters.far_pick_s}
        return faults | {GROSS_REASON: is_gross(miss_s, first)}

    return Vetted(
        batch, locate, rule, {other_phase: ~is_among(batch.picks.phase, *ADMITTED[parameters.phases])}
    )
