"""HYPOINVERSE-2000 archive, summary, station and crust files (Klein, 2002, USGS Open-File Report 02-171)."""

import re
from collections.abc import Sequence
from math import inf, nan

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.collecting import Collector, class_weight
from seisloc_tui.formats.gradients import cut_into_layers
from seisloc_tui.formats.layers import Layer, model_dataset, vp_vs_ratio
from seisloc_tui.formats.values import BadValue, Card, is_number, number

_DATE = r"[12]\d{3}(?:[ \d]\d){4}"
_HEADING = re.compile(rf"{_DATE}[ \d.]{{4}}([ \d]{{2}}[ NSns]|\s*$)")
# Before 2000 the year had two digits, and phase lines were extended HYPO71 cards.
_OLD_HEADING = re.compile(r"(?:[ \d]\d){5}[ \d]{4}[ \d]\d[ NS][ \d]{3}\d[ \d]{2}\d[ EW][ \d]{3}\d")
_OLD_PHASE = re.compile(r"\S.{3}\D{3}[ \d].(?:[ \d]\d){5}")
_PHASE = re.compile(rf"\S.{{15}}[ \d]{_DATE}[ \d.-]{{0,5}}")
_HYPO71_SUMMARY = re.compile(r"[12]\d{3}(?:[ \d]\d){2} [ \d]{3}\d[ \d]{3}\.\d\d[ \d]{3}[ NSns][ \d]{2}\.\d\d")
_STATION = re.compile(r"\S.{4} .{2} .{4} .[ \d]\d [ \d]{2}\.[ \d]{4}[ NSns][ \d]{3} [ \d]{2}\.[ \d]{1,4}")
_UNKNOWN_ELEVATION_M = -999


class Hypoinverse(Format):
    name = "hypoinverse"
    summary = "HYPOINVERSE-2000 archive, summary, station and crust files"
    reads = ("stations", "picks", "events", "model", "corrections")

    def detect(self, source: Source) -> bool:
        return _content(source.head) is not None

    def read(self, source: Source) -> Dataset:
        content = _content(source.head) or source.kind
        if content in ("stations", "corrections"):
            return _read_stations(source)
        return _read_crust(source) if content == "model" else _read_archive(source)


def _content(lines: Sequence[str]) -> str | None:
    for line in lines[:20]:
        if any(pattern.match(line) for pattern in (_HEADING, _OLD_HEADING, _PHASE, _HYPO71_SUMMARY)):
            return "picks"
        if _STATION.match(line):
            return "stations"
    layers = [_layer_fields(line) for line in lines[1:] if line.strip()]
    numeric = [len(fields) == 2 and all(map(is_number, fields)) for fields in layers]
    if numeric and numeric[0] and 2 * sum(numeric) > len(numeric):
        velocity, top_km = (number(each, "") for each in layers[0])
        return "model" if top_km == 0 < velocity else None
    return None


def _read_archive(source: Source) -> Dataset:
    collector = Collector(source)

    def read_line(line: str) -> None:
        card = Card(_in_y2000_columns(line))
        # Shadow lines start with $.
        if line.startswith(("$", "#")):
            return
        if not line[:4].strip():
            if collector.in_event:
                collector.event.event_id = collector.event.event_id or card.text(63, 72)
            collector.end_event()
        elif _HYPO71_SUMMARY.match(line):
            _read_hypo71_summary(collector, card)
        elif re.match(r"\d{2}[ \d]{10}", line) and not _PHASE.match(line):
            _read_heading(collector, card)
        else:
            _read_phases(collector, card)

    collector.feed(read_line)
    return collector.dataset()


def _in_y2000_columns(line: str) -> str:
    """The fields that are read, moved from where an older archive has them."""
    if _OLD_HEADING.match(line) and not _HEADING.match(line):
        return f"  {line[:34]:134}{line[128:142]}"
    if _OLD_PHASE.match(line):
        old = line.ljust(100)
        names = f"{old[:4]}{old[94]}{old[98:100]} {old[8]}{old[95:98]}"
        return f"{names} {old[4:8]}  {old[9:24]}{'':7}{old[31:40]}"
    return line


def _minute(card: Card, year_column: int, hour_column: int) -> tuple[int, int, int, int, int]:
    month, day, hour, minute = (
        card.whole(first, first + 1, "the date and time")
        for first in (year_column + 4, year_column + 6, hour_column, hour_column + 2)
    )
    return card.whole(year_column, year_column + 3, "the year"), month, day, hour, minute


def _read_heading(collector: Collector, card: Card) -> None:
    event = collector.begin_event()
    if "." in card.text(13, 31):
        # EQTransformer writes trial hypocentres with decimal points, which push them out of their columns.
        collector.count(
            "headings are not in the standard's columns, so their trial hypocentres were left out."
        )
        return
    event.event_id = card.text(137, 146)
    time_us = collector.time_us(*_minute(card, 1, 9), card.number(13, 16, "the origin seconds", 2, 0.0))
    latitude = card.degrees((17, 18), (20, 23), 2, "the latitude") * card.sign(19, "NS", "N")
    longitude = card.degrees((24, 26), (28, 31), 2, "the longitude") * card.sign(27, "EW", "W")
    depth_km = card.number(32, 36, "the depth", 2, nan)
    # The preferred magnitude, else those from duration, amplitude and elsewhere.
    magnitudes = [card.number(first, first + 2, "the magnitude", 2, 0.0) for first in (148, 71, 37, 124)]
    event.time_us, event.magnitude = time_us, next(filter(None, magnitudes), nan)
    if latitude or longitude:
        event.y, event.x, event.depth_km = latitude, longitude, depth_km


