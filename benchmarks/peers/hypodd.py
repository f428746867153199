"""ph2dt and hypoDD 2.1, with the settings of the published Calaveras example."""

from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from benchmarks.timing import fastest_s, timed

# Iterations; P and S weights and the two cut-offs of correlation times, and then of catalogue times; damping.
STAGES = (
    "5 0.01 0.01 -9 -9 1.0 0.5 -9 -9 80",
    "5 0.01 0.01 -9 -9 1.0 0.5 6 4 80",
    "5 1.0 0.5 -9 2 0.01 0.005 6 4 90",
    "5 1.0 0.5 6 2 0.01 0.005 6 4 90",
    "5 1.0 0.5 6 0.3 0.01 0.005 6 4 90",
)


def run(program: Path, data: seisloc.Dataset, folder: Path, repeats: int) -> tuple[float, seisloc.Events]:
    """ph2dt must lie beside hypoDD, and its time counts, because ours includes the linking."""
    seisloc.export(data, folder, format="hypodd", notes=lambda note: None)
    (folder / "ph2dt.inp").write_text("station.dat\nphase.dat\n0.001 500 15 15 8 8 50\n")
    linking_s = timed([program.with_name("ph2dt"), "ph2dt.inp"], folder).wall_s
    model = data.model()
    files = [
        "dt.cc",
        "dt.ct",
        "event.sel",
        "station.sel",
        *(f"hypoDD.{end}" for end in ("loc", "reloc", "sta", "res", "src")),
    ]
    layers = [f"{len(model)} 1.73", " ".join(map(str, model.top_km)), " ".join(map(str, model.vp))]
    settings = ["3 3 150", "0 12 -999 -999 -999", f"2 2 0 {len(STAGES)}", *STAGES, "0", *layers, "1"]
    (folder / "hypoDD.inp").write_text("\n".join(["hypoDD_2", *files, *settings]) + "\n")
    wall_s = linking_s + fastest_s(repeats, [program, "hypoDD.inp"], folder)
    number, y, x, depth_km = np.loadtxt(folder / "hypoDD.reloc", usecols=range(4)).T
    return wall_s, seisloc.Events.of(event_id=number.astype(int), x=x, y=y, depth_km=depth_km)
