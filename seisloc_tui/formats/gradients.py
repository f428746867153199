"""Cutting linear velocity gradients into constant layers, to a stated error in travel time."""

import math
from collections.abc import Sequence
from itertools import pairwise

from seisloc_tui.catalog.model import EARTH_RADIUS_KM, MAX_LAYERS, layer_faults
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.layers import Layer

# A layer h thick, with slowness u and a relative change in velocity d across it, errs most for the ray that
# grazes it, by this factor times h·u·√d. The factor is an upper bound found against exact gradient rays.
_GRAZING_ERROR = 0.75


def _pieces(upper: Layer, lower: Layer, error_s: float, spherical: bool) -> int:
    thickness_km = lower.top_km - upper.top_km
    if (upper.vp, upper.vs) == (lower.vp, lower.vs):
        return 1
    # On a sphere, depth itself bends rays as a gradient does.
    curvature = thickness_km / (EARTH_RADIUS_KM - lower.top_km) if spherical else 0.0
    whole_error_s = max(
        _GRAZING_ERROR * thickness_km / min(a, b) * math.sqrt(abs((b - a) / min(a, b) + curvature))
        for a, b in ((upper.vp, lower.vp), (upper.vs, lower.vs))
    )
    return max(1, math.ceil(min(1e6, (whole_error_s / error_s) ** (2 / 3))))


def _mean_velocity(upper: float, lower: float, piece: int, pieces: int) -> float:
    """That which keeps the vertical travel time through one of a gradient's pieces."""
    top, base = (upper + (lower - upper) * edge / pieces for edge in (piece, piece + 1))
    return round(top if math.isclose(top, base) else (base - top) / math.log(base / top), 6)


def cut_into_layers(source: Source, nodes: Sequence[Layer], spherical: bool) -> list[Layer]:
    """`nodes` give the velocities at depths, twice at a discontinuity. The last continues as the half-space."""
    for above, node in zip([nodes[0], *nodes], nodes, strict=False):
        tops = [above.top_km, node.top_km] if node.top_km < above.top_km else [node.top_km]
        for _, fault in layer_faults(tops, [node.vp] * len(tops), [node.vs] * len(tops)):
            raise source.error(node.line, f"{fault}.")
    error_s = source.options.model_error_s
    spans = [(upper, lower) for upper, lower in pairwise(nodes) if lower.top_km > upper.top_km]
    counts = [_pieces(upper, lower, error_s, spherical) for upper, lower in spans]
    if sum(counts) >= MAX_LAYERS:
        raise source.error(
            None,
            f"an error of {error_s:g} s takes {sum(counts) + 1} layers, over the limit of {MAX_LAYERS}. "
            "Allow more with --model-error-s, or leave out the deeper part of the model.",
        )
    layers = [
        Layer(
            upper.line,
            round(upper.top_km + (lower.top_km - upper.top_km) * piece / pieces, 6),
            _mean_velocity(upper.vp, lower.vp, piece, pieces),
            _mean_velocity(upper.vs, lower.vs, piece, pieces),
            "" if piece else upper.label,
        )
        for (upper, lower), pieces in zip(spans, counts, strict=True)
        for piece in range(pieces)
    ]
    if not layers or nodes[-1].label or (nodes[-1].vp, nodes[-1].vs) != (layers[-1].vp, layers[-1].vs):
        layers.append(nodes[-1])
    if any((upper.vp, upper.vs) != (lower.vp, lower.vs) for upper, lower in spans):
        source.note(
            f"the gradients were cut into {len(layers)} layers, for first arrivals within {error_s:g} s. "
            "A larger --model-error-s gives fewer layers and faster runs."
        )
    return layers
