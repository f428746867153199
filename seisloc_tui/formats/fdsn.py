"""FDSN StationXML and FDSN station text, at the level of stations or of channels."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.matching import location_code
from seisloc_tui.catalog.tables import Stations
from seisloc_tui.catalog.times import END_OF_TIME, NO_TIME
from seisloc_tui.catalog.wording import counted
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.checks import check_stations
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.collecting import Row, table_of_rows
from seisloc_tui.formats.epochs import station_epochs
from seisloc_tui.formats.tabular.formats import Csv
from seisloc_tui.formats.values import BadValue
from seisloc_tui.formats.xml_records import BadElement, Element, has_root, xml_records

# Vaults are a few metres deep, which neither shows a convention nor moves a location.
_TELLING_DEPTH_M = 20.0
_TEXT_HEADINGS = (
    "#network|station|location|channel|",
    "#network|station|latitude|longitude|elevation|sitename|",
)


class StationXml(Format):
    name = "stationxml"
    summary = "FDSN StationXML, with epochs and borehole depths"
    reads = ("stations",)

    def detect(self, source: Source) -> bool:
        return has_root(source, "FDSNStationXML")

    def read(self, source: Source) -> Dataset:
        rows = []
        for station in xml_records(source, "Station"):
            for element in station.all("Channel") or [station]:
                try:
                    rows.append(_sensor(element, station))
                except BadValue as fault:
                    source.bad_row(fault.line if isinstance(fault, BadElement) else element.line, str(fault))
        stations, faults = table_of_rows(source, Stations, rows)
        channels = [row["channel"] for row in rows]
        if any(channels):
            stations, faults = station_epochs(stations, channels, faults)
        return Dataset(stations=check_stations(stations, faults))


def _sensor(element: Element, station: Element) -> Row:
    """`element` is a channel of the station, or the station itself."""
    surface_m = station.number("Elevation", 0.0)
    elevation_m, depth_m = element.number("Elevation", surface_m), element.number("Depth", 0.0)
    # The standard gives a channel the sensor's elevation, but many networks repeat the surface's there.
    if abs(elevation_m + depth_m - surface_m) < abs(elevation_m - surface_m):
        elevation_m = round(elevation_m + depth_m, 6)
    start, end = (element.attribute(name) or station.attribute(name) for name in ("startDate", "endDate"))
    return {
        "line": element.line,
        "network": station.parent.attribute("code") if station.parent else "",
        "station": station.attribute("code"),
        "channel": "" if element is station else element.attribute("code"),
        "location": location_code(element.attribute("locationCode")),
        "y": element.number("Latitude", station.number("Latitude", None)),
        "x": element.number("Longitude", station.number("Longitude", None)),
        "elevation_m": elevation_m,
        "depth_m": depth_m,
        "start_us": parse_time_us(start, exact=False) if start else NO_TIME,
        "end_us": parse_time_us(end, exact=False) if end else END_OF_TIME,
    }


class FdsnText(Format):
    name = "fdsn-text"
    summary = "FDSN station text, by station or by channel"
    reads = ("stations",)

    def detect(self, source: Source) -> bool:
        return any("".join(line.lower().split()).startswith(_TEXT_HEADINGS) for line in source.head[:10])

    def read(self, source: Source) -> Dataset:
        """It is a table like any other, but the standard settles its time zone, units and axes."""
        settled = replace(source.options, timezone=None, elevation_unit="m", swap_coordinates=False)
        listed = Csv().read(replace(source, options=settled))
        return listed.replace(stations=_at_ground_level(listed.stations, source))


def _at_ground_level(sensors: Stations, source: Source) -> Stations:
    """The standard gives a channel the sensor's own elevation, but many networks repeat the ground's there.

    Two sensors of one station at different depths show which it is, for them and for the rest of their network.
    """
    by_station: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, identity in enumerate(zip(sensors.network, sensors.station, strict=True)):
        by_station[identity].append(row)
    of_ground: dict[tuple[str, str], bool] = {}
    by_network: dict[str, set[bool]] = defaultdict(set)
    for identity, rows in by_station.items():
        elevation_m, depth_m = sensors.elevation_m[rows], sensors.depth_m[rows]
        if np.ptp(depth_m) > _TELLING_DEPTH_M:
            of_ground[identity] = bool(np.ptp(elevation_m) < np.ptp(elevation_m + depth_m))
            by_network[identity[0]].add(of_ground[identity])
    ground, doubtful = np.zeros(len(sensors), bool), np.zeros(len(sensors), bool)
    for identity, rows in by_station.items():
        ground[rows] = of_ground.get(identity, by_network[identity[0]] == {True})
        doubtful[rows] = identity not in of_ground
    deep = sensors.depth_m > _TELLING_DEPTH_M
    for chosen, convention in (
        (deep & ground, "the ground's, since sensors of one station at different depths share it"),
        (
            deep & ~ground & doubtful,
            "the sensor's own, as the standard has it. Some networks give the ground's there; for those, add "
            "--format csv, or give StationXML",
        ),
    ):
        if chosen.any():
            row = int(np.argmax(chosen * sensors.depth_m))
            buried = counted(chosen.sum(), "sensor[s] [is|are] buried")
            source.note(
                f"{buried}, down to {sensors.depth_m[row]:g} m ({sensors.names[row]}). "
                f"The elevation was taken as {convention}."
            )
    return sensors.replace(elevation_m=np.round(sensors.elevation_m + sensors.depth_m * ~ground, 6))
