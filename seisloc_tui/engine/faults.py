"""Keeping a plugin's traceback off the screen and within reach."""

import hashlib
import tempfile
import traceback
from pathlib import Path

from platformdirs import user_log_path


def describe_fault(error: BaseException) -> str:
    """The cause in a line, and the file that now holds its traceback."""
    cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}".rstrip(": .")
    # One file for each place that fails, however many events fail there.
    place = "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__
    name = f"traceback-{hashlib.sha256(place.encode(errors='replace')).hexdigest()[:10]}.txt"
    for folder in (user_log_path("seisloc"), Path(tempfile.gettempdir())):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text("".join(traceback.format_exception(error)), "utf-8", errors="replace")
        except OSError:
            continue
        return f"{cause}. The traceback is in {folder / name}"
    return cause
