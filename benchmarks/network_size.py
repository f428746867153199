"""How minimum-1d's time and memory grow with stations and with layers: python -m benchmarks.network_size"""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.timing import SEISLOC, Usage, timed

PICKS = 20_000
# Stations, the stations that pick each event, and layers. Each is compared with the first that has its picking.
CASES = [
    (100, 10, 8),
    (500, 10, 8),
    (2000, 10, 8),
    (100, 100, 8),
    (2000, 100, 8),
    (100, 10, 100),
    (100, 10, 500),
]
REPEATS = 2


def make_inputs(stations: int, picked: int, layers: int, folder: Path) -> list[object]:
    import numpy as np

    import seisloc_tui as seisloc
    from benchmarks.catalogues import synthetic, write_inputs

    dataset = synthetic(PICKS // (2 * picked), stations, picked)
    model = dataset.model()
    if layers != len(model):
        top_km = np.linspace(0, model.top_km[-1], layers)
        model = seisloc.VelocityModel.of(
            top_km, *(np.interp(top_km, model.top_km, v) for v in (model.vp, model.vs))
        )
    return write_inputs(dataset.replace(models={"model": model}), folder)


def measure(stations: int, picked: int, layers: int) -> Usage:
    with tempfile.TemporaryDirectory() as scratch:
        # Made elsewhere, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as maker:
            inputs = maker.submit(make_inputs, stations, picked, layers, Path(scratch) / "inputs").result()
        command = [*SEISLOC, "locate", *inputs, "--method", "minimum-1d", "--out"]
        runs = [timed([*command, f"out-{each}"], Path(scratch)) for each in range(REPEATS)]
    return min(runs, key=lambda run: run.wall_s)


def main() -> None:
    print("| Stations | Of them pick an event | Layers | Time s | Peak MB |\n|--:|--:|--:|--:|--:|")
    firsts: dict[int, Usage] = {}
    for stations, picked, layers in CASES:
        usage = measure(stations, picked, layers)
        first = firsts.setdefault(picked, usage)
        time_s = f"{usage.wall_s:.1f} ({usage.wall_s / first.wall_s:.1f}×)"
        peak_mb = f"{usage.peak_mb:.0f} ({usage.peak_mb / first.peak_mb:.2f}×)"
        print(f"| {stations:,} | {picked} | {layers} | {time_s} | {peak_mb} |", flush=True)


if __name__ == "__main__":
    main()
