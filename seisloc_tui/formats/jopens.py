"""The phase reports of JOPENS, the software of China's regional networks."""

import re
from math import nan

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.matching import split_sensor_id
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.collecting import Collector, Row
from seisloc_tui.formats.values import BadValue, is_number, number, shown, whole_number

_ORIGIN = re.compile(r"\s*\d{4}[\s/-]+\d\d?[\s/-]+\d\d?\s")
_UNKNOWN = -99999


class Jopens(Format):
    name = "jopens"
    summary = "JOPENS phase reports"
    reads = ("picks", "events", "amplitudes")

    def detect(self, source: Source) -> bool:
        is_report = any(line.strip().lower().startswith("#phase arrivals") for line in source.head[:20])
        return is_report or _is_database_table(source)

    def read(self, source: Source) -> Dataset:
        if _is_database_table(source):
            raise source.error(
                1,
                "this is a table from JOPENS's database, which is not read: it keeps the fraction of each second "
                "in Phase_time_frac. Export a phase report, or add the fractions to the times and delete that column.",
            )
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
                (_read_arrival if in_arrivals else _read_amplitude)(collector, line)

        collector.feed(read_line)
        return collector.dataset()


def _is_database_table(source: Source) -> bool:
    return any(
        {"sta_code", "phase_time_frac"} <= set(re.split(r"\W+", line.lower())) for line in source.head[:1]
    )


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
    collector.add_pick(
        phase=words[3], weight=number(words[7], "the weight"), **_sensor_and_time(collector, words)
    )


def _read_amplitude(collector: Collector, line: str) -> None:
    """The fields are id, dist, azi, type, date, time, the station's magnitude, its residual, amp and per."""
    words = line.split()
    amplitude, period_s = (
        number(word, "") if is_number(word) else nan for word in [*words[8:10], "", ""][:2]
    )
    if not amplitude > 0:
        collector.count("station magnitude[s] [has|have] no amplitude, and [was|were] left out.")
        return
    reading = _sensor_and_time(collector, words)
    collector.add_amplitude(
        **reading, type=words[3], value=amplitude, period_s=period_s if period_s > 0 else nan
    )
    collector.count(
        "amplitude[s] [has|have] no stated unit, and [is|are] kept as written. Station magnitudes are not kept."
    )


def _sensor_and_time(collector: Collector, words: list[str]) -> Row:
    time_us = parse_time_us(f"{words[4]} {words[5]}", collector.zone, collector.source.options.date_order)
    codes = zip(("network", "station", "location", "channel"), split_sensor_id(words[0]), strict=True)
    return {"time_us": time_us, **dict(codes)}