def _read_hypo71_summary(collector: Collector, card: Card) -> None:
    time_us = collector.time_us(*_minute(card, 1, 10), card.number(14, 19, "the origin seconds", 2))
    latitude = card.degrees((20, 22), (24, 28), 2, "the latitude") * card.sign(23, "NS", "N")
    longitude = card.degrees((29, 32), (34, 38), 2, "the longitude") * card.sign(33, "EW", "W")
    depth_km, magnitude = card.number(39, 45, "the depth", 2), card.number(48, 52, "the magnitude", 2, nan)
    event = collector.begin_event()
    event.event_id, event.time_us, event.y, event.x = card.text(84, 93), time_us, latitude, longitude
    event.depth_km, event.magnitude = depth_km, magnitude


def _read_phases(collector: Collector, card: Card) -> None:
    """There is a P where its remark is not blank. An S may lack its remark."""
    minute = _minute(card, 18, 26)
    p_seconds, s_seconds = (
        card.number(first, first + 4, "the arrival seconds", 2, 0.0) for first in (30, 42)
    )
    # A missing S is filled with 0, -99.99 or, where the minute was moved, 60.
    has_s = card.text(42, 46) if card.text(47, 48) else s_seconds > max(p_seconds, 0) and s_seconds != 60
    readings = [
        (wave, collector.time_us(*minute, seconds), class_weight(card.text(quality)))
        for wave, present, seconds, quality in (
            ("P", card.text(14, 15), p_seconds, 17),
            ("S", has_s, s_seconds, 50),
        )
        if present
    ]
    for wave, time_us, weight in readings:
        channel = card.text(10, 12) or card.text(9)
        collector.add_pick(
            card.text(1, 5), wave, time_us, weight=weight, network=card.text(6, 7), channel=channel
        )
    if not readings:
        collector.count("lines hold only an amplitude or a duration, and were left out.")


def _read_stations(source: Source) -> Dataset:
    """There is a line for each channel. A station takes the place of its first vertical that has weight."""
    collector = Collector(source)
    ratios: list[float] = []

    def read_line(line: str) -> None:
        card = Card(line)
        latitude = card.degrees((16, 17), (19, 25), 4, "the latitude") * card.sign(26, "NS", "N")
        longitude = card.degrees((27, 29), (31, 37), 4, "the longitude") * card.sign(38, "EW", "W")
        if not card.text(16, 25) or not card.text(27, 37):
            raise BadValue("the position is missing; give degrees and minutes in columns 16-38.")
        elevation_m = card.number(39, 42, "the elevation", 0, 0.0) * (-1 if card.text(86) == "-" else 1)
        if elevation_m == _UNKNOWN_ELEVATION_M:
            collector.count("channels have the elevation -999, for unknown, so 0 is used.")
            elevation_m = 0.0
        delay_s = card.number(50, 54, "the P delay", 2, 0.0)
        if delay_s and not ratios:
            ratios.append(vp_vs_ratio(source, "S delays"))
        collector.add_station(
            card.text(1, 5),
            latitude,
            longitude,
            network=card.text(7, 8),
            elevation_m=elevation_m,
            used=card.text(15) not in ("0", "*"),
            p_s=delay_s,
            s_s=delay_s and round(delay_s * ratios[0], 6),
        )

    lines = [(line, text) for line, text in enumerate(source.lines, 1) if text.strip() and text[0] != "#"]
    first_line: dict[str, int] = {}
    for line, text in lines:
        first_line.setdefault(text[:8], line)
    lines.sort(key=lambda each: (first_line[each[1][:8]], each[1][14:15] in "0*", each[1][12:13] != "Z"))
    collector.feed(read_line, lines)
    return collector.dataset(same_place_km=inf)


def _layer_fields(line: str) -> list[str]:
    """Two fields of five columns, which may touch."""
    words = line.split()
    return [line[:5], line[5:10]] if len(words) == 1 and len(line.rstrip()) == 10 else words


def _read_crust(source: Source) -> Dataset:
    """A .crt file has the same layout as a .crh file, but its velocities are the ends of linear gradients."""
    layers = []
    for line, text in enumerate(source.lines, 1):
        if line == 1 and not all(map(is_number, [*_layer_fields(text), "", ""][:2])):
            continue
        if text.strip() and not text.startswith("#"):
            velocity, top, *_ = [*_layer_fields(text), ""]
            try:
                layers.append(Layer(line, number(top, "the layer's top"), number(velocity, "the velocity")))
            except BadValue as fault:
                raise source.error(line, str(fault)) from None
    if source.path.suffix.lower() == ".crt" and layers:
        ratio = vp_vs_ratio(source, "S velocities")
        nodes = [Layer(each.line, each.top_km, each.vp, each.vp / ratio) for each in layers]
        layers = cut_into_layers(source, nodes, source.options.spherical)
    return model_dataset(source, layers)
