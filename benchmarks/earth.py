"""Accuracy and speed in 3-D models: python -m benchmarks.earth [DATA] [--nlloc PROGRAM]"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from benchmarks.peers.nonlinloc import SEARCH
from benchmarks.timing import SEISLOC, fastest_s, timed
from seisloc_tui.physics.forward import ForwardModel
from tests.earths import UnevenEarth, ideal_errors_km
from tests.synthetic import scattered_events, scattered_stations

MILLION = 1_000_000
NLLOC_CONTROL = "CONTROL 0 1\nTRANS NONE\n" + SEARCH.format(box="101 101 25 -50 -50 0")


def accuracy(earths: int = 4) -> None:
    print(
        "| Earth | Across km | Depth km | Times the ideal | Tables' error, 5% to 95% |\n|---|--:|--:|---|---|"
    )
    for seed in range(101, 101 + earths):
        rng = np.random.default_rng(seed)
        made, slopes, wrong = UnevenEarth.random(rng).catalogue(rng, site_s=0)
        data, truth = made.dataset, made.truth.take(made.event)
        found_km = np.median(made.distance_errors(seisloc.locate(data, "geiger").origins), axis=1)
        across, down = found_km / np.median(ideal_errors_km(made, slopes, wrong), axis=1)
        rays = ForwardModel(data.model(), data.stations).rays(
            truth.x, truth.y, truth.depth_km, made.station, data.picks.phase.array()
        )
        low, high = np.percentile(rays.time_s - made.exact_s, [5, 95])
        errors = f"{found_km[0]:.3f} | {found_km[1]:.3f} | {across:.2f}, {down:.2f}"
        print(f"| {seed} | {errors} | {low:+.3f} to {high:+.3f} s |")


def regional_tables(data: Path) -> None:
    """Gansu's nodes, each with its depth's average, against exact rays through that average."""
    model = seisloc.load(model=data / "MOD", notes=lambda note: None).model()
    grid, rng = model.grid, np.random.default_rng(0)
    vp, vs = (np.broadcast_to(grid.mean_profile(each), each.shape) for each in (grid.vp, grid.vs))
    level = seisloc.VelocityModel.of_grid(grid.x, grid.y, grid.depth_km, vp, vs).replace(spherical=True)
    forward = ForwardModel(level, seisloc.Stations.of(station=["A"], x=[103.0], y=[36.0]))
    print("\n| Distance km | P, median / most s | Pg, median / most s |\n|---|---|---|")
    for near_km, far_km in ((0, 50), (50, 150), (150, 300), (300, 500)):
        distance_km, bearing = rng.uniform(near_km, far_km, 2000), rng.uniform(0, 2 * np.pi, 2000)
        x, y = forward.move(103.0, 36.0, distance_km * np.sin(bearing), distance_km * np.cos(bearing))
        depth_km, cells = rng.uniform(0, 25, 2000), []
        for phase in ("P", "Pg"):
            exact_s = forward.paths(distance_km, depth_km, phase).time_s
            error_s = np.abs(forward.rays(x, y, depth_km, 0, phase).time_s - exact_s)
            cells.append(f"{np.median(error_s):.3f} / {error_s.max():.3f}")
        print(f"| {near_km} to {far_km} | {' | '.join(cells)} |")


def catalogue_in(model: seisloc.VelocityModel, stations: seisloc.Stations, events: int) -> seisloc.Dataset:
    """Noisy P and S at a third of the stations. Only speed is judged, so the times are the product's own."""
    rng = np.random.default_rng(0)
    truth = scattered_events(rng, events, 25, (3, 14), None)
    event, station, wave = np.nonzero(rng.random((events, len(stations), 2)) < 1 / 3)
    rays = ForwardModel(model, stations).rays(
        truth.x[event], truth.y[event], truth.depth_km[event], station, wave
    )
    time_us = truth.time_us[event] + np.rint((rays.time_s + rng.normal(0, 0.03, len(event))) * 1e6).astype(
        np.int64
    )
    picks = seisloc.Picks.of(
        event_id=truth.event_id[event],
        station=stations.station[station],
        phase=np.array(["P", "S"])[wave],
        time_us=time_us,
    )
    return seisloc.Dataset(stations=stations, picks=picks, models={"model": model})


