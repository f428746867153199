"""The corrections, diagnostics and warnings of a finished inversion."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from locators.minimum_1d.appraisal import Appraisal, misfits
from locators.minimum_1d.fitting import Problem, weigh
from locators.minimum_1d.inversion import Inversion
from locators.minimum_1d.selection import Selection
from seisloc_tui.plugin import (
    Corrections,
    Diagnostic,
    Floats,
    Plot,
    Series,
    Table,
    VelocityModel,
)

Z95 = 1.96
# Depth is said to trade off against the model once all depths together are uncertain by this much.
TRADE_OFF_KM = 1.0


def solved_corrections(problem: Problem, final: Inversion, appraisal: Appraisal) -> Corrections:
    stations, unknowns, delays_s = problem.batch.stations, final.unknowns, final.state.delays_s
    counts = np.zeros((len(stations), 2), int)
    used = weigh(problem, final.residual_s, final.loss)[2] > 0
    np.add.at(counts, (problem.site, problem.wave), used)
    errors_s = np.full(counts.shape, np.nan)
    errors_s[unknowns.column >= 0] = Z95 * appraisal.error[unknowns.velocities :]
    rows = np.flatnonzero(counts.any(axis=1) | delays_s.any(axis=1))
    return Corrections.of(
        station=stations.station[rows],
        network=stations.network[rows],
        **{f"{wave}_s": delays_s[rows, i].round(6) + 0.0 for i, wave in enumerate("ps")},
        **{f"{wave}_error_s": errors_s[rows, i].round(6) for i, wave in enumerate("ps")},
        **{f"{wave}_picks": counts[rows, i] for i, wave in enumerate("ps")},
    )


def _profile(name: str, model: VelocityModel, velocity: Floats, bottom_km: float) -> Series:
    edges = np.append(model.top_km, bottom_km)
    return Series(name, np.repeat(velocity, 2), np.repeat(edges, 2)[1:-1])


def describe_models(
    problem: Problem, tried: Sequence[Inversion], best: Inversion, final: Inversion
) -> Iterator[Diagnostic]:
    """`problem` is the one that `tried` and `best` were solved on."""
    start, model = tried[0].unknowns.start.model, final.state.model
    bottom_km = 1.2 * max(
        max(each.state.model.top_km[-1] for each in tried), final.state.hypocentres[:, 2].max(), 1
    )
    profiles = [
        _profile(f"{label} {wave.capitalize()}", each, getattr(each, wave), bottom_km)
        for wave in ("vp", "vs")
        for label, each in (("starting", start), ("final", model))
    ]
    yield Plot("Starting and final models", "velocity (km/s)", "depth (km)", profiles, y_down=True)
    ends = [_profile(each.name, each.state.model, each.state.model.vp, bottom_km) for each in tried]
    yield Plot("Where each start ended", "Vp (km/s)", "depth (km)", ends, y_down=True)
    runs = [*tried, final] if final is not best else tried
    curves = [Series(each.name, np.arange(len(each.rms_s)), each.rms_s) for each in runs]
    yield Plot("RMS by iteration", "iteration", "weighted RMS (s)", curves)
    misfit = misfits(problem, tried)
    starts = {
        "start": [each.name for each in tried],
        "layers": [len(each.state.model) for each in tried],
        "iterations": [len(each.rms_s) - 1 for each in tried],
        "converged": [each.converged for each in tried],
        "first_rms_s": [each.rms_s[0] for each in tried],
        "final_rms_s": [each.rms_s[-1] for each in tried],
        "relative_misfit": misfit / max(misfit.min(), 1e-12),
        "mean_depth_km": [each.state.hypocentres[:, 2].mean() for each in tried],
        "chosen": [each is best for each in tried],
    }
    yield Table("Starts", starts, note=f"Each was tried on {len(problem.batch)} events.")


def describe_layers(tried: Sequence[Inversion], final: Inversion, appraisal: Appraisal) -> Table:
    model, start = final.state.model, tried[0].unknowns.start.model
    inside_km = model.top_km + np.diff(model.top_km, append=model.top_km[-1] + 1) / 2
    columns: dict[str, object] = {"top_km": model.top_km}
    for i, (velocity, wave) in enumerate((("vp", "p"), ("vs", "s"))):
        own = slice(i * len(model), (i + 1) * len(model))
        ends = [getattr(each.state.model, velocity)[each.state.model.layer_at(inside_km)] for each in tried]
        columns |= {
            f"start_{velocity}": getattr(start, velocity)[start.layer_at(inside_km)],
            velocity: getattr(model, velocity),
            f"{velocity}_error": Z95 * appraisal.error[own] * getattr(model, velocity),
            f"{velocity}_spread": np.ptp(ends, axis=0),
            f"{wave}_rays": appraisal.crossings[:, i].astype(int),
            f"{wave}_resolution": appraisal.resolution[own],
        }
    return Table(
        "Layers", columns, note="Errors are formal 95% half-widths in km/s; spread is between the starts."
    )


def describe_corrections(corrections: Corrections) -> Table:
    columns = {
        name: values for name, values in corrections.columns().items() if name != "network" or any(values)
    }
    return Table(
        "Corrections", columns, note="Positive is a late, slow site. Errors are formal 95% half-widths."
    )


def describe_shifts(shifts: Mapping[str, tuple[Floats, Floats]]) -> Iterator[Diagnostic]:
    after = [each[1] for each in shifts.values()]
    summary = {
        "shift": list(shifts),
        "shifted_km": [np.median(np.linalg.norm(each[0], axis=1)) for each in shifts.values()],
        "median_left_across_km": [np.median(np.hypot(each[:, 0], each[:, 1])) for each in after],
        "median_left_in_depth_km": [np.median(np.abs(each[:, 2])) for each in after],
        "mean_left_in_depth_km": [each[:, 2].mean() for each in after],
    }
    yield Table("Shift test", summary, note="The hypocentres were shifted and the inversion run again.")
    clouds = [
        Series(f"{name}: {stage}", np.hypot(offsets[:, 0], offsets[:, 1]), offsets[:, 2], "points")
        for name, pair in shifts.items()
        for stage, offsets in zip(("shifted", "returned"), pair, strict=True)
    ]
    yield Plot("Shift test by event", "distance from the answer (km)", "deeper by (km)", clouds, y_down=True)


def trade_off_warning(
    selection: Selection, final: Inversion, spread_km: float, formal_km: float
) -> str | None:
    problem, depth_km = selection.problem, final.state.hypocentres[:, 2]
    signs = []
    if selection.is_small_cluster:
        size = f"{selection.radius_km:.1f} km in radius, with stations at {selection.range_km:.0f} km"
        signs.append(f"the events are one small cluster ({size})")
    if spread_km > TRADE_OFF_KM:
        signs.append(f"starts that fit about equally well differ by {spread_km:.1f} km in mean depth")
    if formal_km > TRADE_OFF_KM:
        signs.append(f"the model and corrections alone leave all depths uncertain by {formal_km:.1f} km")
    if not signs or not problem.free_depth:
        return None
    return (
        f"Depth trades off against the model and corrections: {'; '.join(signs)}. Trust the relative positions, "
        f"and not the mean depth of {depth_km.mean():.1f} km, which may be off by more than the depth errors say. "
        "Events over a wider area, more S picks, or "
        "fixed_layers from other knowledge would help."
    )
