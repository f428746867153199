"""The projects that this user opened last."""

import os
from pathlib import Path

from seisloc_tui.project.remembered import recall, remember

MOST_REMEMBERED = 12


def recent_projects() -> list[Path]:
    """The latest first, leaving out any that has gone."""
    try:
        paths = [Path(each) for each in recall("recent")]
    except TypeError:
        return []
    return [path for path in paths if os.access(path, os.R_OK)]


def remember_project(path: Path) -> None:
    paths = list(dict.fromkeys([path.resolve(), *recent_projects()]))[:MOST_REMEMBERED]
    remember("recent", [str(each) for each in paths])
