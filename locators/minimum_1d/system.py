"""The joint linear system, with each event's four unknowns eliminated so that its cost is linear in events.

The unknowns that remain are the logarithms of the layer velocities, and then the corrections being solved for.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from locators.minimum_1d.fitting import HELD, Fit, State
from locators.minimum_1d.layering import Start, log_velocities, with_log_velocities
from locators.minimum_1d.parameters import Minimum1dParameters
from seisloc_tui.plugin import Floats, Ints, VelocityModel

# How far a layer's Vp/Vs may well stray from the start's. It makes Vs follow Vp where no S ray passes.
RATIO_FREEDOM = 0.05
BALANCE_S = 0.02
LARGEST_CHANGE = 0.15
SHORTEST_KM = 1e-3


@dataclass(frozen=True)
class Unknowns:
    """`column` places each station's P and S correction among the corrections, or is -1 if it is held.
    The corrections weighted by `tie` sum to zero, and those weighted by a row of `balanced` nearly do."""

    start: Start
    column: Ints
    tie: Floats
    balanced: Floats
    given_delays_s: Floats
    parameters: Minimum1dParameters
    small_cluster: bool

    @property
    def velocities(self) -> int:
        return 2 * len(self.start.model)

    def vector(self, state: State) -> Floats:
        return np.concatenate([log_velocities(state.model), state.delays_s[self.column >= 0]])

    def state(self, vector: Floats, hypocentres: Floats) -> State:
        delays_s = self.given_delays_s.copy()
        delays_s[self.column >= 0] = vector[self.velocities :]
        return State(with_log_velocities(self.start.model, vector[: self.velocities]), delays_s, hypocentres)

    def prior(self) -> tuple[Floats, Floats]:
        """The damping as a precision matrix, and the vector that it pulls toward."""
        start, layers = self.start, len(self.start.model)
        of_vp, of_ratio = self.parameters.velocity_freedom**-2, RATIO_FREEDOM**-2
        precision = np.eye(self.velocities + len(self.tie)) * self.parameters.correction_freedom_s**-2
        by_wave = np.array([[of_vp + of_ratio, -of_ratio], [-of_ratio, of_ratio]])
        precision[: self.velocities, : self.velocities] = np.kron(by_wave, np.eye(layers))
        precision[self.velocities :, self.velocities :] += self.balanced.T @ self.balanced / BALANCE_S**2
        return precision, self.vector(State(start.model, self.given_delays_s, np.empty(0)))

    def step_damping(self) -> Floats:
        """Holds back a change of the model's shape far more than one of its overall speed or of the corrections.

        Shaped too early, a model can sink every event by a layer, and never come back from there.
        """
        layers = len(self.start.model)
        damping = np.eye(self.velocities + len(self.tie)) * 0.04
        shape = np.eye(layers) - 1 / layers
        damping[: self.velocities, : self.velocities] += np.kron(np.eye(2), shape) * 100
        return damping

    def stiffened(self, matrix: Floats, right: Floats, vector: Floats) -> tuple[Floats, Floats]:
        """The system with the held layers and the tie built in."""
        matrix, right, first = matrix.copy(), right.copy(), self.velocities
        held = np.flatnonzero(np.tile(self.start.fixed, 2))
        matrix[held], matrix[:, held], right[held] = 0, 0, 0
        matrix[held, held] = HELD
        stiffness = 1e4 * matrix.diagonal()[first:].max(initial=0)
        matrix[first:, first:] += stiffness * np.outer(self.tie, self.tie)
        right[first:] -= stiffness * self.tie * (self.tie @ vector[first:])
        return matrix, right


class Elimination:
    """One part's picks, with what its hypocentres can absorb projected out."""

    def __init__(self, fit: Fit, depth_km: Floats, model: VelocityModel, unknowns: Unknowns) -> None:
        from scipy.sparse import csc_array

        problem, events = fit.problem, len(depth_km)
        event, picks, layers = problem.batch.picks.event, len(fit.weight), len(model)
        design, normal, _ = fit.hypocentre_system()
        normal[depth_km <= problem.top_km, 2, 2] += HELD
        # With N = L Lᵀ, the rows of `basis` are an orthonormal frame for each event's own derivatives.
        self.inverse_root = np.linalg.inv(np.linalg.cholesky(normal))
        basis = np.einsum("nij,nj->ni", self.inverse_root[event], design)
        frame_rows = event[:, None] * 4 + np.arange(4)
        project = csc_array(
            (basis.ravel(), frame_rows.ravel(), np.arange(picks + 1) * 4), (4 * events, picks)
        )

        by_layer = np.zeros((picks, 2, layers))
        velocity = np.array([model.vp, model.vs])[problem.wave]
        by_layer[np.arange(picks), problem.wave] = fit.rays.d_velocity * velocity * fit.weight[:, None]
        self._by_layer = by_layer.reshape(picks, -1)
        column = unknowns.column[problem.site, problem.wave]
        solved = column >= 0
        self._by_station = csc_array(
            (fit.weight[solved], column[solved], np.append(0, np.cumsum(solved))), (len(unknowns.tie), picks)
        )
        self.coupling = np.hstack([project @ self._by_layer, (project @ self._by_station.T).toarray()])
        self._residual = fit.weight * fit.residual_s
        self._absorbed = project @ self._residual
        self.crossings = ((fit.rays.length_km > SHORTEST_KM) & (fit.weight > 0)[:, None]).T @ np.eye(2)[
            problem.wave
        ]

    def reduced(self) -> tuple[Floats, Floats]:
        layer, station = self._by_layer, self._by_station
        mixed = station @ layer
        matrix = np.block([[layer.T @ layer, mixed.T], [mixed, np.diag((station * station).sum(axis=1))]])
        right = np.concatenate([layer.T @ self._residual, station @ self._residual])
        return matrix - self.coupling.T @ self.coupling, right - self.coupling.T @ self._absorbed

    def covariances(self, joint: Floats) -> tuple[Floats, Floats]:
        """Each hypocentre's covariance, with that of the model and corrections carried into it; and how the
        sum of the hypocentres moves with those unknowns."""
        spread = self.inverse_root.transpose(0, 2, 1)
        response = -spread @ self.coupling.reshape(len(spread), 4, -1)
        carried = (response.reshape(-1, len(joint)) @ joint).reshape(response.shape) @ response.transpose(
            0, 2, 1
        )
        return spread @ self.inverse_root + carried, response.sum(axis=0)


