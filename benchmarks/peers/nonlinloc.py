"""NonLinLoc's oct-tree search of 20,000 nodes, on a 0.1 km travel-time grid."""

from pathlib import Path

import seisloc_tui as seisloc
from benchmarks.timing import fastest_s, timed

SEARCH = """LOCSIG benchmark
LOCFILES picks.obs NLLOC_OBS time/t loc/run
LOCHYPOUT SAVE_NLLOC_SUM
LOCSEARCH OCT 10 10 6 0.001 20000 1000 0 0
LOCGRID {box} 1 1 1 PROB_DENSITY SAVE
LOCMETH GAU_ANALYTIC 9999 4 -1 -1 -1 -1 0 1
LOCGAU 0.05 0.0
LOCPHASEID P P
LOCPHASEID S S
LOCQUAL2ERR 0.1 0.2 0.5 1.0 99999.9
LOCANGLES ANGLES_NO 5
"""


def run(program: Path, data: seisloc.Dataset, folder: Path, repeats: int) -> tuple[float, seisloc.Events]:
    """Vel2Grid and Grid2Time must lie beside NLLoc. Making the grids is not timed."""
    for name in ("model", "time", "loc"):
        (folder / name).mkdir(parents=True)
    seisloc.export(data, folder / "picks.obs", format="nonlinloc", notes=lambda note: None)
    x, y = data.events.x.mean(), data.events.y.mean()

    def control(text: str) -> str:
        (folder / "run.in").write_text(
            f"CONTROL 0 1\nTRANS LAMBERT WGS-84 {y} {x} {y - 0.5} {y + 0.5} 0\nINCLUDE picks.obs.in\n{text}"
        )
        return "run.in"

    grid = "VGOUT model/m\nVGTYPE P\nVGTYPE S\nVGGRID 2 1901 351 0 0 0 0.1 0.1 0.1 SLOW_LEN\n"
    timed([program.with_name("Vel2Grid"), control(grid)], folder)
    for wave in "PS":
        times = f"GTFILES model/m time/t {wave}\nGTMODE GRID2D ANGLES_NO\nGT_PLFD 1.0e-3 0\n"
        timed([program.with_name("Grid2Time"), control(times)], folder)
    wall_s = fastest_s(repeats, [program, control(SEARCH.format(box="51 51 31 -25 -25 0"))], folder)
    return wall_s, seisloc.load(
        events=folder / "loc" / "run.sum.grid0.loc.hyp", notes=lambda note: None
    ).events
