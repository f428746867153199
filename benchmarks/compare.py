"""Each method beside its peer, as whole processes on the same picks. Rows whose peer is not given are left out."""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from benchmarks.catalogues import synthetic, write_inputs
from benchmarks.peers import hypodd, hypoinverse, nonlinloc, velest
from benchmarks.timing import SEISLOC, fastest_s, timed
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.physics.geodesy import offset_km


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    peer_s: float
    one_core_s: float
    two_cores_s: float
    agreement: str

    def __str__(self) -> str:
        ours = " | ".join(
            f"{each:.2f} ({self.peer_s / each:.1f}×)" for each in (self.one_core_s, self.two_cores_s)
        )
        return f"| {self.work} | {self.peer} | {self.peer_s:.1f} | {ours} | {self.agreement} |"


def shifts_km(ours: seisloc.Events, theirs: seisloc.Events, *, centred: bool = False) -> np.ndarray:
    """East, north and down, for the events that both have."""
    ours = ours.take(ours.event_id.rows_in(theirs.event_id) >= 0)
    theirs = theirs.take(ours.event_id.rows_in(theirs.event_id))
    shift = np.array([*offset_km(theirs.x, theirs.y, ours.x, ours.y, False), ours.depth_km - theirs.depth_km])
    return shift - shift.mean(axis=1, keepdims=True) * centred


def apart(ours: seisloc.Events, theirs: seisloc.Events, *, centred: bool = False) -> str:
    shift = shifts_km(ours, theirs, centred=centred)
    return f"median {np.median(np.hypot(*shift[:2])):.3f} km across, {np.median(np.abs(shift[2])):.3f} km in depth"


def event_rms_s(data: seisloc.Dataset, residual_s: np.ndarray) -> np.ndarray:
    """With the picks' own weights, whatever a method made of them."""
    event, square = data.picks.event_id.rows_in(data.event_ids), data.picks.weight**2
    return np.sqrt(np.bincount(event, square * residual_s**2) / np.bincount(event, square))


