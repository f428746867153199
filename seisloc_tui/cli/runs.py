"""seisloc runs"""

from pathlib import Path
from typing import Annotated

import typer

from seisloc_tui.cli.output import say, say_table


def runs(project: Annotated[Path, typer.Argument(metavar="PROJECT")]) -> None:
    """List a project's finished runs."""
    from seisloc_tui.project.store import Project

    opened = Project(project)
    if not opened.snapshot.runs:
        say(f"No runs yet. Make one with: seisloc locate {opened.path} --method NAME")
        return
    rows: list[list[object]] = [
        ["id", "started", "by", "method", "preset", "model", "located", "median_rms_s", "state"]
    ]
    for entry in opened.snapshot.runs:
        record, summary = entry.record, entry.record.summary
        rms_s = "-" if summary["median_rms_s"] is None else f"{summary['median_rms_s']:.3f}"
        made = [
            entry.run_id,
            record.started,
            entry.who,
            record.method,
            record.preset or "default",
            record.model,
        ]
        state = "out of date" if opened.is_out_of_date(entry) else "finished"
        rows.append([*made, f"{summary['located']}/{summary['events']}", rms_s, state])
    say_table(rows)
