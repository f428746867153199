"""Exact rays where velocity is linear in depth, piece by piece. It also traces reflections and depth phases.

A ray of slowness p that reaches the depth b has the range X(p) and the delay τ(p), both sums over its legs. At
the distance D it takes pD + τ(p). Where X is less than D, that is the time of a path that runs level at b for the
rest, as a head wave does. So the first arrival is the least pD + τ over all turning depths with X ≤ D.
"""

import math
from typing import NamedTuple

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.phases import (
    ALONG_CONRAD,
    ALONG_MOHO,
    DIRECT,
    OFF_MOHO,
    SURFACE_THEN_MOHO,
    UPPER_CRUST,
)
from seisloc_tui.physics.compiling import subkernel
from seisloc_tui.physics.layers import DIRECT_BRANCH, Path
from seisloc_tui.physics.profiles import BRANCH, LAYER, LOWER, MIRRORED, SLOPE, SPEED, UPPER, Profiles

# Keeps the range of a level ray in a constant piece finite.
LEAST_COSINE = 1e-9
# Time is stationary in p, so a miss of this share of the distance costs far less than a microsecond.
MISS = 1e-7
MOST_STEPS = 60


class Legs(NamedTuple):
    """A ray goes once from `upper` to `lower`, and twice from there to its turn, in the profile `down`.

    A depth phase first goes from `start` up to `bounce`, in the profile `up`. For any other the two are equal.
    """

    down: Floats
    upper: float
    lower: float
    up: Floats
    bounce: float
    start: float


class Turn(NamedTuple):
    time_s: float
    slowness: float
    depth: float
    piece: int


@subkernel
def piece_of(profile: Floats, depth: float) -> int:
    piece = 0
    while depth > profile[LOWER, piece] and piece < profile.shape[1] - 1:
        piece += 1
    return piece


@subkernel
def speed_in(profile: Floats, piece: int, depth: float) -> float:
    return float(profile[SPEED, piece] + profile[SLOPE, piece] * (depth - profile[UPPER, piece]))


@subkernel
def cosine_at(p: float, speed: float) -> float:
    return max(math.sqrt(max(1 - (p * speed) ** 2, 0.0)), LEAST_COSINE)


@subkernel
def crossing(
    profile: Floats, p: float, upper: float, lower: float, timed: bool
) -> tuple[float, float, float]:
    """X/p, dX/dp and, if `timed`, τ, for one pass between two depths.

    With the speeds a and b, and the cosines c and d, at the faces of a piece h thick with the gradient g:
    X = p h (a + b) / (c + d), dX/dp = X / (p c d), and T = ln(b (1 + c) / (a (1 + d))) / g.
    """
    reach = slope = delay = 0.0
    for piece in range(profile.shape[1]):
        top, base = max(profile[UPPER, piece], upper), min(profile[LOWER, piece], lower)
        if top >= lower:
            break
        if base <= top:
            continue
        h, a, b, g = (
            base - top,
            speed_in(profile, piece, top),
            speed_in(profile, piece, base),
            profile[SLOPE, piece],
        )
        c, d = cosine_at(p, a), cosine_at(p, b)
        own = h * (a + b) / (c + d)
        reach, slope = reach + own, slope + own / (c * d)
        if timed and abs(g * h) < 1e-9 * a:
            delay += h * c / a
        elif timed:
            # The logarithm's argument less 1, in a form that keeps its digits for weak gradients.
            delay += math.log1p(g * h * (1 + (a + b) / (b * c + a * d)) / (a * (1 + d))) / g - p * p * own
    return reach, slope, delay


@subkernel
def whole_ray(legs: Legs, p: float, turn: float, timed: bool) -> tuple[float, float, float]:
    """X, dX/dp and, if `timed`, τ, over all legs. A source above its bounce counts that leg backward."""
    once, twice = (
        crossing(legs.down, p, legs.upper, legs.lower, timed),
        crossing(legs.down, p, legs.lower, turn, timed),
    )
    reach, slope, delay = once[0] + 2 * twice[0], once[1] + 2 * twice[1], once[2] + 2 * twice[2]
    if legs.start != legs.bounce:
        first = crossing(legs.up, p, min(legs.bounce, legs.start), max(legs.bounce, legs.start), timed)
        sign = 1.0 if legs.start > legs.bounce else -1.0
        reach, slope, delay = reach + sign * first[0], slope + sign * first[1], delay + sign * first[2]
    return p * reach, slope, delay


@subkernel
def fastest_between(profile: Floats, upper: float, lower: float) -> tuple[float, float, int]:
    """The greatest speed, with its depth and piece."""
    piece = piece_of(profile, upper)
    speed, depth, where = 0.0, upper, piece
    while True:
        top, base = max(profile[UPPER, piece], upper), min(profile[LOWER, piece], lower)
        face = base if profile[SLOPE, piece] >= 0 else top
        # A piece that the span only touches counts only if the span is a point.
        if (base > top or upper == lower) and speed_in(profile, piece, face) >= speed:
            speed, depth, where = speed_in(profile, piece, face), face, piece
        if not base < lower or piece == profile.shape[1] - 1:
            return speed, depth, where
        piece += 1


