"""What a file format implements, and what it is handed to read from or to write."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal, TypeAlias

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.results import Run
from seisloc_tui.errors import InputError

Kind: TypeAlias = Literal["stations", "picks", "events", "model", "corrections", "differential_times"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What settles the things that a file leaves open."""

    format: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    elevation_unit: str | None = None
    swap_coordinates: bool = False
    skip_bad_rows: bool = False
    vp_vs: float | None = None
    model_error_s: float = 0.01
    spherical: bool = False


@dataclass
class Source:
    """A file being read. `kind` is what the analyst gave it as, or None if it may hold anything."""

    path: Path
    kind: Kind | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def lines(self) -> list[str]:
        """The decoded text, without line ends."""
        return self.path.read_text(self.options.encoding or "utf-8-sig").splitlines()

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def bad_row(self, line: int, message: str) -> None:
        """Refuse the file, or note the row as skipped if the analyst asked for that."""
        if not self.options.skip_bad_rows:
            raise self.error(line, f"{message} To leave such rows out, add --skip-bad-rows.")
        self.note(f"skipped line {line}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.path.name}: {message}")


@dataclass
class Export:
    """What to write: the inputs as edited, and a run or the preferred origins if there are any.

    `inputs` is False for the results alone. `arrivals` is False to leave out the arrivals.
    """

    dataset: Dataset
    run: Run | None = None
    inputs: bool = True
    arrivals: bool = True
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Report what the format cannot hold."""
        self.notes.append(message)


class Format:
    """Define `detect` and `read`, or `write`, or all three."""

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    reads: ClassVar[Sequence[Kind]] = ()
    # Whether `write` makes one file, or fills a folder.
    writes: ClassVar[Literal["file", "folder"] | None] = None

    def detect(self, source: Source) -> bool:
        return False

    def read(self, source: Source) -> Dataset:
        raise NotImplementedError

    def write(self, export: Export, path: Path) -> None:
        """`path` is a scratch file or an empty folder, which is moved into place once this returns."""
        raise NotImplementedError
