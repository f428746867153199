"""Finding the samples of a station at a time, among miniSEED and SAC files."""

from __future__ import annotations

import os
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.times import US_PER_S
from seisloc_tui.catalog.wording import counted
from seisloc_tui.errors import InputError, LibraryError
from seisloc_tui.formats.projects import is_project
from seisloc_tui.libraries import library
from seisloc_tui.waveforms.metadata import Inventory, SacHeader
from seisloc_tui.waveforms.settings import Refused

# A day of three channels at 250 samples a second fits, and takes about 260 MB.
MAX_FILE_SAMPLES = 70_000_000
MAX_FILE_BYTES = 1_000_000_000
MAX_RATE_HZ = 50_000.0
# Named, so that ObsPy tries no other: one of its formats is a pickle.
_FORMATS = ("MSEED", "SAC")


@dataclass(frozen=True)
class Segment:
    """An unbroken run of one channel's samples: trace `number` of its file."""

    path: Path
    format: str
    number: int
    network: str
    station: str
    location: str
    channel: str
    start_us: int
    rate_hz: float
    count: int
    sac: SacHeader | None

    @property
    def end_us(self) -> int:
        return self.start_us + round((self.count - 1) / self.rate_hz * US_PER_S)

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.network, self.station, self.location, self.channel)))


def _read(path: Path, format: str, headonly: bool) -> Any:
    obspy = library("obspy", "read miniSEED and SAC files")
    library(f"obspy.io.{format.lower()}.core", f"read {format} files")
    # Given an open file, ObsPy expands no wildcards and unpacks no archives.
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return obspy.read(file, format=format, headonly=headonly, check_compression=False)


class Archive:
    """Reads every file's headers at once, and its samples when they are wanted. `notes` tell what was left out."""

    def __init__(
        self, paths: Iterable[str | os.PathLike[str]], inventories: Iterable[str | os.PathLike[str]] = (),
        progress: Callable[[float, str], None] = lambda fraction, message: None,
    ) -> None:  # fmt: skip
        self.notes: list[str] = []
        self.inventory = Inventory(map(Path, inventories))
        self._segments: dict[str, list[Segment]] = defaultdict(list)
        self._loaded: dict[Path, list[Any]] = {}
        self._lock = threading.Lock()
        self.files = list(dict.fromkeys(file for path in paths for file in _files(Path(path))))
        foreign = []
        for number, path in enumerate(self.files):
            progress(number / len(self.files), f"reading {path.name}")
            if not self._index(path):
                foreign.append(path.name)
        if foreign:
            some = ", ".join(foreign[:5]) + (", ..." if len(foreign) > 5 else "")
            self.notes.append(
                f"Left out what is not readable miniSEED or SAC ({counted(len(foreign), 'file[s]')}): {some}."
            )
        if not self._segments:
            raise InputError(
                " ".join([*self.notes, "There are no waveforms. Give miniSEED or SAC files, or folders."])
            )
        self._spans_us = {
            code: np.array([(each.start_us, each.end_us) for each in segments]).T
            for code, segments in self._segments.items()
        }

    def _index(self, path: Path) -> bool:
        if path.stat().st_size > MAX_FILE_BYTES:
            self.notes.append(
                f"Left out {path}: it is over the limit of {MAX_FILE_BYTES // 10**6:,} MB. Cut it up."
            )
            return True
        for format in _FORMATS:
            try:
                segments = [
                    _segment(path, format, *each) for each in enumerate(_read(path, format, headonly=True))
                ]
            except LibraryError:
                raise
            except Exception:  # ObsPy's readers raise all kinds on a file that is not theirs.
                continue
            if (count := sum(each.count for each in segments)) > MAX_FILE_SAMPLES:
                self.notes.append(
                    f"Left out {path}: it has {count:,} samples, over the limit of {MAX_FILE_SAMPLES:,}. "
                    "Cut it into shorter files."
                )
                return True
            for each in segments:
                if each.count > 1 and 0 < each.rate_hz <= MAX_RATE_HZ:
                    self._segments[each.station.upper()].append(each)
            return True
        return False

    def segments(self, network: str, station: str, start_us: int, end_us: int) -> list[Segment]:
        """Those that reach into the span. A blank network, in the pick or in the file, matches any."""
        if not network and station.upper() not in self._segments:
            network, _, station = station.rpartition(".")
        if (code := station.upper()) not in self._segments:
            return []
        starts_us, ends_us = self._spans_us[code]
        found = (
            self._segments[code][row] for row in np.flatnonzero((starts_us <= end_us) & (ends_us >= start_us))
        )
        return [
            each
            for each in found
            if not (network and each.network) or each.network.upper() == network.upper()
        ]

    def samples(self, segment: Segment, first: int, stop: int) -> Floats:
        with self._lock:
            traces = self._loaded.pop(segment.path, None) or self._load(segment)
            # The latest files stay in memory, within the limit of one.
            self._loaded[segment.path] = traces
        return np.array(traces[segment.number][first:stop], float)

    def _load(self, segment: Segment) -> list[Any]:
        try:
            traces = [trace.data for trace in _read(segment.path, segment.format, headonly=False)]
            whole = (
                len(traces[segment.number]) == segment.count and traces[segment.number].dtype.kind in "iuf"
            )
        except Exception:
            whole = False
        if not whole:
            raise Refused(f"the samples of {segment.path.name} cannot be read: fetch the file again")
        room = MAX_FILE_SAMPLES - sum(map(len, traces))
        for path, kept in reversed(list(self._loaded.items())):
            # Each file counts for at least this much, so that few are kept.
            if (room := room - max(sum(map(len, kept)), MAX_FILE_SAMPLES // 200)) < 0:
                del self._loaded[path]
        return traces


def _files(path: Path) -> Iterator[Path]:
    if path.is_dir():
        yield from sorted(
            each
            for each in path.rglob("*")
            if each.is_file() and not each.name.startswith(".") and not is_project(each)
        )
    elif path.is_file():
        yield from [path] * (not is_project(path))
    else:
        raise InputError(f"{path} is not a file or a folder. Check the path given for the waveforms.")


def _segment(path: Path, format: str, number: int, trace: Any) -> Segment:
    stats = trace.stats
    # Some SAC writers put the location code after the station's, with spaces between.
    station, _, rest = stats.station.strip().partition(" ")
    header = stats.get("sac")
    sac = (
        None if header is None else SacHeader(*(float(header.get(key, np.nan)) for key in SacHeader._fields))
    )
    return Segment(
        path, format, number, stats.network.strip(), station, stats.location.strip() or rest.strip(),
        stats.channel.strip().upper(), round(stats.starttime.ns / 1000), float(stats.sampling_rate), stats.npts, sac,
    )  # fmt: skip
