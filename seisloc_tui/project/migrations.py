"""The steps from each project format to the next. They spell the formats out, so later code cannot change them."""

import json
import sqlite3
from collections.abc import Callable, Mapping


def _to_version_2(database: sqlite3.Connection) -> None:
    """A station's key in an edit gains its location code. New tables and columns read as absent, so need no step."""
    for edit_id, text in database.execute("SELECT id, changes FROM edits").fetchall():
        try:
            changes = json.loads(text)
        except ValueError as error:
            raise sqlite3.DatabaseError(f"edit {edit_id} cannot be read") from error
        for change in changes:
            if change["kind"] == "set_station":
                change["key"].append("")
        database.execute("UPDATE edits SET changes = ? WHERE id = ?", (json.dumps(changes), edit_id))


# MIGRATIONS[n] takes a project from version n to n + 1, inside the caller's transaction.
MIGRATIONS: Mapping[int, Callable[[sqlite3.Connection], None]] = {1: _to_version_2}
