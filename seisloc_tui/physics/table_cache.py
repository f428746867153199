"""Travel-time tables on disk, named by their content. Whatever goes wrong here only costs a table's rebuilding."""

import contextlib
import os
import tempfile
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from seisloc_tui.errors import InputError

FOLDER_VARIABLE, LIMIT_VARIABLE = "SEISLOC_TABLE_CACHE", "SEISLOC_TABLE_CACHE_GB"
DEFAULT_LIMIT_GB = 4.0


def gigabytes(variable: str, default: float) -> float:
    """A size that the environment may set."""
    text = os.environ.get(variable, "").strip()
    with contextlib.suppress(ValueError):
        if (size := float(text) if text else default) >= 0:
            return size
    raise InputError(f"{variable} cannot be '{text}'. Give a number of gigabytes, or unset it.")


def _folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("seisloc") / "tables")


def _seal(key: str, table: NDArray[np.float32]) -> bytes:
    return zlib.crc32(table.data, zlib.crc32(key.encode())).to_bytes(4)


def load(key: str, table: NDArray[np.float32]) -> bool:
    """Fill `table`, and say whether it is whole."""
    path = _folder() / f"{key}.table"
    try:
        with path.open("rb") as file:
            whole = file.readinto(table.data.cast("B")) == table.nbytes and file.read(5) == _seal(key, table)
    except OSError:
        return False
    with contextlib.suppress(OSError):
        path.touch() if whole else path.unlink()
    return whole


def store(key: str, table: NDArray[np.float32]) -> None:
    if table.nbytes > gigabytes(LIMIT_VARIABLE, DEFAULT_LIMIT_GB) * 1e9:
        return
    with contextlib.suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(".draft", dir=_folder())
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(table.data)
                file.write(_seal(key, table))
            Path(draft).replace(_folder() / f"{key}.table")
        finally:
            Path(draft).unlink(missing_ok=True)


def trim() -> None:
    """Delete the tables that were used longest ago, until the rest are within the limit."""
    files = []
    with contextlib.suppress(OSError):
        for path in (*_folder().glob("*.table"), *_folder().glob("*.draft")):
            with contextlib.suppress(OSError):
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
    room = gigabytes(LIMIT_VARIABLE, DEFAULT_LIMIT_GB) * 1e9
    for _, size, path in sorted(files, reverse=True):
        if (room := room - size) < 0:
            with contextlib.suppress(OSError):
                path.unlink()