@subkernel
def steep_ray(legs: Legs, distance: float, floor: float) -> tuple[Turn, bool]:
    """The ray that goes straight down to `floor` and is reflected there, or is direct if that is its lower end.

    Its range is concave in q, the tangent where it is fastest, so Newton's method climbs to it safely. If even a
    level ray falls short, the path runs level there, and False comes with it.
    """
    fastest, depth, piece = fastest_between(legs.down, legs.upper, floor)
    p = 1 / fastest
    reaches = whole_ray(legs, p, floor, False)[0] > distance
    if reaches:
        q = 0.0
        for _ in range(MOST_STEPS):
            p = q / math.sqrt(1 + q * q) / fastest
            reach, slope, _ = whole_ray(legs, p, floor, False)
            if not distance - reach > MISS * distance or q > 1e6:
                break
            q += (distance - reach) * fastest * (1 + q * q) ** 1.5 / slope
    return Turn(p * distance + whole_ray(legs, p, floor, True)[2], p, depth, piece), reaches


@subkernel
def range_turning_in(legs: Legs, piece: int, top: float, root: float) -> float:
    """Of the ray that turns root² below `top`. Range is nearly linear in that root."""
    depth = top + root * root
    return whole_ray(legs, 1 / speed_in(legs.down, piece, depth), depth, False)[0]


@subkernel
def turning_depth(legs: Legs, distance: float, piece: int, top: float, deep_range: float) -> float:
    """The deepest turn between `top` and the piece's base whose range is the distance; NaN if there is none.

    `deep_range`, of the ray that turns at the base, is too long. Under a weaker gradient or a slow layer, the
    range first shrinks with depth, so a short enough ray may have to be looked for.
    """
    low, high = 0.0, math.sqrt(legs.down[LOWER, piece] - top)
    short, long = range_turning_in(legs, piece, top, low) - distance, deep_range - distance
    left, right = low, high
    for _ in range(12):
        if short <= 0:
            break
        inner, outer = (3 * left + 2 * right) / 5, (2 * left + 3 * right) / 5
        at_inner, at_outer = (
            range_turning_in(legs, piece, top, inner),
            range_turning_in(legs, piece, top, outer),
        )
        left, right, low = (left, outer, inner) if at_inner < at_outer else (inner, right, outer)
        short = min(at_inner, at_outer) - distance
    if not short <= 0:
        return math.nan
    # False position, with the Illinois rule against an end that never moves.
    root, last_side = low, 0
    for _ in range(MOST_STEPS):
        root = (low * long - high * short) / (long - short)
        miss = range_turning_in(legs, piece, top, root) - distance
        if not abs(miss) > MISS * distance:
            break
        if miss < 0:
            low, short, long, last_side = root, miss, long / 2 if last_side < 0 else long, -1
        else:
            high, long, short, last_side = root, miss, short / 2 if last_side > 0 else short, 1
    return top + root * root


@subkernel
def earlier(best: Turn, legs: Legs, distance: float, piece: int, depth: float) -> Turn:
    p = 1 / speed_in(legs.down, piece, depth)
    time = p * distance + whole_ray(legs, p, depth, True)[2]
    return Turn(time, p, depth, piece) if time < best.time_s else best


@subkernel
def earliest_turn(legs: Legs, distance: float, begin: int, end: int, best: Turn) -> Turn:
    """Of `best`, and the head waves and diving rays of the pieces from `begin` to before `end`."""
    profile = legs.down
    if begin >= end:
        return best
    fastest = fastest_between(profile, legs.upper, max(legs.lower, profile[UPPER, begin]))[0]
    limit = max(fastest_between(profile, legs.upper, profile[LOWER, end - 1])[0], fastest)
    # No path that goes below the present piece can be earlier than this.
    bound_s = distance / limit
    for piece in range(begin, end):
        if bound_s >= best.time_s or fastest >= limit:
            break
        top, base = max(profile[UPPER, piece], legs.lower), profile[LOWER, piece]
        if base <= top:
            continue
        at_top, at_base = speed_in(profile, piece, top), speed_in(profile, piece, base)
        if at_top > fastest * (1 + 1e-12) and whole_ray(legs, 1 / at_top, top, False)[0] <= distance:
            best = earlier(best, legs, distance, piece, top)
        fastest = max(fastest, at_top)
        if at_base > fastest:
            # Under a slow layer, rays turn only from the depth at which the speed above is regained.
            regained = top + (fastest - at_top) / profile[SLOPE, piece]
            deep_range = whole_ray(legs, 1 / at_base, base, False)[0]
            goes_on = (
                piece + 1 < end
                and profile[SLOPE, piece + 1] > 0
                and profile[SPEED, piece + 1] >= at_base * (1 - 1e-12)
            )
            if deep_range <= distance and not goes_on:
                best = earlier(best, legs, distance, piece, base)
            elif deep_range > distance:
                least_range, _, least_delay = whole_ray(legs, 1 / at_base, regained, True)
                if least_range < distance and distance / at_base + least_delay < best.time_s:
                    depth = turning_depth(legs, distance, piece, regained, deep_range)
                    best = best if math.isnan(depth) else earlier(best, legs, distance, piece, depth)
            fastest = at_base
        bound_s += 2 * (base - top) * math.sqrt(max(max(at_top, at_base) ** -2 - limit**-2, 0.0))
    return best


