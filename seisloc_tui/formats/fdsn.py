"""FDSN StationXML and FDSN station text, at the level of stations or of channels."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.times import END_OF_TIME, NO_TIME, US_PER_S
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.values import BadValue, number, shown
from seisloc_tui.formats.xml_records import BadElement, Element, has_root, xml_records

_STATION_COLUMNS = "network station latitude longitude elevation sitename starttime endtime"
_CHANNEL_COLUMNS = (
    "network station location channel latitude longitude elevation depth azimuth dip "
    "sensordescription scale scalefreq scaleunits samplerate starttime endtime"
)


@dataclass(frozen=True)
class _Epoch:
    """`place` is latitude, longitude, the elevation of the surface and the depth below it."""

    line: int
    channel: str
    place: tuple[float, float, float, float]
    start_us: int
    end_us: int

    @property
    def rank(self) -> tuple[bool, bool, bool, int]:
        """Picks are most likely made on a fast vertical seismometer."""
        band, instrument, direction = list(self.channel.upper().ljust(3)[:3])
        return instrument not in "HLP", band not in "HEBSDCFG", direction not in "Z3", -self.start_us


def _span_us(start: str, end: str) -> tuple[int, int]:
    """These formats are in UTC by definition."""
    start_us = parse_time_us(start, exact=False) if start and start[:4] > "1000" else NO_TIME
    end_us = parse_time_us(end, exact=False) if end and end[:4] != "9999" else END_OF_TIME
    if end_us < start_us:
        raise BadValue(f"the epoch ends, at {shown(end)}, before it starts; correct it.")
    return start_us, end_us


def _one_place_at_a_time(channels: list[_Epoch]) -> list[_Epoch]:
    """At each time the best channel stands for the station. Touching epochs at one place become one."""
    ranked = sorted(channels, key=lambda epoch: epoch.rank)
    edges = sorted({edge for epoch in channels for edge in (epoch.start_us, epoch.end_us)})
    joined: list[_Epoch] = []
    for start_us, end_us in pairwise(edges):
        best = next((each for each in ranked if each.start_us <= start_us and end_us <= each.end_us), None)
        if best and joined and joined[-1].place == best.place and start_us - joined[-1].end_us <= US_PER_S:
            joined[-1] = replace(joined[-1], end_us=end_us)
        elif best:
            joined.append(replace(best, start_us=start_us, end_us=end_us))
    return joined or ranked[:1]


def _dataset(collector: Collector, stations: dict[tuple[str, str], list[_Epoch]]) -> Dataset:
    for (network, code), epochs in stations.items():
        if any(epoch.channel for epoch in epochs):
            chosen = _one_place_at_a_time(epochs)
            if {epoch.place for epoch in epochs} - {epoch.place for epoch in chosen}:
                collector.count(
                    "stations have sensors at several places; that of the vertical seismometer is used."
                )
            epochs = chosen
        for epoch in epochs:
            collector.line = epoch.line
            latitude, longitude, elevation_m, depth_m = epoch.place
            span = {"start_us": epoch.start_us, "end_us": epoch.end_us}
            collector.add_station(
                code, latitude, longitude, network=network, elevation_m=elevation_m, depth_m=depth_m, **span
            )
    return collector.dataset()


class StationXml(Format):
    name = "stationxml"
    summary = "FDSN StationXML, with epochs and borehole depths"
    reads = ("stations",)

    def detect(self, source: Source) -> bool:
        return has_root(source, "FDSNStationXML")

    def read(self, source: Source) -> Dataset:
        stations: dict[tuple[str, str], list[_Epoch]] = defaultdict(list)
        for station in xml_records(source, "Station", skipped=("Response",)):
            network = station.parent.attribute("code") if station.parent else ""
            for element in station.all("Channel") or [station]:
                try:
                    stations[network, station.attribute("code")].append(_xml_epoch(element, station))
                except BadValue as fault:
                    source.bad_row(fault.line if isinstance(fault, BadElement) else element.line, str(fault))
        return _dataset(Collector(source), stations)


def _xml_epoch(element: Element, station: Element) -> _Epoch:
    surface_m = station.number("Elevation", 0.0)
    elevation_m, depth_m = element.number("Elevation", surface_m), element.number("Depth", 0.0)
    # The standard gives a channel the sensor's elevation, but many networks repeat the surface's there.
    if abs(elevation_m + depth_m - surface_m) < abs(elevation_m - surface_m):
        elevation_m = round(elevation_m + depth_m, 6)
    latitude, longitude = (
        element.number(name, station.number(name, None)) for name in ("Latitude", "Longitude")
    )
    start, end = (element.attribute(name) or station.attribute(name) for name in ("startDate", "endDate"))
    channel = "" if element is station else element.attribute("code")
    return _Epoch(element.line, channel, (latitude, longitude, elevation_m, depth_m), *_span_us(start, end))


class FdsnText(Format):
    name = "fdsn-text"
    summary = "FDSN station text, by station or by channel"
    reads = ("stations",)

    def detect(self, source: Source) -> bool:
        starts = ("".join(line.lower().split()).lstrip("#") for line in source.head[:5])
        return any(
            line.startswith(
                ("network|station|location|channel|", "network|station|latitude|longitude|elevation|site")
            )
            for line in starts
        )

    def read(self, source: Source) -> Dataset:
        collector = Collector(source)
        stations: dict[tuple[str, str], list[_Epoch]] = defaultdict(list)

        def read_line(line: str) -> None:
            cells = [cell.strip() for cell in line.split("|")]
            if not line.strip() or cells[0].startswith("#") or cells[0].lower() == "network":
                return
            names = (_CHANNEL_COLUMNS if len(cells) > 12 else _STATION_COLUMNS).split()
            if len(cells) != len(names):
                raise BadValue(
                    f"{shown(line)} has {len(cells)} fields; give 8 for a station or 17 for a channel."
                )
            row = dict(zip(names, cells, strict=True))
            latitude, longitude = (number(row[name], f"the {name}") for name in ("latitude", "longitude"))
            elevation_m, depth_m = (
                number(row.get(name) or "0", f"the {name}") for name in ("elevation", "depth")
            )
            place, span_us = (
                (latitude, longitude, elevation_m, depth_m),
                _span_us(row["starttime"], row["endtime"]),
            )
            stations[row["network"], row["station"]].append(
                _Epoch(collector.line, row.get("channel", ""), place, *span_us)
            )

        collector.feed(read_line)
        return _dataset(collector, stations)
