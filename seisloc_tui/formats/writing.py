"""Writing an export whole or not at all, and never over an input."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from seisloc_tui.formats.base import Export, Format


def write_export(
    export: Export,
    format_name: str,
    path: Path,
    formats: Mapping[str, Format],
    protected: Iterable[Path] = (),
) -> list[Path]:
    """Return the files written. `protected` are files that must not be replaced."""
    raise NotImplementedError
