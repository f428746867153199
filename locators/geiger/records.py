"""The named records that geiger's kernels work on. Kernels cannot allocate, so the caller supplies every array."""

import math
from typing import Annotated, NamedTuple, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from seisloc_tui.plugin import Floats, Ground, Medium

Records: TypeAlias = NDArray[np.void]

# The kinds of start, which are the rows of `EventRecord.starts`.
UNDER_STATION, S_MINUS_P, EVENTS_TABLE = range(3)
SECONDARY_STARTS = 8


class Point(NamedTuple):
    """A hypocentre, with its origin time on the event's clock."""

    x: float
    y: float
    depth_km: float
    time_s: float


class Minimum(NamedTuple):
    """Where a descent ended, and whether its steps had died away."""

    point: Point
    misfit: float
    converged: bool


class Loss(NamedTuple):
    """A weighted residual keeps its full weight up to `full`, and has none beyond `reject`."""

    full: float
    reject: float


LEAST_SQUARES = Loss(math.inf, math.inf)
HUBER = Loss(1.0, math.inf)


class Limits(NamedTuple):
    """Of one descent: the shallowest depth, the network's size, and the step that ends it."""

    top_km: float
    size_km: float
    tolerance_km: float


class Settings(NamedTuple):
    """A `free_` number is 1, or 0 for an unknown that is held. `top_km` is NaN to follow the ground.

    `t_squared` is the square of Student's 95% t, by degrees of freedom.
    """

    robust: bool
    free_epicentre: float
    free_depth: float
    free_time: float
    ground: Ground
    top_km: float
    deepest_km: float
    max_iterations: int
    tolerance_km: float
    t_squared: Floats


class Arrays(NamedTuple):
    """The first five run over the batch's picks, and the rest is room to work in.

    `weight` is the pick's weight over its σ, and `robust_weight` the share of its square that the loss leaves it.
    """

    rays: Records
    observed_s: Floats
    weight: Floats
    residual_s: Floats
    robust_weight: Floats
    system: Floats
    depth_nodes: Records
    sorted_sizes: Floats


class Fit(NamedTuple):
    """What a descent needs of one event's `Arrays` and `Settings`. It holds the last point that was evaluated."""

    medium: Medium
    rays: Records
    observed_s: Floats
    weight: Floats
    residual_s: Floats
    robust_weight: Floats
    system: Floats
    free_epicentre: float
    free_depth: float
    free_time: float
    deepest_km: float
    max_iterations: int


class EventRecord(Protocol):
    """One event's question and answer. A Point is stored as a row of four numbers, NaN where there is none."""

    # Its picks are the rows first:stop, in order of arrival.
    first: int
    stop: int
    sigmas_stated: bool
    starts: Annotated[Floats, (3, 4)]

    point: Annotated[Floats, (4,)]
    converged: bool
    iterations: int
    top_km: float
    # R of the weighted system, the variance of unit weight, and that variance's degrees of freedom.
    triangle: Annotated[Floats, (4, 4)]
    variance: float
    degrees: float
    # From the scan in depth; 0 where there was none.
    depth_error_km: float
    # Other minima, and how far the misfit of each lies above the answer's.
    secondary_points: Annotated[Floats, (SECONDARY_STARTS, 4)]
    secondary_rise: Annotated[Floats, (SECONDARY_STARTS,)]


class DepthNode(Protocol):
    """A stop of the scan in depth: the least misfit at its depth, and the least that its slopes predict nearby."""

    point: Annotated[Floats, (4,)]
    depth_km: float
    misfit: float
    predicted_misfit: float


def new_records(count: int, kind: type) -> Records:
    """Zeros, with the fields that the class declares."""
    fields = [
        (name, float, get_args(each)[1]) if get_args(each) else (name, each)
        for name, each in kind.__annotations__.items()
    ]
    return np.zeros(count, np.dtype(fields, align=True))
