"""The damped sparse system for the shifts of all events: east, north, down and later."""

from __future__ import annotations

import numpy as np

from locators.double_difference.linking import Links
from seisloc_tui.plugin import Floats, Ints, kernel

TOLERANCE = 1e-4
MOST_STEPS = 500


@kernel
def _add_blocks(slopes: Floats, links: Links, weight: Floats, own: Floats, mutual: Floats) -> None:
    """Add each row's part of the normal equations to the blocks of its two events, and of their pair."""
    for row in range(len(weight)):
        a, b, square = links.ray_a[row], links.ray_b[row], float(weight[row]) ** 2
        event_a, event_b, pair = links.ray_event[a], links.ray_event[b], links.pair[row]
        for i in range(4):
            for j in range(4):
                own[event_a, i, j] += square * slopes[a, i] * slopes[a, j]
                own[event_b, i, j] += square * slopes[b, i] * slopes[b, j]
                mutual[pair, i, j] -= square * slopes[a, i] * slopes[b, j]


@kernel
def _add_mutual(pair_a: Ints, pair_b: Ints, mutual: Floats, shift: Floats, force: Floats) -> None:
    """Add the product of the pairs' blocks with `shift` to `force`."""
    for pair in range(len(mutual)):
        a, b = pair_a[pair], pair_b[pair]
        for i in range(4):
            on_a = on_b = 0.0
            for j in range(4):
                on_a += mutual[pair, i, j] * shift[b, j]
                on_b += mutual[pair, j, i] * shift[a, j]
            force[a, i] += on_a
            force[b, i] += on_b


class System:
    """The normal equations, held as a 4 by 4 block for each event and each pair.

    `damping` adds to each event's diagonal. Differential times say little of where a cluster lies as a whole,
    and nothing of when, so each cluster's mean shift is held at zero.
    """

    def __init__(self, links: Links, slopes: Floats, weight: Floats) -> None:
        self._links, self._slopes, self._weight = links, slopes, weight
        events = len(links.cluster)
        self.own, self._mutual = np.zeros((events, 4, 4)), np.zeros((len(links.pair_a), 4, 4))
        _add_blocks(slopes, links, weight, self.own, self._mutual)
        # Events without a link share the spare cluster 0, where nothing pulls on them.
        self._cluster = links.cluster + 1
        self._size = np.maximum(np.bincount(self._cluster), 1)[:, None]

    def _cluster_sums(self, values: Floats) -> Floats:
        return np.column_stack([np.bincount(self._cluster, column) for column in values.T])

    def pull(self, residual_s: Floats) -> Floats:
        """The right-hand side for these residuals."""
        links, force, rays = self._links, self._weight**2 * residual_s, len(self._slopes)
        on_ray = np.bincount(links.ray_a, force, rays) - np.bincount(links.ray_b, force, rays)
        return np.column_stack(
            [np.bincount(links.ray_event, on_ray * each, len(self.own)) for each in self._slopes.T]
        )

    def solve(self, pull: Floats, damping: Floats, drift: Floats | float = 0.0, drag: float = 0.0) -> Floats:
        """By conjugate gradients, each cluster with its own step lengths so that none waits on another.

        `drift` is how far each event has moved already; the clusters' means of it are undone. `drag` is a share of
        each event's own block that is added to it, which slows groups of events and hardly a single one.
        """
        diagonal = self.own * (1 + drag) + damping[:, :, None] * np.eye(4)
        inverse = np.linalg.inv(diagonal)
        stiffness = self._cluster_sums(np.einsum("nii->ni", self.own)) / self._size**2

        def held(shift: Floats) -> Floats:
            force: Floats = (stiffness * self._cluster_sums(shift))[self._cluster]
            return force

        def dot(a: Floats, b: Floats) -> Floats:
            return np.bincount(self._cluster, np.einsum("ni,ni->n", a, b)).astype(float)

        shift, left = np.zeros(pull.shape), pull - held(drift + np.zeros(pull.shape))
        direction = np.einsum("nij,nj->ni", inverse, left)
        size = first = dot(left, direction)
        for _ in range(MOST_STEPS):
            if not (busy := size > TOLERANCE**2 * first).any():
                break
            response = np.einsum("nij,nj->ni", diagonal, direction) + held(direction)
            _add_mutual(self._links.pair_a, self._links.pair_b, self._mutual, direction, response)
            length = np.where(busy, size / dot(direction, response), 0)[self._cluster, None]
            shift += length * direction
            left -= length * response
            eased = np.einsum("nij,nj->ni", inverse, left)
            size, before = dot(left, eased), size
            direction = eased + np.where(busy, size / before, 0)[self._cluster, None] * direction
        return shift
