"""Reading each event's picks and its preferred origin."""

from math import isnan, nan

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.naming import event_id_in
from seisloc_tui.formats.values import BadValue, number
from seisloc_tui.formats.xml_records import BadElement, Element, xml_records

# What QuakeML has no place for goes into a comment on the pick, as name=value after this mark.
COMMENT_MARK = "SeisLoc:"
COMMENTED_COLUMNS = ("weight", "emergence_deg", "emergence_error_deg", "snr", "amp_z", "amp_n", "amp_e")
_SKIPPED = ("amplitude", "stationMagnitude", "stationMagnitudeContribution", "focalMechanism", "creationInfo")


def read_quakeml(source: Source) -> Dataset:
    collector = Collector(source)
    for event in xml_records(source, "event", _SKIPPED):
        collector.line = event.line
        collector.begin_event().event_id = event_id_in(event.attribute("publicID"))
        origin = _preferred(event, "origin", "preferredOriginID")
        # The preferred origin comes last, so that its arrivals have the last word on a pick's phase.
        origins = [*event.all("origin"), *([origin] if origin else [])]
        arrivals = {arrival.text("pickID"): arrival for each in origins for arrival in each.all("arrival")}
        associated = {arrival.text("pickID") for arrival in origin.all("arrival")} if origin else set()
        for element in (*origins[-1:], *event.all("pick")):
            collector.line = element.line
            try:
                if element is origin:
                    _read_origin(collector, event, element)
                else:
                    _read_pick(collector, element, arrivals.get(element.attribute("publicID")), associated)
            except BadValue as fault:
                source.bad_row(fault.line if isinstance(fault, BadElement) else element.line, str(fault))
        if len(origins) > 2:
            collector.count("events have several origins; the preferred one is used, or else the last.")
    return collector.dataset()


def _preferred(event: Element, name: str, reference: str) -> Element | None:
    choices, wanted = event.all(name), event.text(reference)
    return next(
        (each for each in choices if each.attribute("publicID") == wanted), choices[-1] if choices else None
    )


def _time_us(element: Element) -> int:
    try:
        return parse_time_us(element.text("time/value"))
    except BadValue as fault:
        raise BadElement(element.find("time/value").line, str(fault)) from None


def _read_origin(collector: Collector, event: Element, origin: Element) -> None:
    magnitude, draft = _preferred(event, "magnitude", "preferredMagnitudeID"), collector.event
    draft.line, draft.time_us, draft.y, draft.x, draft.depth_km, draft.magnitude = (
        origin.line,
        _time_us(origin),
        origin.number("latitude/value"),
        origin.number("longitude/value"),
        round(origin.number("depth/value") / 1000, 9),
        magnitude.number("mag/value") if magnitude else nan,
    )


def _uncertainty(quantity: Element) -> float:
    symmetric = quantity.number("uncertainty")
    sides = [
        abs(side)
        for name in ("lowerUncertainty", "upperUncertainty")
        if not isnan(side := quantity.number(name))
    ]
    size = sum(sides) / len(sides) if sides and not symmetric > 0 else symmetric
    return size if size > 0 else nan


def _read_pick(collector: Collector, pick: Element, arrival: Element | None, associated: set[str]) -> None:
    stream = pick.find("waveformID")
    in_preferred = pick.attribute("publicID") in associated
    columns = {"weight": abs(arrival.number("timeWeight", 1.0)) if arrival and in_preferred else 1.0}
    comments = [text for each in pick.all("comment") if (text := each.text("text")).startswith(COMMENT_MARK)]
    for name, _, value in (word.partition("=") for comment in comments for word in comment.split()):
        if name in COMMENTED_COLUMNS:
            columns[name] = number(value, name)
    used = pick.text("evaluationStatus") != "rejected"
    if used and associated and not in_preferred and not comments:
        collector.count("picks are not among the preferred origin's arrivals, and are kept switched off.")
        used = False
    collector.add_pick(
        stream.attribute("stationCode"),
        (arrival.text("phase") if arrival else "") or pick.text("phaseHint"),
        _time_us(pick),
        network=stream.attribute("networkCode"),
        channel=stream.attribute("channelCode"),
        uncertainty_s=_uncertainty(pick.find("time")),
        back_azimuth_deg=pick.number("backazimuth/value"),
        back_azimuth_error_deg=_uncertainty(pick.find("backazimuth")),
        used=used,
        **columns,
    )
