"""What `master-event` shows besides hypocentres."""

from collections.abc import Iterator, Sequence

import numpy as np

from locators.master_event.fitting import Fit
from locators.master_event.ties import KINDS, Ties
from seisloc_tui.plugin import Diagnostic, Floats, Plot, Series, Table, group_median

MOST_EVENT_PLOTS = 500
MOST_LABELS = 40


def describe(event_ids: Sequence[str], fits: Sequence[Fit], master_id: str) -> Iterator[Diagnostic]:
    """`event_ids` name the events of the fits, end to end."""
    east_km, north_km, depth_km, _ = np.concatenate([fit.point for fit in fits]).T
    columns = {
        "event_id": event_ids,
        "east_km": east_km,
        "north_km": north_km,
        "down_km": depth_km - fits[0].setting.master.depth_km,
        "R_s": np.concatenate([fit.standard_error_s() for fit in fits]),
        "differences": np.concatenate([fit.used for fit in fits]).astype(int),
        "iterations": np.concatenate([fit.iterations for fit in fits]),
    }
    note = f"Offsets and errors are relative to {master_id}, and leave out its own error."
    yield Table("Offsets from the master", columns, note=f"{note} R = √(f / (K - N)).")
    places = [
        Series("events", east_km, north_km, "points", event_ids if len(event_ids) <= MOST_LABELS else ()),
        Series("master", [0], [0], "markers", [master_id]),
    ]
    yield Plot("Map about the master", "east (km)", "north (km)", places, equal_aspect=True, note=note)
    yield from _convergence(event_ids, np.concatenate([fit.history for fit in fits]))


def _convergence(event_ids: Sequence[str], history: Floats) -> Iterator[Plot]:
    def plot(curves: dict[str, Floats], event_id: str | None) -> Plot:
        series = [
            Series(name, np.arange(len(f)), np.log10(np.maximum(f, 1e-12))) for name, f in curves.items()
        ]
        note = "The misfit can jump where depth is freed or wrong differences are dropped."
        return Plot("DFP convergence", "iteration", "log10 of the misfit f (s²)", series, event_id, note=note)

    lengths = np.isfinite(history).sum(axis=1)
    # An event that has stopped keeps its last misfit.
    padded = np.take_along_axis(history, np.minimum(np.arange(lengths.max()), lengths[:, None] - 1), axis=1)
    yield plot({"median event": np.median(padded, axis=0), "worst event": padded.max(axis=0)}, None)
    for event, event_id in enumerate(event_ids[:MOST_EVENT_PLOTS]):
        yield plot({"f": history[event, : lengths[event]]}, event_id)


def noise_table(ties: Ties, noise: Floats) -> Table:
    counts = np.bincount(ties.kind, minlength=len(KINDS))
    sigma_s = group_median(ties.kind, ties.sigma_s, len(KINDS))
    columns = {
        "kind": np.array(KINDS),
        "differences": counts,
        "stated_s": sigma_s,
        "found_s": sigma_s * noise,
    }
    return Table(
        "Noise of the differences",
        {name: values[counts > 0] for name, values in columns.items()},
        note="The median standard deviation of a difference of weight 1.",
    )
