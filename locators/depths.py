"""The bounds on depth that every method keeps to, and when the picks say too little about depth."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from seisloc_tui.plugin import Bools, Floats, ForwardModel, Ints, Parameters, Solution, parameter

MIN_DEPTH = parameter(
    None, "Shallowest depth; none is the ground at the epicentre", unit="km", ge=-10, le=800
)
MAX_DEPTH = parameter(700.0, "Greatest depth", unit="km", gt=0, le=800)
ON_BOUND_KM = 1e-3
# On a slope, each descent to the ground moves the epicentre, and with it the ground.
GROUND_ROUNDS = 5
UNRESOLVED_KM = 10.0


class DepthBounded(Parameters):
    """A subclass declares the two bounds, as MIN_DEPTH and MAX_DEPTH, where they belong in its form.

    They do not apply to a depth that is held.
    """

    if TYPE_CHECKING:
        fix_depth_km: float | None
        min_depth_km: float | None
        max_depth_km: float

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        if self.min_depth_km is not None and self.min_depth_km >= self.max_depth_km:
            raise ValueError("min_depth_km must be less than max_depth_km")
        return self

    @property
    def depth_settings(self) -> dict[str, Any]:
        """For another method that gives the starting points."""
        return self.model_dump(include={"fix_depth_km", "min_depth_km", "max_depth_km"})

    def shallowest_km(self, forward: ForwardModel, x: ArrayLike, y: ArrayLike) -> Floats:
        """The least depth allowed at each epicentre."""
        if self.min_depth_km is not None:
            return np.full(np.broadcast(x, y).shape, self.min_depth_km)
        return np.minimum(forward.ground_km(x, y), self.max_depth_km)

    def bounded_km(self, forward: ForwardModel, x: ArrayLike, y: ArrayLike, depth_km: ArrayLike) -> Floats:
        """The allowed depth that is nearest to each given one."""
        if self.fix_depth_km is not None:
            return np.full(np.broadcast(x, y).shape, self.fix_depth_km)
        bounded: Floats = np.clip(np.asarray(depth_km), self.shallowest_km(forward, x, y), self.max_depth_km)
        return bounded

    def flag_depths(self, solution: Solution, events: Ints, forward: ForwardModel) -> None:
        """Flag those of the events whose depth is held, or lies on a bound."""
        if self.fix_depth_km is not None:
            solution.flag("depth_fixed", events)
            return
        top_km = self.shallowest_km(forward, solution.x[events], solution.y[events])
        solution.flag("at_surface", events[solution.depth_km[events] < top_km + ON_BOUND_KM])
        solution.flag("at_depth_limit", events[solution.depth_km[events] > self.max_depth_km - ON_BOUND_KM])


def is_depth_unresolved(depth_km: Floats, error_km: Floats) -> Bools:
    """A deep event is allowed a larger error."""
    unresolved: Bools = error_km > np.maximum(UNRESOLVED_KM, depth_km / 2)
    return unresolved
