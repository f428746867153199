"""GrowClust's station and event lists, correlation times and catalogues (Trugman and Shearer, 2017)."""

import re
from collections import Counter

import numpy as np

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.errors import NothingToRead
from seisloc_tui.formats import checks
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.hypodd import HypoDD, content_of
from seisloc_tui.formats.values import BadValue, Card, number, shown

_TIME = "year month day hour minute second"
_PLACE = "latitude longitude depth_km"
# The words of each list of events that has them separated by spaces. _ is a number that is not used.
_LAYOUTS = {
    "phase list": f"{_TIME} {_PLACE} magnitude _ _ _ event_id",
    "hypoinverse list": f"event_id {_TIME} {_PLACE} _ _ _ magnitude",
    "catalogue": f"{_TIME} event_id {_PLACE} magnitude" + " _" * 14,
    "short catalogue": f"{_TIME} event_id {_PLACE} magnitude",
    "clusters": f"_ _ event_id magnitude {_TIME} {_PLACE}" + " _" * 9,
}
_CLUSTER_SIZE, _CLUSTER_HEADING_WORDS = 13, 6
_NUMBER, _DECIMAL = r"[-+]?[\d.]+", r"[-+]?\d*[.,]\d+"
_WORDS = {"year": r"\d{4}", "event_id": r"\d+", "latitude": _DECIMAL, "longitude": _DECIMAL}
_WORDS |= dict.fromkeys(("month", "day", "hour", "minute"), r"\d\d?")
_ROWS = {
    name: re.compile(r"\s*" + r"\s+".join(_WORDS.get(word, r"[-+]?[\d.,]+") for word in layout.split()) + r"\s*")
    for name, layout in _LAYOUTS.items()
} | {
    "evlist": re.compile(
        r".{10}[ \d]{8}\d.\d{4}(.[ \d]\d){4}.[ \d]\d\.\d{3}.[A-Za-z ]{2}.[-. \d]{5}.[A-Za-z ].[-. \d]{28}.*"
    ),
    "channels": re.compile(r"\w[\w ] \w[\w ]{4}.[A-Za-z]\w\w.{6}[- \d]{4}\.\d{5}[- \d]{6}\.\d{5}(\s.*)?"),
    "stations": re.compile(rf"\w\w \d*[A-Za-z]\w*\s+{_DECIMAL}\s+{_DECIMAL}(\s+{_NUMBER})?\s*"),
}  # fmt: skip
_BOOTSTRAP = re.compile(
    rf"\s*(\d+\s+){{2}}({_DECIMAL}\s+){{3}}(\d+\s+){{2}}{_DECIMAL}(\s+{_NUMBER}){{11}}\s*"
)
# The codes of the Southern California catalogue, whose layout evlist is.
_EVENT_TYPES = dict.fromkeys(("le", "re", "ts", "eq"), "earthquake") | {
    "qb": "quarry blast", "ex": "explosion", "nt": "nuclear explosion", "sn": "sonic boom",
}  # fmt: skip


def _content(source: Source) -> str | None:
    lines = [line for line in source.head[:200] if line.strip() and not line.startswith("#")][:40]
    if lines and _BOOTSTRAP.fullmatch(lines[0]):
        return "bootstrap"
    votes = Counter(name for line in lines for name, row in _ROWS.items() if row.fullmatch(line))
    return next((name for name, count in votes.most_common(1) if 2 * count >= len(lines)), None)


class GrowClust(Format):
    """Its plain station list and its correlation times are laid out as hypoDD's."""

    name = "growclust"
    summary = "GrowClust station and event lists, xcordata and catalogues"
    reads = ("stations", "events", "differential_times")

    def detect(self, source: Source) -> bool:
        if source.path.name.lower().startswith("xcor") and content_of(source) == "pairs":
            return True
        return _content(source) is not None

    def read(self, source: Source) -> Dataset:
        content = _content(source)
        if content == "bootstrap":
            raise NothingToRead(
                f"{source.path}: this is GrowClust's bootstrap file, which has no origin times. Give its catalogue."
            )
        if content == "evlist":
            return _read_evlist(source)
        if content in ("stations", "channels"):
            return _read_stations(source, content == "channels")
        if content or source.kind == "events":
            return _read_events(source, content or "phase list")
        dataset = HypoDD().read(source)
        if len(dataset.differential_times):
            source.note(
                "each time is taken as the first event's less the second's, which is GrowClust's tdif_fmt 12. "
                "If its control file says 21, the signs must be reversed."
            )
        return dataset


def _read_events(source: Source, content: str) -> Dataset:
    from seisloc_tui.formats.hypodd.reader import Words, events_of

    words, layout = Words(source), _LAYOUTS[content]
    rows = words.entries
    if content == "clusters":
        rows = rows[words.counts[rows] != _CLUSTER_HEADING_WORDS]
    sheet = words.sheet(rows, layout, len(layout.rstrip(" _").split()))
    if content == "catalogue":
        sheet.faults.remark(
            np.array(words.column(rows, _CLUSTER_SIZE).to_pylist()) == "1",
            "event[s] [is|are] in no cluster, so GrowClust left [it|them] where [it|they] started.",
        )
    return Dataset(events=checks.check_events(events_of(sheet), sheet.faults, swappable=True))


def _read_evlist(source: Source) -> Dataset:
    collector = Collector(source)

    def read_line(line: str) -> None:
        if not line.strip() or line.startswith("#"):
            return
        card = Card(line)
        year = card.whole(21, 24, "the year")
        month, day, hour, minute = (card.whole(first, first + 1, "the time") for first in (26, 29, 32, 35))
        time_us = collector.time_us(year, month, day, hour, minute, card.number(38, 43, "the seconds", 3))
        place = card.number(56, 64, "the latitude", 5), card.number(66, 75, "the longitude", 5)
        depth_km, magnitude = (
            card.number(77, 83, "the depth", 3),
            card.number(48, 52, "the magnitude", 2, np.nan),
        )
        event = collector.begin_event()
        event.event_id, event.time_us, event.depth_km = card.text(11, 19), time_us, depth_km
        event.y, event.x = place
        event.event_type = _EVENT_TYPES.get(card.text(45, 46).lower(), "")
        # The letter n stands for no magnitude.
        if (letter := card.text(54).lower()) != "n":
            collector.add_magnitude(magnitude, {"": "", "l": "ML", "b": "mb"}.get(letter, f"M{letter}"))

    collector.feed(read_line)
    return collector.dataset()


def _read_stations(source: Source, by_channel: bool) -> Dataset:
    """The lists that give a network: one in fixed columns with a row for each channel, and one of words."""
    collector = Collector(source)

    def read_line(line: str) -> None:
        if not line.strip() or line.startswith("#"):
            return
        card = Card(line)
        fields = (
            [card.text(*span) for span in ((1, 2), (4, 8), (19, 28), (29, 40))]
            if by_channel
            else line.split()
        )
        if len(fields) not in (4, 5):
            raise BadValue(
                f"{shown(line)} is no station; give network, code, latitude, longitude and elevation."
            )
        network, station, *figures = fields
        latitude, longitude, *elevation_m = map(
            number, figures, ("the latitude", "the longitude", "the elevation")
        )
        collector.add_station(
            station, latitude, longitude, network=network, elevation_m=sum(elevation_m, 0.0)
        )

    collector.feed(read_line)
    if by_channel:
        source.note("GrowClust reads no elevations from a list of channels, so all are 0.")
    return collector.dataset()
