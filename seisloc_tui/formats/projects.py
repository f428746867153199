"""Telling a project file without opening it.

Closing any descriptor of a file drops all of the process's locks on it, SQLite's too. So only SQLite may open a
project, and whatever reads other people's files asks here first.
"""

import contextlib
from pathlib import Path

SUFFIX = ".seisloc"
# By device and inode, since a project may have any name, or several.
_opened: dict[tuple[int, int], Path] = {}


def _inode(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def mark_as_project(path: Path) -> None:
    _opened[_inode(path)] = path.absolute()


def is_project(path: Path) -> bool:
    with contextlib.suppress(OSError, KeyError):
        # An inode is used again once its file is deleted.
        return (path.suffix == SUFFIX and path.is_file()) or path.samefile(_opened[_inode(path)])
    return False
