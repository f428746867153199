"""The robust losses, and the robust standard deviation, that the methods share.

A size is the absolute value of a weighted residual.
"""

from typing import TypeVar

import numpy as np

from seisloc_tui.plugin import Floats, subkernel

Sizes = TypeVar("Sizes", float, Floats)

# The standard deviation of normal noise, over its median size.
MEDIAN_TO_SIGMA = 1.4826
_TINY = 1e-300


@subkernel
def robust_loss(size: Sizes, full: Sizes | float, reject: float) -> tuple[Sizes, Sizes]:
    """The share of its squared weight that a residual keeps, and its part of the misfit. For kernels, or for arrays.

    The misfit is the square up to `full`. From there its slope falls evenly, to 0 at `reject`. With `reject`
    infinite this is Huber's loss, and with both infinite it is least squares.
    """
    within = np.minimum(size, full)
    excess = np.minimum(size, reject) - within
    fallen = excess / (reject - within)
    weight = np.maximum(within, _TINY) / np.maximum(size, _TINY) * (1 - fallen)
    return weight, within * (within + excess * (2 - fallen))


def cauchy_weight(size: Floats, width: float) -> Floats:
    """What multiplies a residual, so that least squares follows the slope of `cauchy_loss`."""
    weight: Floats = 1 / np.sqrt(1 + (size / width) ** 2)
    return weight


def cauchy_loss(size: Floats, width: float) -> Floats:
    """An infinite width gives least squares."""
    loss: Floats = size**2 if np.isinf(width) else width**2 * np.log1p((size / width) ** 2)
    return loss
