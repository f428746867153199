"""What an analyst should look at next."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisloc_tui.analysis.clock import station_jump
from seisloc_tui.analysis.stations import WAVES, StationResiduals, station_rows
from seisloc_tui.catalog.arrays import Floats, Ints
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.matching import UNKNOWN
from seisloc_tui.catalog.phases import IS_REFLECTED, WAVE_OF, phase_codes
from seisloc_tui.catalog.results import Run
from seisloc_tui.catalog.tables import station_name
from seisloc_tui.catalog.times import US_PER_S, format_time
from seisloc_tui.catalog.wording import counted

Kind = Literal["clock jump", "P/S swap", "steady bias", "not located", "poorly located", "unknown station"]

MOST_OF_A_KIND = 200
SMALLEST_BIAS_S = 0.1
FEWEST_PICKS_FOR_BIAS = 8
SMALLEST_SWAP_S = 0.5
WIDEST_GAP_DEG = 180.0
# An error is large when it is above both of these.
LARGE_ERROR_KM, LARGE_ERROR_MEDIANS = 2.0, 5.0


@dataclass(frozen=True)
class Finding:
    """The evidence is at a station's row, or in an event and perhaps one of its picks."""

    kind: Kind
    subject: str
    detail: str
    station: int | None = None
    event_id: str | None = None
    pick_id: int | None = None


def find_attention(
    dataset: Dataset, run: Run, residuals: StationResiduals, reviewed: Collection[str] = ()
) -> list[Finding]:
    """Kind by kind, the worst first. Reviewed events and stations that are switched off have been seen to."""
    clocks = _clock_jumps(residuals)
    unreviewed = np.flatnonzero(run.origins.event_id.rows_in(reviewed) < 0)
    return [
        *clocks,
        *_swaps(run, unreviewed),
        *_weak_events(run, unreviewed),
        *_biases(residuals, {each.station for each in clocks}),
        *_unknown_stations(dataset),
    ]


def _worst(rows: Ints, size: Floats) -> list[int]:
    return list(rows[np.argsort(-size[rows], kind="stable")][:MOST_OF_A_KIND].tolist())


def _minute(time_us: int) -> str:
    return format_time(time_us)[:16].replace("T", " ")


def _clock_jumps(residuals: StationResiduals) -> list[Finding]:
    used = np.flatnonzero(residuals.stations.used).tolist()
    jumps = [(jump, row) for row in used if (jump := station_jump(residuals, row))]
    findings = []
    for jump, row in sorted(jumps, key=lambda each: -abs(each[0].step_s)):
        until = "" if jump.end_us is None else f" to {_minute(jump.end_us)}"
        detail = f"{jump.step_s:+.2f} s from {_minute(jump.start_us)}{until}"
        findings.append(Finding("clock jump", residuals.stations.names[row], detail, station=row))
    return findings


def _biases(residuals: StationResiduals, explained: Collection[int | None]) -> Iterator[Finding]:
    size_s = np.abs(residuals.median_s)
    steady = (residuals.count >= FEWEST_PICKS_FOR_BIAS) & (
        size_s > np.maximum(SMALLEST_BIAS_S, 2 * residuals.median_error_s)
    )
    rows = np.flatnonzero(steady.any(axis=1) & residuals.stations.used)
    for row in _worst(rows, np.where(steady, size_s, 0).max(axis=1)):
        if row not in explained:
            detail = ", ".join(
                f"{WAVES[wave]} {residuals.median_s[row, wave]:+.2f} s in {residuals.count[row, wave]} picks"
                for wave in np.flatnonzero(steady[row])
            )
            yield Finding("steady bias", residuals.stations.names[row], detail, station=row)


def _swaps(run: Run, events: Ints) -> Iterator[Finding]:
    """Picks that miss their own phase by about the S−P time, in the direction of the other wave."""
    index = run.arrival_index
    rows, event = index.rows(events), np.repeat(events, index.counts[events])
    far_off = np.abs(run.arrivals.residual_s[rows]) > np.maximum(
        SMALLEST_SWAP_S, 2 * run.origins.rms_s[event]
    )
    suspects, event = run.arrivals.take(rows[far_off]), event[far_off]
    phase = phase_codes(suspects.phase)
    is_s = WAVE_OF[phase]
    observed_s = (suspects.time_us - run.origins.time_us[event]) / US_PER_S
    travel_s = observed_s - suspects.residual_s - suspects.correction_s
    vp_vs = float(np.median(run.model.vp / run.model.vs))
    to_other_s = travel_s * np.where(is_s, 1 / vp_vs - 1, vp_vs - 1)
    fits_other = np.abs(suspects.residual_s - to_other_s) < 0.1 + 0.07 * np.abs(to_other_s)
    fits_other &= ~IS_REFLECTED[phase]
    fits_other &= suspects.reason.where(lambda reason: not reason.startswith("switched off"))
    for row in _worst(np.flatnonzero(fits_other), np.abs(suspects.residual_s)):
        pick = suspects.row(row)
        detail = (
            f"{station_name(pick['network'], pick['station'], pick['location'])} {pick['phase']} is "
            f"{pick['residual_s']:+.2f} s off, and fits as {WAVES[1 - is_s[row]]}"
        )
        yield Finding(
            "P/S swap", pick["event_id"], detail, event_id=pick["event_id"], pick_id=pick["pick_id"]
        )


def _weak_events(run: Run, events: Ints) -> Iterator[Finding]:
    origins = run.origins
    for failed in events[~origins.ok[events]][:MOST_OF_A_KIND]:
        event_id = origins.event_id[failed]
        yield Finding("not located", event_id, origins.message[failed], event_id=event_id)
    error_km = np.fmax(origins.ellipse_major_km, origins.depth_error_km)
    known_km = error_km[np.isfinite(error_km)]
    large_km = max(LARGE_ERROR_KM, LARGE_ERROR_MEDIANS * float(np.median(known_km)) if len(known_km) else 0)
    faults = {
        "95% error {error_km:.1f} km": error_km > large_km,
        "gap {gap_deg:.0f}°": origins.gap_deg > WIDEST_GAP_DEG,
        "only {picks}": origins.picks_used <= 4,
        "depth unresolved": origins.flagged("depth_unresolved"),
        "not converged": origins.flagged("not_converged"),
    }
    weak = np.any(list(faults.values()), axis=0) & origins.ok
    for row in _worst(events[weak[events]], np.nan_to_num(error_km)):
        words = ", ".join(fault for fault, found in faults.items() if found[row])
        detail = words.format(
            error_km=error_km[row], picks=counted(origins.picks_used[row], "pick[s]"), **origins.row(row)
        )
        yield Finding("poorly located", origins.event_id[row], detail, event_id=origins.event_id[row])


def _unknown_stations(dataset: Dataset) -> Iterator[Finding]:
    picks = dataset.picks.take((station_rows(dataset, dataset.picks) == UNKNOWN) & dataset.picks.used)
    _, first, counts = np.unique(picks.station.codes, return_index=True, return_counts=True)
    for place in _worst(np.arange(len(first)), counts.astype(float)):
        pick = picks.row(first[place])
        yield Finding(
            "unknown station",
            station_name(pick["network"], pick["station"], pick["location"]),
            counted(counts[place], "pick[s] not used"),
            event_id=pick["event_id"],
            pick_id=pick["pick_id"],
        )
