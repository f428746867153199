"""SEISAN's Nordic format, in its original layout and in that of SEISAN 12."""

import re
from math import nan

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.clock import US_PER_DAY
from seisloc_tui.formats.collecting import Collector, class_weight, switch_off_stations
from seisloc_tui.formats.values import BadValue, Card, shown

_HEADING = re.compile(r" [ \d]{3}\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ]")
_NEW_PHASE_TIME = re.compile(r".{26}[ \d]{3}\d [ \d]\d\.\d")


class Nordic(Format):
    name = "nordic"
    summary = "SEISAN S-files and catalogues, old and new Nordic"
    reads = ("picks", "events")

    def detect(self, source: Source) -> bool:
        return any(
            _HEADING.match(line) and (line[79:80] == "1" or line[21] != " ") for line in source.head[:20]
        )

    def read(self, source: Source) -> Dataset:
        return _Reader(source).read()


class _Reader:
    """Column 80 gives each line's type. An event runs from its first type 1 line to a blank line."""

    def __init__(self, source: Source) -> None:
        self._collector = Collector(source)
        self._reset()

    def _reset(self) -> None:
        self._date: tuple[int, int, int] | None = None
        self._timed = False
        self._new_layout: bool | None = None
        self._precise = False
        self._unsynchronised: list[str] = []
        self._directions: list[tuple[str, str, float]] = []

    def read(self) -> Dataset:
        # A compact catalogue has only type 1 lines, one for each event, with no blank lines between them.
        filled = "\n".join(self._collector.source.lines).strip("\n ").split("\n")
        self._compact = all(line.rstrip()[-1:] == "1" and len(line) >= 79 for line in filled)
        self._collector.feed(self._read_line)
        self._end_event()
        return self._collector.dataset()

    def _end_event(self) -> None:
        switch_off_stations(self._collector, self._unsynchronised)
        for station, phase, back_azimuth_deg in self._directions:
            picks = [pick for pick in self._collector.event.picks if pick["station"] == station]
            for pick in [pick for pick in picks if pick["phase"] == phase or not phase][:1]:
                pick["back_azimuth_deg"] = back_azimuth_deg
        self._collector.end_event()
        self._reset()

    def _read_line(self, line: str) -> None:
        card, collector = Card(line), self._collector
        kind = card.text(80)
        if not line.strip() or kind == "0":
            self._end_event()
        elif line.lstrip().startswith("#"):
            return
        elif not collector.in_event or (kind == "1" and (self._compact or collector.event.picks)):
            self._end_event()
            self._read_heading(card, line)
        elif kind == "7" or line.startswith(" STAT "):
            self._new_layout = "COM NTLO" in line
        elif kind == "H" and not self._precise:
            self._read_precise_origin(card)
        elif kind == "I" and (found := re.search(r"ID:(\d{14})", line)):
            collector.event.event_id = found[1]
        elif kind in ("", "4"):
            new_layout = bool(_NEW_PHASE_TIME.match(line)) if self._new_layout is None else self._new_layout
            (self._read_new_phase if new_layout else self._read_old_phase)(card)

    def _read_heading(self, card: Card, line: str) -> None:
        event = self._collector.begin_event()
        if card.text(80) not in ("1", ""):
            raise BadValue(f"{shown(line)} follows a blank line but starts no event; remove the blank line.")
        date = card.whole(2, 5, "the year"), card.whole(7, 8, "the month"), card.whole(9, 10, "the day")
        self._timed = bool(card.text(12, 15))
        minute = card.whole(12, 13, "the hour", 0), card.whole(14, 15, "the minute", 0)
        time_us = self._collector.time_us(*date, *minute, card.number(17, 20, "the seconds", 1, 0.0))
        self._date, event.time_us = date, time_us
        event.y, event.x, event.depth_km, event.magnitude = (
            card.number(24, 30, "the latitude", 3, nan),
            card.number(31, 38, "the longitude", 3, nan),
            card.number(39, 43, "the depth", 1, nan),
            card.number(56, 59, "the magnitude", 1, nan),
        )

    def _read_precise_origin(self, card: Card) -> None:
        self._precise, event = True, self._collector.event
        if self._date and card.text(17, 22):
            minute = card.whole(12, 13, "the hour", 0), card.whole(14, 15, "the minute", 0)
            event.time_us = self._collector.time_us(
                *self._date, *minute, card.number(17, 22, "the seconds", 3)
            )
        event.y, event.x, event.depth_km = (
            card.number(24, 32, "the latitude", 5, event.y),
            card.number(34, 43, "the longitude", 5, event.x),
            card.number(45, 52, "the depth", 3, event.depth_km),
        )

    def _read_old_phase(self, card: Card) -> None:
        # A long phase name runs over the weight, which then moves to column 9.
        long_name = bool(card.text(9).isdigit() or re.search("[A-Za-z_]", card.text(15)))
        phase, quality = (
            (card.text(11, 18), card.text(9)) if long_name else (card.text(11, 14), card.text(15))
        )
        back_azimuth_deg = card.number(47, 51, "the back-azimuth", 0, nan)
        channel = card.text(7, 8)
        self._add(
            card,
            phase,
            quality,
            (19, 23, 29 if card.text(29).isdigit() else 28),
            back_azimuth_deg,
            "",
            channel,
        )

    def _read_new_phase(self, card: Card) -> None:
        phase = card.text(17, 24)
        if phase.startswith("BAZ"):
            self._directions.append((card.text(2, 6), phase[4:], card.number(38, 44, "the back-azimuth")))
        else:
            self._add(card, phase, card.text(25), (27, 31, 37), nan, card.text(11, 12), card.text(7, 9))

    def _add(
        self,
        card: Card,
        phase: str,
        quality: str,
        columns: tuple[int, int, int],
        back_azimuth_deg: float,
        network: str,
        channel: str,
    ) -> None:
        """`columns` are where the hour starts, and where the seconds start and end."""
        collector, station = self._collector, card.text(2, 6)
        if self._date is None:
            raise BadValue("this pick has no event heading above it; add a type 1 line.")
        if not card.text(columns[0], columns[2]):
            collector.count("phase lines have no time, and were left out.")
            return
        hour, minute = (
            card.whole(first, first + 1, "the hour and minute", 0) for first in (columns[0], columns[0] + 2)
        )
        time_us = collector.time_us(
            *self._date, hour, minute, card.number(*columns[1:], "the seconds", 0, 0.0)
        )
        # Picks carry no date, and those after midnight may start again from hour 0.
        if self._timed:
            time_us += US_PER_DAY * round((collector.event.time_us - time_us) / US_PER_DAY)
        weight = class_weight(quality)
        if quality == "9":
            self._unsynchronised.append(station)
        collector.add_pick(
            station,
            phase,
            time_us,
            weight=weight,
            network=network,
            channel=channel,
            back_azimuth_deg=back_azimuth_deg,
        )
