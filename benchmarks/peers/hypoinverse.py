"""HYPOINVERSE 1.40, set to minimise Σ(weight · residual)² with no tapers and no starting points."""

from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from benchmarks.timing import fastest_s
from seisloc_tui.catalog.times import to_datetime

CLASSES = (1.0, 0.5, 0.2, 0.1)
COMMANDS = f"""200 T 1900 0
LET 5 2 3 0 0
H71 1 1 3
STA 'stations.txt'
CRH 1 'model.crh'
POS 1.73
WET {" ".join(map(str, CLASSES))}
SWT 1.
DI1 100 1000 3 6
DIS 4 1000 3 6
RMS 4 1000 3 6
REP F F
COP 3
PHS 'picks.arc'
SUM 'origins.sum'
LOC
STO
"""


def _angle(degrees: float, width: int, letters: str) -> str:
    return f"{int(abs(degrees)):{width}} {abs(degrees) % 1 * 60:7.4f}{letters[int(degrees < 0)]}"


def run(program: Path, data: seisloc.Dataset, folder: Path, repeats: int) -> tuple[float, seisloc.Events]:
    """We have no exporter for this format. Stations go by number, because its codes hold five letters."""
    folder.mkdir(parents=True)
    stations, picks, model = data.stations, data.picks, data.model()
    (folder / "stations.txt").write_text(
        "".join(
            f"S{row:04} NC  EHZ  {_angle(y, 2, 'NS')}{_angle(x, 3, 'EW')}   0\n"
            for row, (x, y) in enumerate(zip(stations.x, stations.y, strict=True))
        )
    )
    layers = "".join(f"{vp:5.3f}{top:5.2f}\n" for vp, top in zip(model.vp, model.top_km, strict=True))
    (folder / "model.crh").write_text(f"CAL model\n{layers}")
    station, is_p = picks.station.rows_in(stations.station), picks.phase == "P"
    quality = np.abs(picks.weight[:, None] - CLASSES).argmin(axis=1)
    with (folder / "picks.arc").open("w") as file:
        for event in range(len(data.event_ids)):
            rows = data.pick_index.rows(event)
            minute_us = picks.time_us[rows].min() // 60_000_000 * 60_000_000
            minute = f"{to_datetime(minute_us):%Y%m%d%H%M}"
            file.write(f"{minute:136}{event + 1:10}\n")
            for row, ticks in zip(
                rows.tolist(), ((picks.time_us[rows] - minute_us) // 10_000).tolist(), strict=True
            ):
                p, s = (
                    f"IP {quality[row]}{minute}{ticks:5}",
                    f"   4{minute}    0       {ticks:5}ES {quality[row]}",
                )
                file.write(f"S{station[row]:04}NC  EHZ {p if is_p[row] else s}\n")
            file.write(f"{event + 1:72}\n")

    wall_s = fastest_s(repeats, [program], folder, stdin=COMMANDS)
    lines = (folder / "origins.sum").read_text().splitlines()
    return wall_s, seisloc.Events.of(
        event_id=[data.event_ids[int(line[136:146]) - 1] for line in lines],
        x=[(int(line[23:26]) + int(line[27:31]) / 6000) * (1 if line[26] == "E" else -1) for line in lines],
        y=[(int(line[16:18]) + int(line[19:23]) / 6000) * (-1 if line[18] == "S" else 1) for line in lines],
        depth_km=[int(line[31:36]) / 100 for line in lines],
    )
