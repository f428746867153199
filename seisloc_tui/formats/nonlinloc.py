"""NonLinLoc's NLLOC_OBS phase files, and the .hyp files that hold them with a solution."""

import re
from math import isnan, nan
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.times import to_datetime
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.bulletin import Bulletin
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.naming import event_id_in, public_id
from seisloc_tui.formats.station_codes import StationCodes
from seisloc_tui.formats.values import BadValue, number, shown, whole_number

_OBSERVATION = re.compile(r"\s*(\S+\s+){6}\d{8}\s+\d{1,4}\s+\S+\s+[A-Za-z]{3}\s")
_TICK_US = 100
_CODE_WIDTH = 20
# NonLinLoc's way to keep a pick without using it.
_UNUSED_ERROR_S = 999.0


class NonLinLoc(Format):
    name = "nonlinloc"
    summary = "NonLinLoc observation and .hyp files"
    reads = ("picks", "events")
    writes = "file"

    def detect(self, source: Source) -> bool:
        return any(line.startswith('NLLOC "') or _OBSERVATION.match(line) for line in source.head[:50])

    def read(self, source: Source) -> Dataset:
        return _Reader(source).read()

    def write(self, export: Export, path: Path) -> None:
        bulletin = Bulletin(export, "NonLinLoc")
        codes, weights = StationCodes(bulletin, _CODE_WIDTH), bulletin.effective_weights().tolist()
        with path.open("w", newline="\n") as file:
            for origin, picks in bulletin.events():
                lines = [f"PUBLIC_ID {public_id('event', origin.event_id)}"]
                for pick in picks:
                    moment = to_datetime((pick.time_us + _TICK_US // 2) // _TICK_US * _TICK_US)
                    channel, phase = (quote(name, safe="?*'+") or "?" for name in (pick.channel, pick.phase))
                    lines.append(
                        f"{codes.of_picks[pick.row]:6} ?    {channel:4} ? {phase:6} ? "
                        f"{moment.year:04}{moment:%m%d %H%M} "
                        f"{moment.second + moment.microsecond / 1e6:7.4f} GAU "
                        f"{0 if isnan(pick.uncertainty_s) else pick.uncertainty_s:9.3e} "
                        f"-1.00e+00 -1.00e+00 -1.00e+00 {weights[pick.row]:9.3e}"
                    )
                if picks:
                    file.write("\n".join(lines) + "\n\n")
        codes.report(None)
        picked = bulletin.picks
        bulletin.note(
            len(bulletin.origins) - len(picked.event_id.distinct()), "events have no picks, and were left out"
        )
        bulletin.note(np.count_nonzero(picked.time_us % _TICK_US), "times were rounded to 0.0001 s")
        bulletin.note(
            np.count_nonzero(np.isnan(picked.uncertainty_s)),
            "picks have no uncertainty, and are given 0, so LOCGAU must set a model error",
        )
        bulletin.note_what_is_lost({"channel", "uncertainty_s"})


class _Reader:
    """A blank line ends an event. In a .hyp file, picks are only those between PHASE and END_PHASE."""

    def __init__(self, source: Source) -> None:
        self._collector = Collector(source)
        self._in_solution = False
        self._in_phases = False

    def read(self) -> Dataset:
        self._collector.feed(self._read_line)
        return self._collector.dataset()

    def _read_line(self, line: str) -> None:
        collector, words = self._collector, line.split()
        keyword = words[0] if words else ""
        if keyword in ("NLLOC", "END_NLLOC", "!END_EVENT", "!END_FILE"):
            collector.end_event()
            self._in_solution, self._in_phases = keyword == "NLLOC", False
        elif not words:
            if not self._in_solution and collector.in_event and collector.event.picks:
                collector.end_event()
        elif keyword == "PUBLIC_ID":
            event = collector.event if self._in_solution else collector.begin_event()
            event.event_id = "" if words[1:2] in ([], ["None"]) else event_id_in(words[1])
        elif self._in_solution and not (self._in_phases and keyword != "END_PHASE"):
            self._in_phases = keyword == "PHASE"
            self._read_solution(keyword, [*words[1:], *[""] * 13])
        elif not keyword.startswith("#"):
            self._read_pick(line)

    def _read_solution(self, keyword: str, words: list[str]) -> None:
        event = self._collector.event
        if keyword == "GEOGRAPHIC":
            year, month, day, hour, minute = (whole_number(word, "the origin time") for word in words[1:6])
            time_us = self._collector.time_us(
                year, month, day, hour, minute, number(words[6], "the origin's seconds")
            )
            event.y, event.x, event.depth_km = map(
                number, words[8:13:2], ("the latitude", "the longitude", "the depth")
            )
            event.time_us = time_us
        elif keyword == "TRANSFORM" and words[0] == "NONE":
            event.x = event.y = nan
            self._collector.count(
                "events are in grid km and not in degrees, so their epicentres were left out."
            )

    def _read_pick(self, line: str) -> None:
        words = line.partition(" > ")[0].split()
        if len(words) < 11 or not re.fullmatch(r"\d{8} \d{1,4}", f"{words[6]} {words[7]}"):
            raise BadValue(
                f"{shown(line)} is no observation; give station, instrument, component, onset, phase, "
                "first motion, yyyymmdd, hhmm, seconds, GAU and the error."
            )
        day, (hour, minute) = words[6], divmod(int(words[7]), 100)
        seconds, error_s = number(words[8], "the seconds"), number(words[10], "the error")
        weight = number(words[14], "the prior weight") if len(words) > 14 else 1.0
        self._collector.add_pick(
            words[0],
            unquote(words[4]),
            self._collector.time_us(int(day[:4]), int(day[4:6]), int(day[6:]), hour, minute, seconds),
            channel=unquote(words[2]).strip("?"),
            uncertainty_s=error_s if 0 < error_s < _UNUSED_ERROR_S else nan,
            weight=0.0 if error_s >= _UNUSED_ERROR_S else 1.0 if weight < 0 else weight,
        )
