"""Reading the three layouts of station list: HYPOINVERSE's two, and HYPO71's."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.matching import location_code
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.layers import vp_vs_ratio
from seisloc_tui.formats.values import BadValue, Card

_UNKNOWN_ELEVATION_M = -999
Span = tuple[int, int]
_ABSENT = (200, 200)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns of a station's fields. An angle is its degrees and its minutes, and the hemisphere follows."""

    pattern: re.Pattern[str]
    station: Span
    weight: int
    latitude: tuple[Span, Span]
    longitude: tuple[Span, Span]
    decimals: int = 2
    elevation: Span
    delay: Span
    second_delay: Span = _ABSENT
    alternate: Span = _ABSENT
    network: Span = _ABSENT
    channel: Span = _ABSENT
    location: Span = _ABSENT
    below_sea_level: Span = _ABSENT


LONG = Layout(
    pattern=re.compile(r"\S.{4} .{2} .{4} .[ \d]\d [ \d]{2}\.[ \d]{4}[ NSns][ \d]{3} [ \d]{2}\.[ \d]{1,4}"),
    station=(1, 5), network=(7, 8), channel=(11, 13), weight=15, latitude=((16, 17), (19, 25)),
    longitude=((27, 29), (31, 37)), decimals=4, elevation=(39, 42), alternate=(48, 48), delay=(50, 54),
    second_delay=(56, 60), location=(81, 82), below_sea_level=(86, 86),
)  # fmt: skip
SHORT = Layout(
    pattern=re.compile(r"(?!    ).{5}[ \d]\d [ \d]{2}\.\d[ \d][ NSns][ \d]{2}\d [ \d]{2}\.\d[ \d]([ EWew]|$)"),
    station=(1, 4), weight=5, latitude=((6, 7), (9, 13)), longitude=((15, 17), (19, 23)), elevation=(25, 28),
    alternate=(34, 34), delay=(36, 40), second_delay=(42, 46), network=(67, 68), channel=(70, 72),
    location=(73, 74),
)  # fmt: skip
HYPO71 = Layout(
    pattern=re.compile(r"..(?!    ).{4}[ \d]\d[ \d]{2}\.\d[ \d][ NSns][ \d]{2}\d[ \d]{2}\.\d[ \d]([ EWew]|$)"),
    station=(3, 6), channel=(1, 1), weight=2, latitude=((7, 8), (9, 13)), longitude=((15, 17), (18, 22)),
    elevation=(24, 27), delay=(28, 33),
)  # fmt: skip


def layout_of(line: str) -> Layout | None:
    """Which of HYPOINVERSE's own layouts the line is in."""
    return next((each for each in (LONG, SHORT) if each.pattern.match(line)), None)


def read_stations(source: Source) -> Dataset:
    lines = [(line, text) for line, text in enumerate(source.lines, 1) if text.strip() and text[0] != "#"]
    layout = next(filter(None, (layout_of(text) for _, text in lines)), LONG)
    collector = Collector(source)
    add_stations(collector, lines, layout)
    return collector.dataset(same_place_km=inf)


def _weight(code: str) -> float:
    """A digit is tenths, a star is none, and anything else is full weight."""
    return int(code) / 10 if code.isascii() and code.isdigit() else float(code != "*")


def add_stations(
    collector: Collector, lines: Sequence[tuple[int, str]], layout: Layout, vp_vs: float | None = None
) -> None:
    """There may be a line for each channel. Each sensor's first vertical that has weight is added first."""
    ratios: list[float] = []
    weights: dict[tuple[str, ...], set[float]] = defaultdict(set)

    def identity(card: Card) -> tuple[str, str, str]:
        return (
            card.text(*layout.station),
            card.text(*layout.network),
            location_code(card.text(*layout.location)),
        )

    def read_line(line: str) -> None:
        card = Card(line)
        latitude, longitude = (
            _angle_deg(card, *columns, layout.decimals, what, hemispheres)
            for columns, what, hemispheres in (
                (layout.latitude, "the latitude", "NSN"),
                (layout.longitude, "the longitude", "EWW"),
            )
        )
        elevation_m = card.number(*layout.elevation, "the elevation", 0, 0.0)
        if card.text(*layout.below_sea_level) == "-":
            elevation_m = -abs(elevation_m)
        elif elevation_m == _UNKNOWN_ELEVATION_M:
            collector.count("channel[s] [has|have] the elevation -999, for unknown, so 0 is used.")
            elevation_m = 0.0
        delay_s = card.number(*layout.delay, "the P delay", 2, 0.0)
        if delay_s and not ratios:
            ratios.append(vp_vs_ratio(collector.source, "S delays", vp_vs))
        if card.text(*layout.second_delay).strip("0.-") or card.text(*layout.alternate) in ("2", "A"):
            collector.count(
                "line[s] give[s|] a second delay or ask[s|] for a second model, which is not used."
            )
        station, network, location = identity(card)
        weight = _weight(card.text(layout.weight))
        weights[station, network, location].add(weight)
        collector.add_station(
            station, latitude, longitude, network=network, location=location, elevation_m=elevation_m,
            weight=weight, p_s=delay_s, s_s=delay_s and round(delay_s * ratios[0], 6),
        )  # fmt: skip

    first_line: dict[tuple[str, str], int] = {}

    def rank(numbered: tuple[int, str]) -> tuple[int, bool, bool]:
        card = Card(numbered[1])
        listed = first_line.setdefault(identity(card)[:2], numbered[0])
        return listed, not _weight(card.text(layout.weight)), not card.text(*layout.channel).endswith("Z")

    collector.feed(read_line, sorted(lines, key=rank))
    for given in weights.values():
        if len(given) > 1:
            collector.count(
                "sensor[s] [has|have] channels of unequal weight; the vertical's serves them all."
            )


def _angle_deg(card: Card, degrees: Span, minutes: Span, decimals: int, what: str, letters: str) -> float:
    """`letters` are the two hemispheres, and then the one that a blank means."""
    size_deg = card.degrees(degrees, minutes, decimals, what)
    if not card.text(degrees[0], minutes[1]):
        raise BadValue(f"{what} is missing; give degrees and minutes in columns {degrees[0]}-{minutes[1]}.")
    return size_deg * card.sign(minutes[1] + 1, letters[:2], letters[2])
