"""The layer velocities that the search chose for each event, and their spread over the run."""

from collections.abc import Iterator, Sequence

import numpy as np

from locators.emergence_angle.objective import Objective
from locators.emergence_angle.report import posterior_reach
from locators.emergence_angle.sampling import Cloud
from seisloc_tui.plugin import Floats, Ints, Table, VelocityModel

VELOCITY_TABLE = "Velocities"


def velocity_tables(
    fitted: Objective,
    point: Floats,
    event_ids: Sequence[str],
    cloud: Cloud,
    events: Ints,
    given: VelocityModel,
) -> Iterator[Table]:
    """For the `events` of the cloud, which all fit best at their `point` in the model of `fitted`."""
    model = fitted.forward.model
    crossed = fitted.predict(point[None])[0].length_km[0] > 0
    rays = np.add.reduceat(crossed.astype(int), fitted.readings.firsts)
    sampled_vp = np.array([each.model.vp for each in cloud.forwards])[cloud.model]
    weight = cloud.weight[events]
    vp_error = np.column_stack([
        posterior_reach(np.broadcast_to(away, weight.shape), weight) for away in np.abs(sampled_vp - model.vp).T
    ])  # fmt: skip
    for row, event_id in enumerate(event_ids):
        seen = np.where(rays[row] > 0, 1, np.nan)
        columns = {
            "top_km": model.top_km,
            "rays": rays[row],
            "given_vp": given.vp,
            "vp": seen * model.vp,
            "vp_error": seen * vp_error[row],
            "vs": seen * model.vs,
            "vs_error": seen * vp_error[row] * model.vs / model.vp,
        }
        note = (
            "In km/s, at each layer's top. The errors hold 95% of the samples, and are rough. "
            "A layer that no ray enters is blank."
        )
        yield Table(VELOCITY_TABLE, columns, event_id, note)


def summarize_velocities(tables: Sequence[Table]) -> Iterator[Table]:
    if not tables:
        return
    events = np.sum([each.columns["rays"] > 0 for each in tables], axis=0)
    columns = {
        "top_km": tables[0].columns["top_km"],
        "events": events,
        "given_vp": tables[0].columns["given_vp"],
    }
    for name in ("vp", "vs"):
        velocity = np.ma.masked_invalid([each.columns[name] for each in tables])
        columns[name] = velocity.mean(axis=0).filled(np.nan)
        columns[f"{name}_spread"] = velocity.std(axis=0, ddof=1).filled(np.nan)
    note = (
        "In km/s: the mean and standard deviation of the events' own velocities, where rays enter the layer."
    )
    yield Table("Velocities of the run", columns, note=note)
