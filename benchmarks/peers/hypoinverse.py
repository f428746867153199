"""HYPOINVERSE 1.40, set to minimise Σ(weight · residual)² with no tapers and no starting points."""

import csv
import re
from pathlib import Path

import seisloc_tui as seisloc
from benchmarks.timing import fastest_s

NO_TAPERS = "DI1 100 1000 3 6\nDIS 4 1000 3 6\nRMS 4 1000 3 6\nREP F F\n"


def run(program: Path, data: seisloc.Dataset, folder: Path, repeats: int) -> tuple[float, seisloc.Events]:
    """Returns the time and the hypocentres. The stations must be at sea level."""
    seisloc.export(data, folder, format="hypoinverse", notes=lambda note: None)
    commands = (folder / "hypoinverse.hyp").read_text()
    # Its quicker settings: layers that ignore elevations, and no archive to write.
    commands = re.sub(r"CRE (\d '.*').*", r"CRH \1", commands).replace("ARC 'located.arc'\n", NO_TAPERS)
    wall_s = fastest_s(repeats, [program], folder, stdin=commands)
    events = seisloc.load(events=folder / "located.sum", notes=lambda note: None).events
    key = folder / "event_ids.csv"
    rows = csv.DictReader(key.read_text().splitlines() if key.exists() else [])
    original = {row["written_as"]: row["original"] for row in rows}
    return wall_s, events.replace(event_id=events.event_id.map(lambda number: original.get(number, number)))