def bounded_step(matrix: Floats, right: Floats, vector: Floats, unknowns: Unknowns) -> Floats:
    """The step that solves the system within the model's limits."""
    matrix, right = unknowns.stiffened(matrix, right, vector)
    count = unknowns.velocities
    # The corrections have no limits, so they are eliminated, and the search for binding limits is small.
    follow = np.linalg.solve(matrix[count:, count:], np.column_stack([right[count:], matrix[count:, :count]]))
    small = matrix[:count, :count] - matrix[:count, count:] @ follow[:, 1:]
    pull = right[:count] - matrix[:count, count:] @ follow[:, 0]
    rows, floors = unknowns.start.limits()
    change = least_within(small, pull, rows, floors - rows @ vector[:count])
    change *= min(1, LARGEST_CHANGE / max(np.abs(change).max(), 1e-12))
    return np.concatenate([change, follow[:, 0] - follow[:, 1:] @ change])


def least_within(matrix: Floats, right: Floats, rows: Floats, floors: Floats) -> Floats:
    """Minimise xᵀAx/2 - bᵀx with rows @ x >= floors, by the active-set method on the multipliers."""
    free = np.linalg.solve(matrix, np.column_stack([right, rows.T]))
    gram, shortfall = rows @ free[:, 1:], floors - rows @ free[:, 0]
    gram += 1e-10 * np.diag(gram.diagonal())
    force = np.zeros(len(rows))
    for _ in range(3 * len(rows)):
        unmet = np.where(force > 0, 0, shortfall - gram @ force)
        if unmet.max() < 1e-8:
            break
        active = (force > 0) | (np.arange(len(rows)) == unmet.argmax())
        while True:
            wanted = np.zeros(len(rows))
            wanted[active] = np.linalg.solve(gram[np.ix_(active, active)], shortfall[active])
            if not (pushing := np.flatnonzero(wanted < 0)).size:
                break
            shares = force[pushing] / (force[pushing] - wanted[pushing])
            force += shares.min() * (wanted - force)
            force[pushing[shares.argmin()]], active[pushing[shares.argmin()]] = 0, False
        force = wanted
    least: Floats = free[:, 0] + free[:, 1:] @ force
    return least