class Bench:
    def __init__(self, calaveras: Path, scratch: Path, repeats: int) -> None:
        self.calaveras, self.scratch, self.repeats = calaveras, scratch, repeats

    def load(self, picks: str) -> seisloc.Dataset:
        return seisloc.load(
            *(self.calaveras / f"{stem}.csv" for stem in ("stations", picks, "model", "events"))
        )

    def ours(self, *arguments: object) -> tuple[float, float]:
        command = [*SEISLOC, "locate", *arguments, "--out", "out"]
        # The first run warms the kernel cache.
        timed(command, self.scratch)
        one, two = (fastest_s(self.repeats, command, self.scratch, cores=cores) for cores in (1, 2))
        return one, two

    def origins(self) -> seisloc.Events:
        return seisloc.load(events=self.scratch / "out" / "origins.csv").events

    def hypoinverse(self, program: Path) -> Iterator[Row]:
        data = self.load("picks")
        copies = [
            data.picks.replace(event_id=data.picks.event_id.map(f"{{}}-{copy}".format)) for copy in range(100)
        ]
        data = data.replace(picks=seisloc.Picks.concat(copies), events=seisloc.Events())
        peer_s, theirs = hypoinverse.run(program, data, self.scratch / "hypoinverse", self.repeats)
        flags = "--method", "geiger", "--preset", "plain", "--no-arrivals"
        times = self.ours(*write_inputs(data, self.scratch / "inputs"), *flags)
        yield Row(
            "geiger `plain`, Calaveras × 100", "HYPOINVERSE", peer_s, *times, apart(self.origins(), theirs)
        )

        def in_memory_s(workers: int) -> float:
            started = time.perf_counter()
            seisloc.locate(data, "geiger", preset="plain", workers=workers, arrivals=False)
            return time.perf_counter() - started

        alone = [min(in_memory_s(workers) for _ in range(self.repeats + 1)) for workers in (1, 2)]
        yield Row("the same, without start-up and files", "HYPOINVERSE", peer_s, *alone, "")

    def nlloc(self, program: Path) -> Iterator[Row]:
        data = self.load("picks")
        peer_s, theirs = nonlinloc.run(program, data, self.scratch / "nonlinloc", 1)
        flags = "--method", "emergence-angle", "--set", "objective=gauss", "--set", "s_sigma_s=0.1"
        times = self.ours(*write_inputs(data, self.scratch / "inputs"), *flags)

        def excess(events: seisloc.Events) -> str:
            held = {"fix_epicentre": True, "fix_depth": True}
            at = seisloc.locate(
                data.replace(events=events), "geiger", preset="plain", parameters=held
            ).origins.rms_s
            return f"{np.nanpercentile(at / least_s - 1, 90):.3%}"

        least_s = seisloc.locate(data, "geiger", preset="plain").origins.rms_s
        theirs = theirs.replace(event_id=Labels.of(each.rpartition("/")[2] for each in theirs.event_id))
        near = f"RMS above the optimum, 90th percentile: {excess(self.origins())}; the peer {excess(theirs)}"
        yield Row("emergence-angle, Calaveras, times only", "NonLinLoc", peer_s, *times, near)

    def velest(self, program: Path) -> Iterator[Row]:
        cases = {
            "Calaveras `picks_clean.csv`": self.load("picks_clean"),
            "1,000 synthetic events": synthetic(1000, 22, 22),
        }
        for number, (name, data) in enumerate(cases.items()):
            peer_s, residual_s = velest.run(
                program, data, self.scratch / f"velest{number}", 1 if number else self.repeats
            )
            times = self.ours(
                *write_inputs(data, self.scratch / "inputs"),
                "--method",
                "minimum-1d",
                "--preset",
                "one-start",
            )
            own_s = np.genfromtxt(
                self.scratch / "out" / "arrivals.csv", delimiter=",", skip_header=1, usecols=6
            )
            fits = [np.median(event_rms_s(data, each)) for each in (own_s, residual_s)]
            yield Row(
                f"minimum-1d, one start, {name}",
                "VELEST",
                peer_s,
                *times,
                "median event RMS {:.4f} s; the peer {:.4f} s".format(*fits),
            )

    def hypodd(self, program: Path) -> Iterator[Row]:
        files = {
            "stations": "station.dat",
            "picks": "Calaveras.pha",
            "model": "model.csv",
            "differential_times": "dt.cc",
        }
        paths = {kind: self.calaveras / name for kind, name in files.items()}
        peer_s, theirs = hypodd.run(program, seisloc.load(**paths), self.scratch / "hypodd", self.repeats)
        flags = [word for kind, path in paths.items() for word in (f"--{kind.replace('_', '-')}", path)]
        times = self.ours(*flags, "--method", "double-difference")
        figures = json.loads((self.scratch / "out" / "run.json").read_text())["summary"]["figures"]
        rms_s = figures["correlation_rms_s"]
        agreement = f"{apart(self.origins(), theirs, centred=True)}; correlation RMS {rms_s:.4f} s"
        yield Row("double-difference, Calaveras with dt.cc", "ph2dt and hypoDD", peer_s, *times, agreement)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds calaveras/")
    peers = ("hypoinverse", "nlloc", "velest", "hypodd")
    for peer in peers:
        parser.add_argument(f"--{peer}", type=Path, metavar="PROGRAM")
    parser.add_argument(
        "--repeats", type=int, default=3, help="the fastest counts; the two slowest peers run once"
    )
    given = parser.parse_args()
    print("| Work | Peer | Peer s | One core s | Two cores s | Agreement |\n|---|---|--:|--:|--:|---|")
    for peer in peers:
        if program := getattr(given, peer):
            with tempfile.TemporaryDirectory() as scratch:
                for row in getattr(
                    Bench(given.data.resolve() / "calaveras", Path(scratch), given.repeats), peer
                )(program.resolve()):
                    print(row, flush=True)


if __name__ == "__main__":
    main()
