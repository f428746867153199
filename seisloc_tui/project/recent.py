"""The projects that this user opened last."""

import contextlib
import json
import os
from pathlib import Path

from platformdirs import user_state_path

MOST_REMEMBERED = 12


def _list_path() -> Path:
    return user_state_path("seisloc") / "recent.json"


def recent_projects() -> list[Path]:
    """The latest first, leaving out any that has gone."""
    try:
        paths = [Path(each) for each in json.loads(_list_path().read_text("utf-8"))]
    except (OSError, ValueError, TypeError):
        return []
    return [path for path in paths if os.access(path, os.R_OK)]


def remember_project(path: Path) -> None:
    """The list is a convenience, so a home folder that cannot be written is no error."""
    paths = list(dict.fromkeys([path.resolve(), *recent_projects()]))[:MOST_REMEMBERED]
    draft = _list_path().with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps([str(each) for each in paths]), "utf-8")
        draft.replace(_list_path())
