"""The line along which the ground moves, found in four ways. Records have the rows up, north and east."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Floats

# The first motion is the first peak this many times above the noise, and at least this share of the greatest.
ABOVE_NOISE, OF_GREATEST = 3.0, 0.05


class Line(NamedTuple):
    """`axis` is a unit vector. `used` marks out the samples that gave it."""

    axis: Floats
    used: slice


def first_peak(window: Floats, noise_rms: float) -> int:
    """The top of the first swing that stands out of the noise."""
    size = np.linalg.norm(window, axis=0)
    start = int(np.argmax(size >= min(max(ABOVE_NOISE * noise_rms, OF_GREATEST * size.max()), size.max())))
    # The swing lasts until the motion turns against its first direction.
    turned = np.flatnonzero(window[:, start] @ window[:, start:] < 0)
    return start + int(np.argmax(size[start : start + turned[0] if len(turned) else None]))


def _main_axis(products: Floats) -> Floats:
    axis: Floats = np.linalg.eigh(products)[1][:, -1]
    return axis


def by_covariance(window: Floats, noise_rms: float) -> Line:
    """About the rest position, not the window's mean: half a swing has a mean that is itself signal."""
    return Line(_main_axis(window @ window.T), slice(window.shape[1]))


def by_peak(window: Floats, noise_rms: float) -> Line:
    """Li, Wang and Lei: the motion at the first maximum of its size."""
    peak = first_peak(window, noise_rms)
    return Line(window[:, peak] / np.linalg.norm(window[:, peak]), slice(peak, peak + 1))


def by_quarter_period(window: Floats, noise_rms: float) -> Line:
    """He, Wang and Zhang, in time: all the motion from the pick to the first maximum."""
    return by_covariance(window[:, : first_peak(window, noise_rms) + 1], noise_rms)


def by_spectrum(window: Floats, noise_rms: float) -> Line:
    """He, Wang and Zhang, in frequency: the long axis of the motion at the dominant frequency."""
    spectra = np.fft.rfft(window, max(window.shape[1], 256))[:, 1:]
    dominant = spectra[:, np.argmax((np.abs(spectra) ** 2).sum(axis=0))]
    return Line(_main_axis(np.outer(dominant, dominant.conj()).real), slice(window.shape[1]))


FINDERS: Mapping[str, Callable[[Floats, float], Line]] = {
    "covariance": by_covariance,
    "peak": by_peak,
    "quarter-period": by_quarter_period,
    "spectrum": by_spectrum,
}
