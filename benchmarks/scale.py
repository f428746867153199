"""Time and memory on large catalogues, and at start-up: python -m benchmarks.scale"""

import argparse
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.timing import SEISLOC, Usage, fastest_s, timed

SIZES = {"geiger": 1_000_000, "minimum-1d": 50_000, "double-difference": 20_000}
STATIONS, PICKED = 60, 10


def make_inputs(method: str, events: int, folder: Path) -> list[object]:
    from benchmarks.catalogues import synthetic, write_inputs

    return write_inputs(synthetic(events, STATIONS, PICKED, clustered=method == "double-difference"), folder)


def end_to_end(method: str, events: int, folder: Path) -> list[Usage]:
    # Made elsewhere, because a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as maker:
        inputs = maker.submit(make_inputs, method, events, folder / "inputs").result()
    steps = (
        ["import", "big.seisloc", *inputs],
        ["locate", "big.seisloc", "--method", method],
        ["export", "big.seisloc", "--format", "csv", "--out", "results"],
    )
    return [timed([*SEISLOC, *step], folder) for step in steps]


def start_up(folder: Path) -> None:
    print(f"seisloc --help: {fastest_s(5, [*SEISLOC, '--help'], folder):.2f} s")
    cache = {"NUMBA_CACHE_DIR": os.fspath(folder / "kernels")}
    cold, warm = (timed([*SEISLOC, "demo"], folder, **cache).wall_s for _ in range(2))
    print(
        f"seisloc demo: {cold:.1f} s on first use and {warm:.1f} s after, so compiling takes {cold - warm:.1f} s\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(SIZES))
    with tempfile.TemporaryDirectory() as scratch:
        methods = parser.parse_args().methods
        start_up(Path(scratch))
    print(
        "| Method | Events | Import s | Locate s | Export s | All s | Peak GB |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for method in methods:
        # The smallest size only warms the kernel cache.
        for events in (100, SIZES[method] // 10, SIZES[method]):
            with tempfile.TemporaryDirectory() as scratch:
                steps = end_to_end(method, events, Path(scratch))
            if events > 100:
                times = [*(each.wall_s for each in steps), sum(each.wall_s for each in steps)]
                cells = " | ".join(f"{each:.1f}" for each in times)
                print(
                    f"| {method} | {events:,} | {cells} | {max(each.peak_mb for each in steps) / 1024:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
