"""From a cloud of samples to 95% regions and plots, and from all the angle residuals to a warning."""

from collections.abc import Iterator, Sequence

import numpy as np

from locators.emergence_angle.objective import Objective
from locators.emergence_angle.sampling import Cloud
from locators.emergence_angle.starting import Starts
from seisloc_tui.plugin import (
    Diagnostic,
    Floats,
    Plot,
    Series,
    Table,
    ellipse_factor,
    group_median,
    interval_factor,
)

ANGLE_TABLE = "Angle residuals"
CONFIDENCE = 0.95
DEPTH_BINS = 24
# A shared bias is worth a warning above this size, if its own 95% interval leaves out zero.
BIAS_DEG = 3.0


def posterior_reach(size: Floats, weight: Floats) -> Floats:
    """For each event, the size that 95% of its posterior stays within."""
    order = np.argsort(size, axis=1)
    place = (np.cumsum(np.take_along_axis(weight, order, 1), axis=1) >= CONFIDENCE).argmax(axis=1)
    events = np.arange(len(size))
    reach: Floats = size[events, order[events, place]]
    return reach


def covariances_about(
    cloud: Cloud, point: Floats, origin_s: Floats, starts: Starts, rngs: Sequence[np.random.Generator]
) -> Floats:
    """Covariances whose 95% regions, centred on the solutions, hold 95% of the posterior."""
    offset, weight, scores = cloud.points - point[:, None], cloud.weight, cloud.scores
    level = offset[..., :2]
    shape = (level.mT * weight[:, None]) @ level + 1e-12 * np.eye(2)
    away2 = ((level @ np.linalg.inv(shape)) * level).sum(axis=2)
    draws = np.array([rng.standard_normal(weight.shape[1]) for rng in rngs])
    late_s = scores.origin_s + scores.origin_sigma_s * draws - origin_s[:, None]
    covariance = np.zeros((len(point), 4, 4))
    covariance[:, :2, :2] = shape * (posterior_reach(away2, weight) / ellipse_factor() ** 2)[:, None, None]
    for axis, away in ((2, offset[..., 2]), (3, late_s)):
        covariance[:, axis, axis] = (posterior_reach(np.abs(away), weight) / interval_factor()) ** 2
    # The posterior gives the ground itself no mass, but shots are there: take it in if it fits as well.
    rise = scores.cost - scores.cost.min(axis=1, keepdims=True)
    event, sample = np.nonzero(rise < interval_factor() ** 2 / 2)
    grounded = np.bincount(event, starts.take(event).is_on_top(cloud.points[event, sample]), len(point)) > 0
    covariance[:, 2, 2] = np.maximum(
        covariance[:, 2, 2], (grounded * (point[:, 2] - starts.top_km(point)) / interval_factor()) ** 2
    )
    return covariance


def cloud_plots(cloud: Cloud, event: int, point: Floats, event_id: str, kept: int) -> Iterator[Plot]:
    """Evenly spaced draws through the weights make the kept points a fair sample."""
    points, cost = cloud.points[event], cloud.scores.cost[event]
    chosen = np.unique(np.searchsorted(np.cumsum(cloud.weight[event]), (np.arange(kept) + 0.5) / kept))
    east_km, north_km, depth_km = np.round(points[chosen] - [point[0], point[1], 0], 4).T
    series = [Series("samples", east_km, north_km, "points"), Series("solution", [0], [0], "markers")]
    yield Plot("Sample cloud: map", "east (km)", "north (km)", series, event_id, equal_aspect=True)
    if not np.ptp(points[:, 2]):
        return
    series = [Series("samples", east_km, depth_km, "points"), Series("solution", [0], [point[2]], "markers")]
    yield Plot("Sample cloud: section", "east (km)", "depth (km)", series, event_id, y_down=True)

    slices = np.argsort(points[:, 2])[: len(cost) // DEPTH_BINS * DEPTH_BINS].reshape(DEPTH_BINS, -1)
    best = slices[np.arange(DEPTH_BINS), cost[slices].argmin(axis=1)]
    series = [Series("best sample", *np.round([cost[best] - cost.min(), points[best, 2]], 4))]
    note = "The best sample in each slice of depth, above the best of all."
    yield Plot(
        "Misfit against depth", "log of the misfit", "depth (km)", series, event_id, y_down=True, note=note
    )


def angle_tables(objective: Objective, point: Floats, event_ids: Sequence[str]) -> Iterator[Table]:
    seen, names = objective.readings, objective.forward.stations.names
    residual_deg = objective.predict(point[None])[1][0]
    for event in np.unique(seen.event[seen.angled]):
        rows = seen.angled[seen.event[seen.angled] == event]
        columns = {
            "station": [names[station] for station in seen.station[rows]],
            "observed_deg": seen.angle_deg[rows],
            "residual_deg": residual_deg[rows],
        }
        yield Table(ANGLE_TABLE, columns, event_ids[event], "Positive is steeper than predicted.")


def summarize_angles(tables: Sequence[Table]) -> Iterator[Diagnostic | str]:
    if not tables:
        return
    names, station = np.unique(
        np.concatenate([each.columns["station"] for each in tables]), return_inverse=True
    )
    residual_deg = np.concatenate([each.columns["residual_deg"] for each in tables])
    columns = {
        "station": names,
        "angles": np.bincount(station),
        "median_residual_deg": group_median(station, residual_deg, len(names)),
    }
    yield Table("Angle residuals by station", columns, note="A steady one can be added to angle_corrections.")
    bias_deg = float(np.median(residual_deg))
    # The standard error of a median, from the median absolute deviation.
    error_deg = 1.86 * np.median(np.abs(residual_deg - bias_deg)) / np.sqrt(len(residual_deg))
    if len(residual_deg) >= 3 and abs(bias_deg) > max(
        BIAS_DEG, interval_factor(len(residual_deg) - 1) * error_deg
    ):
        steeper = bias_deg > 0
        yield (
            f"The measured angles share a bias: a median {abs(bias_deg):.0f} deg {'steeper' if steeper else 'flatter'} "
            f"than predicted, which pulls depths {'down' if steeper else 'up'}. "
            f"{'Lower' if steeper else 'Raise'} surface_vs, or give angle_corrections."
        )
