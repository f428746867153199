"""SeisComP XML, which ObsPy converts to and from QuakeML and StationXML. This module mends what it would drop."""

import copy
import io
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.wording import counted
from seisloc_tui.errors import InputError
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.through_obspy import (
    dataset_of_catalogs,
    dataset_of_inventory,
    import_obspy,
    reading_with_obspy,
)
from seisloc_tui.formats.xml_records import Element, has_root, parse_element, vetted_xml

TITLE = "SeisComP XML"
# Read by SeisComP 5 and later.
_VERSION = "0.12"
_NAMESPACE = f"http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/{_VERSION}"
# ObsPy puts the first before SeisComP's plain ids, and takes only the second off again.
_ID_PREFIXES = "smi:org.gfz.de/geofon/", "smi:org.gfz-potsdam.de/geofon/"
# The time that ObsPy's conversion takes grows with the square of this.
_EVENTS_AT_ONCE = 10
_LINK = "smi:local/link"


class SeisComP(Format):
    name = "scml"
    summary = "SeisComP XML: events and inventories"
    reads = ("stations", "picks", "events", "amplitudes", "magnitudes")
    writes = "file"

    def detect(self, source: Source) -> bool:
        return has_root(source, "seiscomp")

    def read(self, source: Source) -> Dataset:
        with reading_with_obspy(source, TITLE) as obspy:
            text = vetted_xml(source)
            root, held = parse_element(text.decode()), Dataset()
            if (parameters := root.find("EventParameters")) and source.kind != "stations":
                held = dataset_of_catalogs(source, _catalogs(obspy, source, root, parameters), text)
            if root.find("Inventory") and (source.kind in (None, "stations") or not len(held.events)):
                inventory = obspy.read_inventory(io.BytesIO(text), format="SCML")
                held = held.replace(stations=dataset_of_inventory(source, inventory).stations)
            return held

    def write(self, export: Export, path: Path) -> None:
        from lxml import etree

        from seisloc_tui.formats.quakeml.writer import document, event_texts

        obspy = import_obspy(TITLE)
        events, written, unplaced = event_texts(export, TITLE, path), set(), 0
        with path.open("w", encoding="utf-8") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
            file.write(f'<seiscomp xmlns="{_NAMESPACE}" version="{_VERSION}">\n  <EventParameters>\n')
            while batch := list(islice(events, _EVENTS_AT_ONCE)):
                quakeml = "".join(document(batch)).replace(*_ID_PREFIXES)
                catalog = obspy.read_events(io.BytesIO(quakeml.encode()), format="QUAKEML")
                if len(catalog) < len(batch):
                    raise InputError(f"An event has a type that {TITLE} cannot be given. Export as quakeml.")
                unplaced += sum(not _tie_magnitudes_to_origins(event) for event in catalog)
                converted = io.BytesIO()
                catalog.write(converted, format="SCML", version=_VERSION)
                for node in etree.fromstring(converted.getvalue())[0]:
                    # Two events may share a pick, which SeisComP wants only once.
                    if (node.tag, node.get("publicID")) not in written:
                        written.add((node.tag, node.get("publicID")))
                        text = etree.tostring(node, encoding="unicode", with_tail=False)
                        file.write("    " + text.replace(f' xmlns="{_NAMESPACE}"', "", 1) + "\n")
            file.write("  </EventParameters>\n</seiscomp>\n")
        if unplaced:
            lacking = counted(
                unplaced, "event[s] [has|have] no origin, and only an origin ties picks and magnitudes"
            )
            export.note(f"{TITLE}: {lacking} to an event. Locate first, or export as quakeml.")


def _tie_magnitudes_to_origins(event: Any) -> bool:
    """In SeisComP every magnitude lies inside an origin. False if the event has none."""
    if not event.origins:
        return False
    origins = [each.resource_id for each in event.origins]
    for magnitude in (*event.magnitudes, *event.station_magnitudes):
        if magnitude.origin_id not in origins:
            magnitude.origin_id = (
                event.preferred_origin_id if event.preferred_origin_id in origins else origins[0]
            )
    return True


