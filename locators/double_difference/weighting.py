"""The weight of each differential time, as the residual and separation cut-offs tighten."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from locators.double_difference.linking import CATALOGUE, CORRELATION, Links
from locators.double_difference.parameters import DoubleDifferenceParameters
from locators.losses import MEDIAN_TO_SIGMA, cauchy_weight
from seisloc_tui.plugin import Floats, group_median

# A cluster's own residuals count against this many of the whole run's in setting its scale.
POOLED_ROWS = 50
SAMPLED_ROWS = 200_000
# Catalogue times, which reach across gaps, lay out a cluster first, and correlation times then sharpen it. When
# those come in, their residuals are still the catalogue's errors, so they get the weight that they will earn.
EARLY_EMPHASIS, FIRST_EMPHASIS = 0.01, 10.0
LEAST_SCALE_S = 3e-4
# In robust standard deviations, until the cut-offs begin.
CAUCHY_WIDTH = 3.0
# A sparse event's cut-off is kept wide enough to reach this many neighbours.
KEPT_NEIGHBOURS = 4


@dataclass(frozen=True)
class Weights:
    """`robust` is what the cut-offs leave of a row, from 0 to 1. `row` is its full weight, in 1/s."""

    robust: Floats
    row: Floats


def schedule(iterations: int) -> list[tuple[float, float]]:
    """Tightness and the emphasis on correlation times, for each iteration and for the final appraisal.

    A third of the iterations find the clusters' shape, a third tighten the cut-offs, and a third sharpen.
    """
    tightness = np.clip(3 * np.arange(1, iterations + 2) / iterations - 1, 0, 1)
    emphasis = np.where(tightness < 1, EARLY_EMPHASIS, 1)
    emphasis[np.argmax(tightness == 1)] = FIRST_EMPHASIS
    return list(zip(tightness.tolist(), emphasis.tolist(), strict=True))


def weigh(
    links: Links,
    residual_s: Floats,
    separation_km: Floats,
    tightness: float,
    emphasis: float,
    parameters: DoubleDifferenceParameters,
) -> Weights:
    """`tightness` runs from 0, when only gross errors are weighed down, to 1, when the last cut-offs apply."""
    reach = _separation_weight(links, separation_km, tightness, parameters)[links.kind, links.pair]
    weight = links.weight / _scales(links, residual_s, reach)[links.kind, links.pair]
    size = np.abs(residual_s, dtype=np.float32) * weight
    # A pair whose residuals are all large is not yet in place. It is weighed down, and not cut off.
    group = links.pair * 2 + links.kind
    typical = np.exp(np.bincount(group, np.log(np.maximum(size, 0.1))) / np.maximum(np.bincount(group), 1))
    unsettled = np.maximum(typical, 1).astype(np.float32)[group]
    size, weight = size / unsettled, weight / unsettled
    robust: Floats
    if tightness == 0:
        robust = cauchy_weight(size, CAUCHY_WIDTH)
    else:
        robust = _tricube(size / np.float32(parameters.residual_cutoff * (2 - tightness)))
    robust *= reach
    by_kind = np.array([parameters.catalogue_weight, parameters.correlation_weight], np.float32)
    if (links.kind == CATALOGUE).any():
        by_kind[CORRELATION] *= emphasis
    return Weights(robust, robust * weight * links.share * by_kind[links.kind])


def _tricube(ratio: Floats) -> Floats:
    ratio = np.minimum(ratio, 1)
    left = 1 - ratio * ratio * ratio
    return left * left * left


def _separation_weight(
    links: Links, separation_km: Floats, tightness: float, parameters: DoubleDifferenceParameters
) -> Floats:
    """By kind and pair."""
    ends = np.concatenate([links.pair_a, links.pair_b])
    order = np.lexsort((np.tile(separation_km, 2), ends))
    rank = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    needed_km = np.zeros(len(links.cluster))
    kept = order[rank < KEPT_NEIGHBOURS]
    np.maximum.at(needed_km, ends[kept], np.tile(separation_km, 2)[kept])
    last_km = np.empty((2, len(separation_km)))
    sparse_km = 2 * np.maximum(needed_km[links.pair_a], needed_km[links.pair_b])
    last_km[CATALOGUE] = np.maximum(parameters.catalogue_cutoff_km, sparse_km)
    last_km[CORRELATION] = np.maximum(parameters.correlation_cutoff_km, sparse_km)
    first_km = np.maximum(3 * parameters.max_separation_km, last_km)
    return _tricube(separation_km / (first_km ** (1 - tightness) * last_km**tightness)).astype(np.float32)


def _scales(links: Links, residual_s: Floats, reach: Floats) -> Floats:
    """The robust standard deviation of the weighted residuals, by kind and pair, from each cluster's own."""
    cluster_of_pair, clusters = np.maximum(links.cluster[links.pair_a], 0), int(links.cluster.max()) + 1
    rows = np.arange(0, len(residual_s), 1 + len(residual_s) // SAMPLED_ROWS)
    scales = np.ones((2, len(cluster_of_pair)), np.float32)
    for kind in (CATALOGUE, CORRELATION):
        own = rows[(links.kind[rows] == kind) & (reach[rows] > 0.3)]
        if not len(own):
            own = np.flatnonzero(links.kind == kind)
        if len(own):
            size, cluster = np.abs(residual_s[own]) * links.weight[own], cluster_of_pair[links.pair[own]]
            count, pooled = np.bincount(cluster, minlength=clusters), np.median(size)
            local = np.nan_to_num(group_median(cluster, size, clusters)) if clusters > 1 else pooled
            median = (count * local + POOLED_ROWS * pooled) / (count + POOLED_ROWS)
            scales[kind] = np.maximum(MEDIAN_TO_SIGMA * median, LEAST_SCALE_S * np.median(links.weight[own]))[
                cluster_of_pair
            ]
    return scales
