"""Exact rays in constant-velocity layers: the direct wave and every head wave, between any two depths."""

import math
from typing import Any

import numpy as np

from seisloc_tui.catalog.phases import CONRAD, CRUSTAL, DIRECT, MOHO
from seisloc_tui.physics.compiling import kernel, subkernel
from seisloc_tui.physics.ellipsoid import frame_at, heading
from seisloc_tui.physics.medium import (
    BLOCKED,
    BOTTOM,
    DELAY,
    DELAY_SLOPE,
    EARTH_RADIUS_KM,
    FASTEST,
    LANES,
    REACH,
    REACH_SLOPE,
    SLOWNESS,
    TOP,
    VELOCITY,
    Medium,
)

DIRECT_BRANCH = -1
# A ray that only grazes a layer still crosses this much of it, so level rays need no case of their own.
THINNEST_KM = 1e-9
# The last change in a ray's tangent. Time is stationary in it, so time's relative error is below the cube of this.
TOLERANCE = 1e-3
# A solver comes back to nearly the same ray, and each visit sharpens it.
WARM_TOLERANCE = 2e-2

# One ray to one station, for compiled solvers. `trace_from` fills the first five fields.
RAY = np.dtype(
    [(name, float) for name in ("time_s", "d_east", "d_north", "d_depth", "distance_km")]
    + [(name, float) for name in ("_px", "_py", "_pz", "_curvature", "_depth_km", "_tangent")]
    + [("_layer", np.int32), ("_phase", np.int32)]
)


@subkernel
def layer_of(layers: Any, depth_km: float) -> int:
    layer = 0
    while depth_km > layers[BOTTOM, layer] and layer < layers.shape[1] - LANES - 1:
        layer += 1
    return layer


@subkernel
def direct_ray(
    layers: Any, wave: int, fastest: float, distance: float, upper: float, lower: float, first: int, last: int,
    q: float, tolerance: float, time_to_beat: float,
) -> tuple[float, float]:  # fmt: skip
    """Time, and the tangent q of the ray's angle in its fastest layer, starting from a guess at q.

    With r = v / fastest, the range is X(q) = Σ h r q / √(1 + (1 - r²) q²). It is concave and rises without
    bound, so Newton's method cannot fail. Gives up once it is plain that the ray cannot beat `time_to_beat`.
    """
    p_limit = 1 / fastest
    time = 0.0
    # Whole vectors of layers are quicker than a remainder taken one by one.
    stop = last + 1 + (first - last - 1) % LANES
    for _ in range(100):
        range_per_q = slope = delay = 0.0
        for layer in range(np.uint64(first), np.uint64(stop)):
            h = max(min(layers[BOTTOM, layer], lower) - max(layers[TOP, layer], upper), THINNEST_KM)
            h = h if layer <= np.uint64(last) else 0.0
            # Not 1 - r², which rounding could leave above zero in the fastest layer and so bound the range.
            velocity = layers[VELOCITY + wave, layer]
            r = velocity * p_limit
            spread = 1 + max(fastest - velocity, 0.0) * (fastest + velocity) * (p_limit * q) ** 2
            inverse_root = 1 / math.sqrt(spread)
            range_per_q += h * r * inverse_root
            slope += h * r * inverse_root * inverse_root * inverse_root
            delay += h * layers[SLOWNESS + wave, layer] * spread * inverse_root
        cosine = 1 / math.sqrt(1 + q * q)
        time = (q * distance * p_limit + delay) * cosine
        if time >= time_to_beat:
            break
        miss = distance - q * range_per_q
        change = miss / slope
        time += 0.5 * miss * change * p_limit * cosine * cosine * cosine
        # From above, Newton may overshoot; the secant through the origin then lands closer.
        q = q + change if change > -0.5 * q else max(q + change, 0.25 * distance / range_per_q)
        if not abs(change) > tolerance * q:
            break
    return time, q


