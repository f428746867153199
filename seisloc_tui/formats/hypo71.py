"""HYPO71 phase cards (Lee and Lahr, 1975, USGS Open-File Report 75-311)."""

import re

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.collecting import Collector, class_weight, switch_off_stations
from seisloc_tui.formats.values import Card

_PHASE_CARD = re.compile(r"(?!    ).{4}[A-Za-z.? ][PpNnGg ].[\d ].(?:[ \d]\d){5}[ \d.]{4}")


class Hypo71(Format):
    name = "hypo71"
    summary = "HYPO71 phase cards"
    reads = ("picks",)

    def detect(self, source: Source) -> bool:
        return any(_PHASE_CARD.match(line) for line in source.head[:20])

    def read(self, source: Source) -> Dataset:
        collector = Collector(source)
        unsynchronised: list[str] = []

        def read_line(line: str) -> None:
            card = Card(line)
            if line.startswith("#"):
                return
            if card.text(1, 4):
                _read_phase_card(collector, card)
                if card.text(8) == "9":
                    unsynchronised.append(card.text(1, 4))
            else:
                # An instruction card, which is blank where the station would be, ends the event.
                switch_off_stations(collector, unsynchronised)
                unsynchronised.clear()
                collector.end_event()

        collector.feed(read_line)
        read_line("")
        return collector.dataset()


def _read_phase_card(collector: Collector, card: Card) -> None:
    """P and S are both counted from the card's minute, and both take its clock correction."""
    year, month, day, hour, minute = (
        card.whole(first, first + 1, "the date and time") for first in range(10, 20, 2)
    )
    correction_s = card.number(66, 70, "the time correction", 2, 0.0)
    readings = []
    for wave, first, remark, quality in (("P", 20, card.text(5, 6), 8), ("S", 32, card.text(37, 38), 40)):
        seconds = card.number(first, first + 4, f"the {wave} time", 2, 0.0)
        # Programs fill the field of a missing reading with zeros.
        if seconds or (
            remark and card.text(first, first + 4) and (wave == "P" or card.text(quality) not in "49")
        ):
            time_us = collector.time_us(year, month, day, hour, minute, seconds + correction_s)
            readings.append((wave, time_us, class_weight(card.text(quality))))
    for wave, time_us, weight in readings:
        collector.add_pick(card.text(1, 4), wave, time_us, weight=weight)
    if not readings:
        collector.count("cards have no arrival time, and were left out.")
