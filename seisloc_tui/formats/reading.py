"""Reading the analyst's files into one data set, all or nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Format, Kind, ReadOptions


@dataclass(frozen=True)
class FileReport:
    """`counts` says how many stations, picks, events and so on the file gave."""

    path: Path
    format: str
    counts: Mapping[str, int]


@dataclass(frozen=True)
class Reading:
    dataset: Dataset
    files: list[FileReport]
    notes: list[str]


def read_inputs(
    inputs: Iterable[tuple[Kind | None, Path]],
    formats: Mapping[str, Format],
    options: ReadOptions | None = None,
) -> Reading:
    """Each path is a file or a folder, given as one kind of input, or with None as whatever it holds."""
    raise NotImplementedError