@subkernel
def trace(
    medium: Medium, phase: int, distance: float, source: float, source_layer: int, receiver: float,
    receiver_layer: int, q: float, tolerance: float,
) -> tuple[float, float, float, int, float]:  # fmt: skip
    """Time, ray parameter, dT/d(source depth), branch and direct-ray tangent, at flattened depths.

    A named head wave is continued inside its critical distance, so that a misfit has no holes; the tangent
    comes back as -1 there. From below its refractor it is the first arrival.
    """
    layers, legs = medium.layers, medium.legs
    wave, path = phase & 1, phase >> 1
    first, last = min(source_layer, receiver_layer), max(source_layer, receiver_layer)
    begin, end = 0, legs.shape[1]
    named = medium.moho if path == MOHO else medium.conrad if path == CONRAD else 0
    forced = named > last and legs[wave, first, named, DELAY] < BLOCKED
    if forced:
        begin, end = named, named + 1
    elif path == DIRECT:
        end = 0
    elif (path == CRUSTAL or path == CONRAD) and medium.moho:  # noqa: SIM109
        end = medium.moho

    best, branch, grazing = BLOCKED / 2, DIRECT_BRANCH, 0.0
    # Only a layer above both ends, or from the deeper end down, can carry a head wave.
    for k in range(np.uint64(begin if first else max(begin, last)), np.uint64(end)):
        time = (
            distance * layers[SLOWNESS + wave, k]
            + legs[wave, source_layer, k, DELAY] + source * legs[wave, source_layer, k, DELAY_SLOPE]
            + legs[wave, receiver_layer, k, DELAY] + receiver * legs[wave, receiver_layer, k, DELAY_SLOPE]
        )  # fmt: skip
        if time >= best:
            continue
        if first <= k <= last:
            # The fastest layer on the direct ray's way: no head wave, but a bound on the direct time.
            grazing = time
            continue
        exists = distance >= (
            legs[wave, source_layer, k, REACH] + source * legs[wave, source_layer, k, REACH_SLOPE]
            + legs[wave, receiver_layer, k, REACH] + receiver * legs[wave, receiver_layer, k, REACH_SLOPE]
        )  # fmt: skip
        if exists or forced:
            best, branch = time, int(np.int64(k))
            q = q if exists else -1.0

    if not forced and grazing < best:
        fastest = legs[wave, first, last, FASTEST]
        upper, lower = min(source, receiver), max(source, receiver)
        time, q = direct_ray(
            layers, wave, fastest, distance, upper, lower, first, last, max(q, 0.0), tolerance, best
        )
        if time < best:
            cosine = 1 / math.sqrt(1 + q * q)
            r = layers[VELOCITY + wave, source_layer] / fastest
            vertical = layers[SLOWNESS + wave, source_layer] * math.sqrt(1 + (1 - r * r) * q * q) * cosine
            return time, q * cosine / fastest, vertical if source >= receiver else -vertical, DIRECT_BRANCH, q
    if branch == DIRECT_BRANCH:
        return math.nan, math.nan, math.nan, branch, 0.0
    return best, layers[SLOWNESS + wave, branch], legs[wave, source_layer, branch, DELAY_SLOPE], branch, q


@subkernel
def trace_from(medium: Medium, rays: Any, x: float, y: float, depth_km: float) -> None:
    """Fill RAY records for one source. Each ray starts from its last angle, so small moves are cheap."""
    frame = frame_at(x, y, medium.local)
    stretch = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - depth_km) if medium.spherical else 1.0
    source = EARTH_RADIUS_KM * math.log(stretch) if medium.spherical else depth_km
    layer = layer_of(medium.layers, source)
    for i in range(len(rays)):
        ray = rays[i]
        ray.distance_km, east, north = heading(frame, ray._px, ray._py, ray._pz, ray._curvature)
        ray.time_s, p, vertical, _, ray._tangent = trace(
            medium, int(np.int64(ray._phase)), ray.distance_km, source, layer, ray._depth_km,
            int(np.int64(ray._layer)), ray._tangent, WARM_TOLERANCE,
        )  # fmt: skip
        ray.d_east, ray.d_north, ray.d_depth = -p * east, -p * north, vertical * stretch


@kernel
def fill_rays(medium: Medium, phase: Any, distance: Any, source: Any, receiver: Any, traced: Any) -> None:
    """The rows of `traced` get the five results of `trace`."""
    source_layer = 0
    for i in range(len(phase)):
        if i == 0 or source[i] != source[i - 1]:
            source_layer = layer_of(medium.layers, source[i])
        traced[0, i], traced[1, i], traced[2, i], traced[3, i], traced[4, i] = trace(
            medium, phase[i], distance[i], source[i], source_layer, receiver[i],
            layer_of(medium.layers, receiver[i]), 0.0, TOLERANCE,
        )  # fmt: skip


@kernel
def fill_lengths(
    medium: Medium, phase: Any, distance: Any, source: Any, receiver: Any, traced: Any, km: Any
) -> None:
    """Each row of `km`, given as zeros, gets the length of a traced ray in every layer."""
    layers = medium.layers
    for i in range(len(phase)):
        velocity, p, branch, q = (
            layers[VELOCITY + (phase[i] & 1)],
            traced[1, i],
            int(traced[3, i]),
            traced[4, i],
        )
        upper, lower = min(source[i], receiver[i]), max(source[i], receiver[i])
        first, last = layer_of(layers, upper), layer_of(layers, lower)
        if branch == DIRECT_BRANCH:
            fastest = medium.legs[phase[i] & 1, first, last, FASTEST]
            for k in range(first, last + 1):
                h = max(min(layers[BOTTOM, k], lower) - max(layers[TOP, k], upper), THINNEST_KM)
                r = velocity[k] / fastest
                km[i, k] = h * math.sqrt((1 + q * q) / (1 + (1 - r * r) * q * q))
            continue
        face = layers[TOP, branch] if branch > last else layers[BOTTOM, branch]
        along = distance[i]
        for k in range(min(first, branch + 1), max(last + 1, branch)):
            h = 0.0
            for end in (upper, lower):
                h += max(min(layers[BOTTOM, k], max(end, face)) - max(layers[TOP, k], min(end, face)), 0.0)
            sine = p * velocity[k]
            km[i, k] = h / math.sqrt(1 - sine * sine)
            along -= km[i, k] * sine
        km[i, branch] = along
