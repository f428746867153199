"""The normal equations with each event's four unknowns eliminated, at a cost that is linear in picks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from locators.minimum_1d.fitting import HELD, Fit
from locators.minimum_1d.unknowns import Unknowns
from seisloc_tui.plugin import Floats, VelocityModel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SHORTEST_KM = 1e-3
NUMBERS_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Reduced:
    """The picks' share of the system: `layers` among the velocities, and `mixed` by correction and velocity.

    Among the corrections it is diag(`own`) - BᵀB. B is `absorbed`, which is sparse: it has four rows for each
    event, and they hold only that event's stations. `crossings` counts the P and S rays through each layer.
    """

    layers: Floats
    mixed: Floats
    own: Floats
    absorbed: csr_array
    right: Floats
    crossings: Floats

    @classmethod
    def joined(cls, parts: Sequence[Reduced]) -> Reduced:
        from scipy.sparse import vstack

        names = ("layers", "mixed", "own", "right", "crossings")
        sums = {name: np.sum([getattr(part, name) for part in parts], axis=0) for name in names}
        return cls(absorbed=vstack([part.absorbed for part in parts], format="csr"), **sums)


@dataclass(frozen=True)
class Posterior:
    """The covariance of the unknowns. The velocities have `velocities`. The corrections change by -`follow`
    times the velocities' change, and beyond that have the covariance `root` rootᵀ."""

    velocities: Floats
    follow: Floats
    root: Floats

    def variances(self) -> Floats:
        carried = np.einsum("ij,ij->i", self.follow @ self.velocities, self.follow)
        return np.append(self.velocities.diagonal(), carried + np.einsum("ij,ij->i", self.root, self.root))


class Elimination:
    """One part's picks, with what its hypocentres can absorb projected out."""

    def __init__(self, fit: Fit, model: VelocityModel, unknowns: Unknowns) -> None:
        from scipy.sparse import csr_array

        problem, events = fit.problem, len(fit.misfit)
        event, self._fit = problem.batch.picks.event, fit
        design, normal, _ = fit.hypocentre_system()
        normal[fit.is_on_bound(), 2, 2] += HELD
        # With N = L Lᵀ, the rows of `basis` are an orthonormal frame for each event's own derivatives.
        self._inverse_root = np.linalg.inv(np.linalg.cholesky(normal))
        basis = np.einsum("nij,nj->ni", self._inverse_root[event], design)
        frame_rows = event[:, None] * 4 + np.arange(4)
        self._frame = csr_array(
            (basis.ravel(), frame_rows.ravel(), np.arange(len(event) + 1) * 4), (len(event), 4 * events)
        )

        self._waves = [np.flatnonzero(problem.wave == wave) for wave in (0, 1)]
        d_velocity = fit.rays.d_velocity
        self._by_layer = [
            d_velocity[rows] * velocity * fit.weight[rows, None]
            for rows, velocity in zip(self._waves, (model.vp, model.vs), strict=True)
        ]
        column = unknowns.column[problem.site, problem.wave]
        solved = column >= 0
        self._by_station = csr_array(
            (fit.weight[solved], column[solved], np.append(0, np.cumsum(solved))),
            (len(event), len(unknowns.tie)),
        )
        self._absorbed_layers = self._with_layers(self._frame)
        self._absorbed = (self._by_station.T @ self._frame).T.tocsr()

    def _with_layers(self, by_pick: csr_array | Floats) -> Floats:
        """The products of its columns with the derivatives by every Vp, and then by every Vs."""
        pairs = zip(self._waves, self._by_layer, strict=True)
        return np.hstack([by_pick[rows].T @ by_layer for rows, by_layer in pairs])

    def reduced(self) -> Reduced:
        fit, station, count = self._fit, self._by_station, self._by_layer[0].shape[1]
        layers = -(self._absorbed_layers.T @ self._absorbed_layers)
        for own, by_layer in zip((slice(count), slice(count, None)), self._by_layer, strict=True):
            layers[own, own] += by_layer.T @ by_layer
        residual = fit.weight * fit.residual_s
        left = residual - self._frame @ (residual @ self._frame)
        crossed = (fit.rays.length_km > SHORTEST_KM) & (fit.weight > 0)[:, None]
        return Reduced(
            layers=layers,
            mixed=self._with_layers(station) - self._absorbed.T @ self._absorbed_layers,
            own=np.bincount(station.indices, station.data**2, station.shape[1]).astype(float),
            absorbed=self._absorbed,
            right=np.append(self._with_layers(left), left @ station),
            crossings=np.column_stack([crossed[rows].sum(axis=0) for rows in self._waves]),
        )

    def covariances(self, posterior: Posterior) -> tuple[Floats, Floats, Floats]:
        """Each hypocentre's covariance, with that of the model and corrections carried into it. Also how the sum
        of the depths moves with the velocities, the corrections following; and with the corrections alone."""
        spread, events = self._inverse_root.transpose(0, 2, 1), len(self._inverse_root)
        by_velocity = self._absorbed_layers - self._absorbed @ posterior.follow
        carried = _by_event(by_velocity @ posterior.velocities, by_velocity)
        step = max(NUMBERS_AT_A_TIME // (4 * len(posterior.root) + 1), 1)
        for first in range(0, events, step):
            by_correction = self._absorbed[4 * first : 4 * (first + step)] @ posterior.root
            carried[first : first + step] += _by_event(by_correction, by_correction)
        depths = -spread[:, 2].ravel()
        return (
            spread @ (np.eye(4) + carried) @ self._inverse_root,
            depths @ by_velocity,
            depths @ self._absorbed,
        )


def _by_event(left: Floats, right: Floats) -> Floats:
    """The 4 by 4 blocks on the diagonal of left rightᵀ."""
    shape = (len(left) // 4, 4, left.shape[1])
    return left.reshape(shape) @ right.reshape(shape).transpose(0, 2, 1)
