"""VELEST's joint inversion for nine iterations. It needs a build that takes station codes of six letters."""

from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from benchmarks.timing import fastest_s


def run(program: Path, data: seisloc.Dataset, folder: Path, repeats: int) -> tuple[float, np.ndarray]:
    """Returns the time, and each pick's final residual. It starts from the events table."""
    seisloc.export(data, folder, format="velest6", notes=lambda note: None)
    settings = [
        "benchmark",
        f"{data.events.y.mean():.4f} {-data.events.x.mean():.4f} 0 0.0 0 0.0 0",
        f"{len(data.event_ids)} 0 0.0",
        "0 0",
        "200.0 0 0.0 0.2 5.0 0",
        "2 1.0 1.73 2",
        "0.01 0.01 0.01 1.0 0.1",
        "1 0 0 0 0",
        "1 1 1 0",
        "0 0 0 0 0 0 1",
        # The model and corrections are solved for in every second iteration, which is its quicker setting.
        "0.0001 9 2",
    ]
    files = [
        "velest.mod",
        "velest.sta",
        *[""] * 5,
        "velest.cnv",
        "",
        "main.out",
        "",
        "final.cnv",
        "final.sta",
    ]
    (folder / "velest.cmn").write_text("\n".join([*settings, *files, *[""] * 7, "final.res"]) + "\n")
    return fastest_s(repeats, [program], folder), np.loadtxt(folder / "final.res")[:, 1]
