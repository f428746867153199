"""Refusing channels that would give a confident but wrong angle."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from seisloc_tui.catalog.arrays import Bools, Floats, Ints
from seisloc_tui.waveforms.settings import Refused

# A dead channel is this much quieter than the liveliest before the pick, and this much after it.
QUIET_BEFORE, QUIET_AFTER = 0.35, 0.03
# Noise keeps independent channels far less alike than this.
SAME_CORRELATION = 0.99999
CLIPPED_SAMPLES, FILLED_SAMPLES = 3, 10
# A sensor that clips this soon after the pick was already near its limit in a shorter window.
CLIPPING_S = 0.5


@dataclass(frozen=True)
class Channel:
    """As recorded. `time_s` counts from the pick."""

    code: str
    time_s: Floats
    counts: Floats


def check_channels(channels: Sequence[Channel], time_s: Floats, filtered: Floats, window_s: float) -> None:
    """`filtered` has a row for each channel, on the common `time_s`, with the gains taken out."""
    before, after = (np.sqrt((filtered[:, part] ** 2).mean(axis=1)) for part in (time_s < 0, time_s >= 0))
    # A live channel square to the ray is quiet too, but it still has the site's noise.
    silent = (before < QUIET_BEFORE * before.max()) & (after < QUIET_AFTER * after.max())
    if dead := [
        each.code
        for each, quiet in zip(channels, silent, strict=True)
        if not np.ptp(each.counts) or (quiet and _noisy(channels))
    ]:
        raise Refused(
            f"dead: {' and '.join(dead)} did not record the event. Use another sensor, or check the gains"
        )
    for channel in channels:
        _check_clipping(channel, max(window_s, CLIPPING_S))
        _check_filling(channel, window_s)
    for (one, a), (other, b) in combinations(zip(channels, filtered, strict=True), 2):
        noise_a, noise_b = a[time_s < 0], b[time_s < 0]
        alike = abs(noise_a @ noise_b) > SAME_CORRELATION * np.linalg.norm(noise_a) * np.linalg.norm(noise_b)
        if alike and _noisy([one, other]):
            raise Refused(
                f"duplicated: {one.code} and {other.code} hold the same record. Fetch the missing channel"
            )


def _noisy(channels: Sequence[Channel]) -> bool:
    """False for a computed record that is still until the wave comes; its silences and likenesses are real."""
    early = [each.counts[each.time_s < each.time_s[0] / 2] for each in channels]
    return bool(max(map(np.ptp, early)) > 1e-9 * max(np.ptp(each.counts) for each in channels))


def _runs(same: Bools) -> tuple[Ints, Ints]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _check_clipping(channel: Channel, window_s: float) -> None:
    """A flat top that the record runs into steeply. Rounding flattens a gentle peak too, but only by a count."""
    counts, steps = channel.counts, np.abs(np.diff(channel.counts))
    rest = np.median(counts[channel.time_s < 0])
    for extreme in (counts.min(), counts.max()):
        if abs(extreme - rest) < np.ptp(counts) / 4:
            continue
        starts, stops = _runs(counts == extreme)
        early = channel.time_s[starts] <= window_s
        flat = early & (starts > 0) & (stops - starts >= CLIPPED_SAMPLES)
        # Fast waves are cut off for a sample or two at a time, but again and again at one value.
        again = (
            early.any() and len(starts) > CLIPPED_SAMPLES and (stops - starts > 1).any() and _noisy([channel])
        )
        entries = steps[np.maximum(starts[flat | again] - 1, 0)]
        if entries.max(initial=0) > 10 * steps[steps > 0].min():
            raise Refused(f"clipped: {channel.code} is cut off in the P wave. Use a strong-motion channel")


def _check_filling(channel: Channel, window_s: float) -> None:
    """A gap that was filled with one value, in a record that otherwise never stands still."""
    still = np.diff(channel.counts) == 0
    starts, stops = _runs(still)
    long = stops - starts >= FILLED_SAMPLES
    near = (channel.time_s[starts] <= window_s) & (channel.time_s[stops] >= -window_s)
    chance = (still.sum() - (stops - starts)[long].sum()) / max(len(still) - (stops - starts)[long].sum(), 1)
    if (long & near & (starts > 0)).any() and chance < 0.2 and _noisy([channel]):
        raise Refused(
            f"gapped: {channel.code} has been filled with one value at the pick. Fetch the whole record"
        )
