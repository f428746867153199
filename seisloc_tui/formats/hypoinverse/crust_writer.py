"""Writing the velocity model for the CRE command, which takes stations at their elevations as SeisLoc does."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.formats.bulletin import Bulletin
from seisloc_tui.formats.gradients import constant_layer_model
from seisloc_tui.formats.hypoinverse.crust import TITLE
from seisloc_tui.formats.hypoinverse.layouts import fitted
from seisloc_tui.formats.hypoinverse.station_writer import StationList

MOST_LAYERS = 20
# Velocities that were rounded to three decimals still count as having one ratio.
_SAME_RATIO = 0.002


def write_crust(bulletin: Bulletin, stations: StationList, folder: Path) -> list[str]:
    """Write the crust and delay files, and return the commands that read them."""
    export = bulletin.export
    delays_s = stations.write_delays(folder)
    delay_commands = [f"DEL {number} 'hypoinverse_{wave}.del'" for number, wave in ((1, "p"), (2, "s"))]
    delay_commands *= bool(delays_s.any())
    if not export.run and not export.dataset.models:
        export.note(
            "HYPOINVERSE: there is no velocity model, so add a CRH or CRE command to hypoinverse.hyp."
        )
        return delay_commands[:1]
    model = constant_layer_model(export, "HYPOINVERSE", MOST_LAYERS)
    highest_km = max(0.0, -float(model.top_km[0]), -float(stations.stations.sensor_depth_km.min(initial=0)))
    datum_km = math.ceil(round(highest_km * 10, 6)) / 10
    top_km, velocities = merged_layers(
        np.append(0.0, model.top_km[1:] + datum_km), np.array([model.vp, model.vs])
    )
    for wave, of_wave in zip("PS", velocities, strict=True):
        lines = [TITLE.format(wave=wave, datum_km=datum_km, top_km=round(model.top_km[0], 3))]
        lines += [fitted(velocity, 5) + fitted(top, 5) for velocity, top in zip(of_wave, top_km, strict=True)]
        (folder / f"hypoinverse_{wave.lower()}.crh").write_text("\n".join(lines) + "\n", newline="\n")
    if len(top_km) < len(model):
        export.note(
            f"HYPOINVERSE: it takes {MOST_LAYERS} layers, each with a top of its own in five columns, so the most "
            f"alike of the model's {len(model)} were merged to leave {len(top_km)}."
        )
    if model.spherical or any(model.labels):
        export.note("HYPOINVERSE: the model is flat, and has no labels.")

    ratios = model.vp / model.vs
    commands = [f"CRE 1 'hypoinverse_p.crh' {datum_km:g} T"]
    if np.ptp(ratios) < _SAME_RATIO:
        ratio = float(np.mean(ratios))
        commands += [f"POS {ratio:.4f}", *delay_commands[:1]]
        instead = f"the P correction times {ratio:.2f}"
    else:
        ratio, instead = 1.0, "the P correction"
        commands += [f"CRE 2 'hypoinverse_s.crh' {datum_km:g} T", "SAL 1 2", *delay_commands]
    # With an S model, version 1.40 prints residuals with the S delays, but locates with the P ones.
    bulletin.note(
        np.count_nonzero(np.abs(delays_s[:, 1] - ratio * delays_s[:, 0]) > 0.01),
        f"station[s] [has|have] an S correction that version 1.40 does not locate with; it takes {instead}",
    )
    return commands


def merged_layers(top_km: Floats, velocities: Floats) -> tuple[Floats, Floats]:
    """Remove the interfaces that matter least until the model fits. `velocities` has a row for each wave.

    A merged layer keeps the vertical travel time through the two. Merging layers h₁ and h₂ thick changes the time to
    their interface by Δu·h₁h₂/(h₁ + h₂), where Δu is the step in slowness; the half-space has an endless h₂.
    """
    slowness = 1 / velocities
    while len(top_km) > 1:
        written = [fitted(top, 5) for top in top_km]
        same_top = np.array([above == below for above, below in pairwise(written)])
        if len(top_km) <= MOST_LAYERS and not same_top.any():
            break
        thickness_km = np.diff(top_km)
        upper_share = np.append(thickness_km[:-1] / (thickness_km[:-1] + thickness_km[1:]), 0.0)
        change_s = np.abs(np.diff(slowness)).sum(axis=0) * thickness_km * (1 - upper_share)
        upper = int(np.argmax(same_top) if same_top.any() else np.argmin(change_s))
        slowness[:, upper] += (1 - upper_share[upper]) * (slowness[:, upper + 1] - slowness[:, upper])
        top_km, slowness = np.delete(top_km, upper + 1), np.delete(slowness, upper + 1, axis=1)
    return top_km, 1 / slowness
