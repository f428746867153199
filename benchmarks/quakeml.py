"""A synthetic observatory's QuakeML in, located, and out again: python -m benchmarks.quakeml"""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.timing import SEISLOC, timed

STATIONS, PICKED = 60, 10


def make_inputs(events: int, folder: Path) -> None:
    """Each event has an origin with arrivals, a magnitude, and an amplitude for every P pick."""
    import seisloc_tui as seisloc
    from benchmarks.catalogues import synthetic, write_inputs

    made = synthetic(events, STATIONS, PICKED)
    write_inputs(made, folder)
    picks = made.picks.replace(network="XX", location="00", channel="HHZ", polarity="positive", mode="manual")
    first = picks.take(picks.phase == "P")
    amplitudes = seisloc.Amplitudes.of(
        event_id=first.event_id,
        station=first.station,
        network="XX",
        amplitude_nm=31.5,
        period_s=0.2,
        type="AML",
    )
    data = made.replace(picks=picks, amplitudes=amplitudes)
    run = seisloc.locate(data, "geiger")
    run = run.replace(origins=run.origins.replace(magnitude=1.5, magnitude_type="ML"))
    seisloc.export(data, folder / "own.xml", format="quakeml", run=run, notes=lambda note: None)
    with (folder / "own.xml").open() as own, (folder / "events.xml").open("w") as theirs:
        theirs.writelines(line.replace("smi:local/seisloc/", "smi:agency.example/") for line in own)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("events", nargs="?", type=int, default=10_000)
    events = parser.parse_args().events
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # Made elsewhere, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as maker:
            maker.submit(make_inputs, events, folder).result()
        print(f"{events:,} events, {(folder / 'events.xml').stat().st_size / 1e6:.0f} MB\n")
        print("| Step | s | Peak GB |\n|---|--:|--:|")
        for step in (
            ["import", "p", "--picks", "events.xml", "--stations", "stations.csv", "--model", "model.csv"],
            ["locate", "p", "--method", "geiger"],
            ["export", "p", "--format", "quakeml", "--out", "out.xml"],
        ):
            usage = timed([*SEISLOC, *step], folder)
            print(f"| {step[0]} | {usage.wall_s:.1f} | {usage.peak_mb / 1024:.2f} |", flush=True)


if __name__ == "__main__":
    main()
