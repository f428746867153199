"""The Monte Carlo search: importance sampling whose proposals close in on the posterior, round by round."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from locators.emergence_angle.objective import Objective, Scores
from locators.emergence_angle.starting import Starts
from locators.phases import with_pinned_refractors
from seisloc_tui.plugin import Floats, ForwardModel, Ints

# Student's t with so few degrees of freedom keeps looking far from where it is centred.
TAILS = 4.0
MODELS_A_ROUND = 5
FEWEST_TO_ADAPT = 12.0
# Velocities on the two sides of an interface that differ by less than this share are one, but for rounding.
JOINED = 1e-3


class Proposal:
    """A multivariate t for each event, over its first `free` unknowns."""

    def __init__(self, centre: Floats, covariance: Floats, free: int) -> None:
        self._centre, self._free = centre[:, None], free
        self._root = np.linalg.cholesky(covariance[:, :free, :free] + 1e-10 * np.eye(free))
        self._inverse = np.linalg.inv(self._root)

    def place(self, draws: Floats) -> Floats:
        points = np.repeat(self._centre, draws.shape[1], axis=1)
        points[..., : self._free] += draws[..., : self._free] @ self._root.mT
        return points

    def density(self, points: Floats) -> Floats:
        away = (points - self._centre)[..., : self._free] @ self._inverse.mT
        shape = (1 + np.einsum("esi,esi->es", away, away) / TAILS) ** (-(TAILS + self._free) / 2)
        density: Floats = shape * np.diagonal(self._inverse, axis1=1, axis2=2).prod(axis=1)[:, None]
        return density


@dataclass(frozen=True)
class Cloud:
    """By event and sample. `weight` is the posterior's, and `effective` how many even samples it is worth.

    Sample i was scored in `forwards[model[i]]`.
    """

    points: Floats
    scores: Scores
    weight: Floats
    effective: Floats
    model: Ints
    forwards: Sequence[ForwardModel]


def sample_posterior(
    objective: Objective, starts: Starts, samples: int, rounds: int, rngs: Sequence[np.random.Generator],
    models: Callable[[int], ForwardModel], check: Callable[[], None],
) -> Cloud:  # fmt: skip
    """Every round's samples count in the end, each weighted against the mixture of all the proposals."""
    parameters, size = objective.parameters, samples // rounds
    free = 3 if parameters.fix_depth_km is None else 2
    draws = np.array([
        rng.standard_normal((rounds, size, 3)) / np.sqrt(rng.chisquare(TAILS, (rounds, size, 1)) / TAILS)
        for rng in rngs
    ])  # fmt: skip
    proposals = [Proposal(starts.point, covariance, free) for covariance in (starts.close, starts.broad)]
    forwards: list[ForwardModel] = []
    scored: list[Floats] = []
    points, mixture = np.empty((len(rngs), 0, 3)), np.empty((len(rngs), 0))
    for done in range(rounds):
        check()
        fresh = proposals[done].place(draws[:, done])
        inside = starts.clip(fresh.swapaxes(0, 1))
        for part in np.array_split(inside, MODELS_A_ROUND if parameters.velocity_spread else 1):
            forwards.append(models(len(forwards)))
            scored.append(np.array(replace(objective, forward=forwards[-1]).scores(part)).mT)
        # A sample outside the prior gets no weight, but where it was pulled back to it may still fit best.
        density = sum(proposal.density(fresh) for proposal in proposals[: done + 1])
        density = np.where((inside.swapaxes(0, 1) == fresh).all(axis=2), density, np.inf)
        mixture = np.hstack([mixture + proposals[done].density(points), density])
        points = np.hstack([points, inside.swapaxes(0, 1)])
        scores = Scores(*np.concatenate(scored, axis=2))
        weight, effective = _weights(scores.log_density - np.log(mixture))
        if done:
            centre = (weight[:, None] @ points)[:, 0]
            centre[:, free:] = starts.point[:, free:]
            offset = points - centre[:, None]
            proposals.append(Proposal(centre, (offset.mT * weight[:, None]) @ offset, free))
    model = np.repeat(np.arange(len(scored)), [part.shape[2] for part in scored])
    return Cloud(points, scores, weight, effective, model, forwards)


def _weights(log_weight: Floats) -> tuple[Floats, Floats]:
    """Flattened where too few samples would count, which errs toward a wider cloud; and how many did count."""
    log_weight = log_weight - log_weight.max(axis=1, keepdims=True)
    weight, starved, first = np.empty(log_weight.shape), np.arange(len(log_weight)), None
    for power in 0.7 ** np.arange(40):
        flattened = np.exp(power * log_weight[starved])
        weight[starved] = flattened / flattened.sum(axis=1, keepdims=True)
        effective = 1 / (weight[starved] ** 2).sum(axis=1)
        first = effective if first is None else first
        if not len(starved := starved[effective < FEWEST_TO_ADAPT]):
            break
    return weight, np.asarray(first)


def perturbed(forward: ForwardModel, spread: float, rng: np.random.Generator) -> ForwardModel:
    """Each layer keeps its Vp/Vs, the Moho and the Conrad stay where they are, and gradients that meet stay joined."""
    model = with_pinned_refractors(forward.model)
    factor = rng.uniform(1 - spread, 1 + spread, len(model))
    at_top, gradient = (
        np.array([model.vp, model.vs]),
        np.array([model.vp_gradient, model.vs_gradient]) * factor,
    )
    if model.has_gradients:
        at_base = np.array(model.velocities_at(model.top_km[1:]))
        joined = np.isclose(at_base, at_top[:, 1:], rtol=JOINED).all(axis=0)
        gradient[:, :-1] += joined * at_base * np.diff(factor) / np.diff(model.top_km)
    vp, vs = at_top * factor
    return forward.with_model(model.replace(vp=vp, vs=vs, vp_gradient=gradient[0], vs_gradient=gradient[1]))