def speed(folder: Path, nlloc: Path | None) -> None:
    os.environ["SEISLOC_TABLE_NODES"] = str(MILLION)
    rng = np.random.default_rng(0)
    model, stations = UnevenEarth.random(rng).model(0.7, 0.72), scattered_stations(rng, 50, 45, None, 800)
    started, cpu_s = time.perf_counter(), time.process_time()
    station, wave = np.divmod(np.arange(2 * len(stations)), 2)
    ForwardModel(model, stations).build_tables(station, wave, None, lambda done, count: None)
    taken = f"{time.perf_counter() - started:.0f} s ({time.process_time() - cpu_s:.0f} s of CPU)"
    print(f"\n100 tables of {MILLION:,} nodes, in a model of {model.grid.vp.size:,}: {taken}")

    top_km = np.array([-2.0, 1, 2, 4, 6, 8, 11, 14, 18, 24])
    layers = seisloc.VelocityModel.of(top_km, *model.velocities_at(top_km + 1))
    gradients = seisloc.VelocityModel.of(
        top_km, layers.vp, layers.vs, vp_gradient=np.append(np.diff(layers.vp) / np.diff(top_km), 0),
        vs_gradient=np.append(np.diff(layers.vs) / np.diff(top_km), 0),
    )  # fmt: skip
    for name, each, events in (
        ("3-D", model, 20_000),
        ("ten layers", layers, 20_000),
        ("ten gradients", gradients, 2000),
    ):
        data = catalogue_in(each, stations, events)
        fastest = min(seisloc.locate(data, "geiger").record.duration_s for _ in range(5))
        print(f"geiger, {events:,} events in {name}: {fastest:.2f} s", flush=True)
    if nlloc:
        beside_nonlinloc(catalogue_in(model, stations, 1000), folder, nlloc)
    del os.environ["SEISLOC_TABLE_NODES"]


def beside_nonlinloc(data: seisloc.Dataset, folder: Path, program: Path) -> None:
    """NonLinLoc is given our travel times on the model's own nodes. Neither side's tables are timed."""
    for name in ("time", "loc"):
        (folder / name).mkdir()
    grid, stations = data.model().grid, data.stations
    forward = ForwardModel(data.model(), stations)
    axes = (grid.x, grid.y, grid.depth_km)
    geometry = " ".join(
        map(str, [*grid.vp.shape, *(axis[0] for axis in axes), *(axis[1] - axis[0] for axis in axes)])
    )
    for row, name in enumerate(stations.station):
        for wave in "PS":
            stem = folder / "time" / f"t.{wave}.{name}.time"
            rays = forward.rays(grid.x[:, None, None], grid.y[:, None], grid.depth_km, row, wave)
            rays.time_s.astype(np.float32).tofile(f"{stem}.buf")
            place = f"{name} {stations.x[row]} {stations.y[row]} {stations.sensor_depth_km[row]}"
            Path(f"{stem}.hdr").write_text(f"{geometry} TIME FLOAT\n{place}\nTRANSFORM NONE\n")
    seisloc.export(
        data.replace(stations=seisloc.Stations()),
        folder / "picks.obs",
        format="nonlinloc",
        notes=lambda note: None,
    )
    (folder / "run.in").write_text(NLLOC_CONTROL)
    seisloc.open_project(folder / "p", create=True).add_inputs(data)
    ours_s = fastest_s(3, [*SEISLOC, "locate", "p", "--method", "geiger", "--preset", "plain"], folder)
    theirs_s = timed([program, "run.in"], folder).wall_s
    lines = (folder / "loc" / "run.sum.grid0.loc.hyp").read_text().splitlines()
    theirs_km = np.array([line.split()[2:7:2] for line in lines if line.startswith("HYPOCENTER")], float)
    origins = seisloc.open_project(folder / "p").run().origins
    apart_km = np.linalg.norm(theirs_km - np.column_stack([origins.x, origins.y, origins.depth_km]), axis=1)
    print(
        f"1,000 events as whole processes: {ours_s:.1f} s, and NonLinLoc {theirs_s:.0f} s "
        f"({theirs_s / ours_s:.0f} times); a median {np.median(apart_km):.3f} km apart"
    )


def gansu(data: Path, folder: Path) -> None:
    inputs = ["--stations", data / "stations.csv", "--picks", data / "picks.csv", "--model", data / "MOD"]
    command = [*SEISLOC, "locate", *inputs, "--method", "geiger", "--out", "gansu"]
    for state in ("with its tables", "with its tables on disk"):
        usage = timed(command, folder)
        print(
            f"Gansu, {state}: {usage.wall_s:.0f} s ({usage.cpu_s:.0f} s of CPU) and {usage.peak_mb / 1024:.2f} GB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--nlloc", type=Path)
    parser.add_argument("--parts", nargs="+", default=["gansu", "speed", "accuracy"])
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SEISLOC_TABLE_CACHE"] = str(Path(scratch, "tables"))
        # First, because a child's peak memory starts from its parent's.
        if "gansu" in given.parts and given.data:
            gansu(given.data.resolve() / "gansu", Path(scratch))
        if "speed" in given.parts:
            speed(Path(scratch), given.nlloc and given.nlloc.resolve())
        if "accuracy" in given.parts:
            accuracy()
            if given.data:
                regional_tables(given.data / "gansu")


if __name__ == "__main__":
    main()