@subkernel
def refracted(legs: Legs, distance: float, piece: int, end: int) -> tuple[Turn, bool]:
    """The head wave along the top of a piece, continued inside its critical distance, or a ray that dives below."""
    top = legs.down[UPPER, piece]
    p = 1 / legs.down[SPEED, piece]
    reach, _, delay = whole_ray(legs, p, top, True)
    head = Turn(p * distance + delay, p, top, piece)
    return (earliest_turn(legs, distance, piece, end, head), True) if reach <= distance else (head, False)


@subkernel
def trace_gradients(
    profiles: Profiles, path: int, wave: int, first_wave: int, distance: float, source: float, receiver: float,
    surface: float,
) -> Path:  # fmt: skip
    """The earliest ray that the path allows, at flattened depths. The waves are indices of profiles.

    A named wave that cannot exist from this depth is the first arrival. A depth phase bounces at `surface`.
    """
    if not abs(distance + source + receiver) < 1e8:
        return Path(math.nan, math.nan, math.nan, DIRECT_BRANCH, True, 0.0, math.nan)
    down, up = profiles.pieces[wave], profiles.pieces[first_wave]
    bounces = path == SURFACE_THEN_MOHO and profiles.moho > 0
    start = surface if bounces else source
    legs = Legs(down, min(start, receiver), max(start, receiver), up, start, source)
    last, count = piece_of(down, legs.lower), down.shape[1]
    named, end = (
        (profiles.conrad, profiles.conrad_end) if path == ALONG_CONRAD else (profiles.moho, profiles.moho_end)
    )
    is_named = named > last and (bounces or path == ALONG_MOHO or path == ALONG_CONRAD)  # noqa: SIM109
    leaves_upward, turns, exists = source >= receiver, True, True
    if is_named and (
        bounces or fastest_between(down, legs.upper, down[UPPER, named])[0] <= down[SPEED, named] * (1 + 1e-9)
    ):
        best, exists = refracted(legs, distance, named, end)
        leaves_upward, exists = bounces, exists and source <= down[UPPER, named]
    elif path == OFF_MOHO and profiles.moho > last:
        best, exists = steep_ray(legs, distance, down[UPPER, profiles.moho])
        best, leaves_upward = (
            Turn(best.time_s, best.slowness, down[UPPER, profiles.moho], profiles.moho),
            False,
        )
    else:
        end = profiles.upper_crust_end if path == UPPER_CRUST else count
        end = profiles.moho if path == ALONG_CONRAD and profiles.moho else end
        # From below its floor, a crustal wave is the direct one.
        if path == DIRECT or end <= last:
            end = last + 1
            while end < count and down[BRANCH, end] == down[BRANCH, last]:
                end += 1
        direct = steep_ray(legs, distance, legs.lower)[0]
        best = earliest_turn(legs, distance, last, end, direct)
        turns, exists = best.time_s < direct.time_s, path != OFF_MOHO
        leaves_upward = leaves_upward and not turns
        if path != DIRECT and legs.upper > down[LOWER, 0]:
            mirror = profiles.pieces[wave + MIRRORED]
            flipped = Legs(mirror, -legs.lower, -legs.upper, mirror, 0.0, 0.0)
            above = earliest_turn(flipped, distance, piece_of(mirror, -legs.upper), count, best)
            if above.time_s < best.time_s:
                speed = speed_in(down, piece_of(down, source), source)
                d_depth = cosine_at(above.slowness, speed) / speed
                return Path(
                    above.time_s,
                    above.slowness,
                    d_depth,
                    int(mirror[LAYER, above.piece]),
                    exists,
                    0.0,
                    -above.depth,
                )
    speed = speed_in(up, piece_of(up, source), source)
    vertical = cosine_at(best.slowness, speed) / speed
    deeper = turns and path != OFF_MOHO and down[BRANCH, best.piece] > down[BRANCH, last]
    branch = int(down[BRANCH, best.piece]) if deeper else DIRECT_BRANCH
    return Path(
        best.time_s, best.slowness, vertical if leaves_upward else -vertical, branch, exists, 0.0, best.depth
    )
