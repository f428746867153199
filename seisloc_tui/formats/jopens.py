"""The phase reports of JOPENS, the software of China's regional networks."""

import re

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.values import BadValue, number, shown, whole_number

_ORIGIN = re.compile(r"\s*\d{4}[\s/-]+\d\d?[\s/-]+\d\d?\s")
_UNKNOWN = -99999


class Jopens(Format):
    name = "jopens"
    summary = "JOPENS phase reports"
    reads = ("picks", "events")

    def detect(self, source: Source) -> bool:
        return any(line.strip().lower().startswith("#phase arrivals") for line in source.head[:20])

    def read(self, source: Source) -> Dataset:
        if not source.options.timezone:
            source.note(
                "JOPENS usually keeps Beijing time, but the file does not say, so its times were taken as UTC "
                "just as they stand. To convert them, read it with --timezone Asia/Shanghai instead."
            )
        collector = Collector(source)
        in_arrivals = True

        def read_line(line: str) -> None:
            nonlocal in_arrivals
            text = line.strip().lower()
            if text.startswith(("#phase arrivals", "#station magnitudes")):
                in_arrivals = text.startswith("#phase")
            elif _ORIGIN.match(line):
                _read_origin(collector, re.sub(r"(?<=\d)[/:-](?=\d)", " ", line, count=4).split())
            elif text and not text.startswith("#"):
                if in_arrivals:
                    _read_arrival(collector, line)
                else:
                    collector.count("station magnitudes are not picks, and were left out.")

        collector.feed(read_line)
        return collector.dataset()


def _read_origin(collector: Collector, words: list[str]) -> None:
    """The time; latitude, longitude and depth, each followed by its error; then the RMS."""
    event = collector.begin_event()
    words += [""] * 11
    year, month, day, hour, minute = (whole_number(word, "the origin's date and time") for word in words[:5])
    time_us = collector.time_us(year, month, day, hour, minute, number(words[5], "the origin's seconds"))
    y, x, depth_km = map(number, words[6:11:2], ("the latitude", "the longitude", "the depth"))
    event.time_us = time_us
    if _UNKNOWN not in (x, y):
        event.y, event.x = y, x
    if depth_km != _UNKNOWN:
        event.depth_km = depth_km


def _read_arrival(collector: Collector, line: str) -> None:
    words = line.split()
    if len(words) < 8:
        raise BadValue(
            f"{shown(line)} has too few fields; give id, dist, azi, phase, date, time, res and wt."
        )
    network, station, _, channel = [*(words[0] if "." in words[0] else f".{words[0]}").split("."), "", ""][:4]
    time_us = parse_time_us(f"{words[4]} {words[5]}", collector.zone, collector.source.options.date_order)
    weight = number(words[7], "the weight")
    collector.add_pick(station, words[3], time_us, weight=weight, network=network, channel=channel)
