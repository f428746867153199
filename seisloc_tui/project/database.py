"""The SQLite file itself: creating, recognising, migrating, and one transaction at a time.

It uses the rollback journal, because WAL is unsafe on NFS, and a connection lasts one transaction, so any thread
may call and no lock outlives the work.
"""

import atexit
import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from seisloc_tui.errors import ProjectError
from seisloc_tui.formats.projects import mark_as_project
from seisloc_tui.formats.scratch import scratch_folder
from seisloc_tui.project.migrations import MIGRATIONS

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"SLoc")
BUSY_WAIT_S = 20.0

_SMALLEST_PAGE_BYTES = 512
_MAGIC = b"SQLite format 3\0"
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE imports (id INTEGER PRIMARY KEY, who TEXT NOT NULL, at TEXT NOT NULL, details TEXT NOT NULL);
CREATE TABLE edits (
    id INTEGER PRIMARY KEY, who TEXT NOT NULL, at TEXT NOT NULL, summary TEXT NOT NULL, changes TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('active', 'undone', 'abandoned'))
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, who TEXT NOT NULL, record TEXT NOT NULL, basis TEXT NOT NULL, model TEXT NOT NULL
);
-- A table is one Parquet file and a document one JSON text, cut into pieces that SQLite takes with ease.
CREATE TABLE blobs (
    owner TEXT NOT NULL, name TEXT NOT NULL, piece INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (owner, name, piece)
);
"""


def explain(path: Path, error: sqlite3.Error | OSError) -> ProjectError:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        cure = "is being written by another process. Nothing was changed; try again in a moment"
    elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")) or isinstance(
        error, PermissionError
    ):
        cure = "cannot be written. Nothing was changed; allow writing to it and its folder, or work on a copy"
    elif code.startswith(("SQLITE_FULL", "SQLITE_IOERR")) or isinstance(error, OSError):
        cure = f"could not be written or read ({error}). Nothing was changed; if the disk is full, make room"
    else:
        cure = f"is damaged ({error}). It was left untouched; restore it from a backup"
    return ProjectError(f"The project {path} {cure}.")


@contextlib.contextmanager
def transaction(path: Path, *, write: bool = False, wait: bool = True) -> Iterator[sqlite3.Connection]:
    try:
        # With mode=rw, a project that has vanished is an error and not a new empty file.
        address = f"{path.absolute().as_uri()}?mode=rw"
        with contextlib.closing(
            sqlite3.connect(address, BUSY_WAIT_S if wait else 0, isolation_level=None, uri=True)
        ) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield database
            database.execute("COMMIT")
    except sqlite3.Error as error:
        raise explain(path, error) from error


@contextlib.contextmanager
def _appearing_whole(path: Path) -> Iterator[sqlite3.Connection]:
    """A new database that takes the path only once it is complete, and never from a file that is there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(path.parent) as scratch:
            draft = scratch / "new" / path.name
            with contextlib.closing(sqlite3.connect(draft)) as database:
                yield database
            try:
                os.link(draft, path)
            except OSError:
                # Either another process was first, or this file system has no hard links.
                if not path.exists():
                    draft.rename(path)
    except (sqlite3.Error, OSError) as error:
        raise explain(path, error) from error


def create(path: Path) -> None:
    with _appearing_whole(path) as database:
        database.executescript(_SCHEMA)
        _upgrade(database, 1)
        database.commit()


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.absolute().parent, os.W_OK)


def admit(path: Path) -> Path:
    """Refuse, without touching it, anything but a whole project that this release can read; then migrate it.

    Returns the file to read: the project, or a migrated copy of an old one that cannot be written.
    """
    _recognise(path)
    mark_as_project(path)
    with transaction(path) as database:
        version, pages, size = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("user_version", "page_count", "page_size")
        )
        _refuse_newer(path, version)
        if path.stat().st_size < pages * size:
            raise ProjectError(
                f"The project {path} is cut short. It was left untouched; restore it from a backup."
            )
    if version == FORMAT_VERSION:
        return path
    if version not in MIGRATIONS:
        raise ProjectError(
            f"The project {path} is damaged (format version {version}). Restore it from a backup."
        )
    if not is_writable(path):
        return _migrated_copy(path)
    _migrate(path)
    return path


def _recognise(path: Path) -> None:
    """Through SQLite alone: opening and closing the file any other way would drop this process's locks on it."""
    foreign = ProjectError(
        f"{path} is not a SeisLoc project, and was left untouched. Data files go after --stations, --picks "
        "or --model."
    )
    if not path.exists():
        raise ProjectError(f"There is no project {path}. Make one with: seisloc import {path} --picks FILE")
    if not (path.is_file() and os.access(path, os.R_OK)):
        cause = "Permission denied" if path.is_file() else "It is not a file"
        raise ProjectError(f"The project {path} cannot be read: {cause}. Give a .seisloc file.")
    # No database is this small, so there are no locks to lose.
    if path.stat().st_size < _SMALLEST_PAGE_BYTES:
        if _MAGIC.startswith(path.read_bytes()[: len(_MAGIC)]):
            raise ProjectError(
                f"The project {path} is empty or cut short. It was left untouched; restore it from a backup."
            )
        raise foreign
    try:
        # An immutable file gets no lock, journal or checkpoint, so another program's database stays as it is.
        address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise foreign
            _refuse_newer(path, database.execute("PRAGMA user_version").fetchone()[0])
    except sqlite3.Error as error:
        # Without a lock, a write that is under way can look like damage. A real transaction will tell.
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise foreign from None


def _refuse_newer(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise ProjectError(
            f"The project {path} has format version {version}, from a newer SeisLoc; this one reads up to "
            f"{FORMAT_VERSION}. It was left untouched. Upgrade SeisLoc."
        )


def _migrate(path: Path) -> None:
    with transaction(path, write=True) as database:
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version == FORMAT_VERSION:
            return
        backup = path.with_name(f"{path.name}.v{version}.backup")
        while backup.exists():
            backup = backup.with_name(f"{backup.name}~")
        with transaction(path) as original, _appearing_whole(backup) as copy:
            original.backup(copy)
        _upgrade(database, version)


def _migrated_copy(path: Path) -> Path:
    """In the temporary folder, for as long as this process lasts."""
    folder = tempfile.mkdtemp(prefix="seisloc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with transaction(path) as original, _appearing_whole(Path(folder, path.name)) as copy:
        original.backup(copy)
        _upgrade(copy, original.execute("PRAGMA user_version").fetchone()[0])
        copy.commit()
    return Path(folder, path.name)


def _upgrade(database: sqlite3.Connection, version: int) -> None:
    for step in range(version, FORMAT_VERSION):
        MIGRATIONS[step](database)
        database.execute(f"PRAGMA user_version = {step + 1}")