def _catalogs(obspy: Any, source: Source, root: Element, parameters: Element) -> Iterator[Any]:
    """ObsPy's catalogue of a few events at a time. What belongs to no event is counted in a note."""
    from lxml import etree

    parts = _Parts(parameters)
    events = iter(parameters.all("event"))
    while batch := list(islice(events, _EVENTS_AT_ONCE)):
        document = etree.Element(root.node.tag, root.node.attrib, nsmap=root.node.nsmap)
        members = {id(node): node for event in batch for node in parts.of(event)}
        etree.SubElement(document, parameters.node.tag).extend(map(copy.deepcopy, members.values()))
        catalog = obspy.read_events(io.BytesIO(etree.tostring(document)), format="SCML")
        if len(catalog) < len(batch):
            first = batch[0].attribute("publicID")
            source.bad_row(
                batch[0].line, f"an event from {first} on has a type that ObsPy does not know; change it."
            )
        for event in catalog:
            event.station_magnitudes = [
                each for each in event.station_magnitudes if each.resource_id.id != _LINK
            ]
            event.amplitudes = list({each.resource_id.id: each for each in event.amplitudes}.values())
        yield catalog
    for name, count in parts.loose().items():
        if count:
            left = counted(count, f"{name}[s] belong[s|] to no event, and [was|were] left out")
            source.note(f"{left}. An event must refer to an origin, and that to the picks.")


class _Parts:
    """SeisComP lists picks, amplitudes and origins beside the events, which refer to them by id."""

    def __init__(self, parameters: Element) -> None:
        self._by_id = {
            name: {each.attribute("publicID"): each for each in parameters.all(name)}
            for name in ("pick", "amplitude", "origin", "focalMechanism")
        }
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._amplitudes_of_pick: dict[str, list[str]] = defaultdict(list)
        for amplitude_id, amplitude in self._by_id["amplitude"].items():
            self._amplitudes_of_pick[amplitude.text("pickID")].append(amplitude_id)

    def _take(self, name: str, ids: list[str]) -> list[Element]:
        self._taken[name].update(ids)
        return [self._by_id[name][each] for each in dict.fromkeys(ids) if each in self._by_id[name]]

    def of(self, event: Element) -> list[Any]:
        """The nodes of the event and of all that belongs to it."""

        def references(name: str) -> list[str]:
            return [(each.node.text or "").strip() for each in event.all(name)]

        if event.text("preferredOriginID") not in ("", *references("originReference")):
            _add_child(event, "originReference").text = event.text("preferredOriginID")
        origins = self._take("origin", references("originReference"))
        arrivals = [each for origin in origins for each in origin.all("arrival")]
        for arrival in arrivals:
            _state_unused_time(arrival)
        pick_ids = [each.text("pickID") for each in arrivals]
        measured = [each.text("amplitudeID") for origin in origins for each in origin.all("stationMagnitude")]
        # ObsPy keeps only the amplitudes that a station magnitude refers to.
        for amplitude_id in dict.fromkeys(
            each for pick_id in pick_ids for each in self._amplitudes_of_pick[pick_id]
        ):
            if amplitude_id not in measured:
                link = Element(_add_child(origins[0], "stationMagnitude", publicID=_LINK))
                _add_child(link, "amplitudeID").text = amplitude_id
                measured.append(amplitude_id)
        amplitudes = self._take("amplitude", measured)
        picks = self._take("pick", pick_ids + [each.text("pickID") for each in amplitudes])
        mechanisms = self._take("focalMechanism", references("focalMechanismReference"))
        return [each.node for each in (*picks, *amplitudes, *origins, *mechanisms, event)]

    def loose(self) -> dict[str, int]:
        return {
            name: len(self._by_id[name].keys() - self._taken[name])
            for name in ("pick", "amplitude", "origin")
        }


def _add_child(parent: Element, name: str, **attributes: str) -> Any:
    parent.node.append(child := parent.node.makeelement(parent.namespace + name, attributes))
    return child


def _state_unused_time(arrival: Element) -> None:
    """ObsPy gives an arrival whose time is not used no weight at all, which in QuakeML means full weight."""
    if (used := arrival.find("timeUsed")) and arrival.text("timeUsed") in ("false", "0"):
        used.node.text = "true"
        weight = arrival.find("weight")
        (weight.node if weight else _add_child(arrival, "weight")).text = "0"
