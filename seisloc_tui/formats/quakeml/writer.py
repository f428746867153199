"""Writing QuakeML as a stream of text, so that a catalogue of any size fits in memory."""

import re
from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from seisloc_tui.catalog.times import format_time
from seisloc_tui.formats.base import Export
from seisloc_tui.formats.bulletin import Bulletin, records, require_geographic
from seisloc_tui.formats.checks import KM_PER_DEGREE
from seisloc_tui.formats.naming import public_id
from seisloc_tui.formats.quakeml.reader import COMMENT_MARK, COMMENTED_COLUMNS

_OPENING = f"""<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="{public_id("catalogue", "export")}">
"""
_CLOSING = "</eventParameters>\n</q:quakeml>\n"
_CODE_WIDTH = 8
_CONFIDENCE = "<confidenceLevel>95</confidenceLevel>"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ESCAPES = {ord(mark): f"&#{ord(mark)};" for mark in '&<>"\t\n\r'}


def _escaped(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text).translate(_ESCAPES)


def _number(name: str, value: float, digits: int = 15) -> str:
    return f"<{name}>{value:.{digits}g}</{name}>" if isfinite(value) else ""


def _within(name: str, *content: str) -> str:
    return f"<{name}>{''.join(content)}</{name}>" if content[0] else ""


def _error_95(error: float) -> str:
    return _number("uncertainty", error, 7) + _CONFIDENCE if isfinite(error) else ""


def _comment(text: str) -> str:
    return _within("comment", _within("text", _escaped(text)))


def write_quakeml(export: Export, path: Path) -> None:
    require_geographic(export, "QuakeML")
    bulletin = Bulletin(export, "QuakeML")
    picks = bulletin.picks
    for name in ("network", "station", "channel"):
        cut = getattr(picks, name).where(lambda code: len(code) > _CODE_WIDTH or bool(_NOT_XML.search(code)))
        bulletin.note(
            np.count_nonzero(cut),
            f"picks have a {name} code that was cut to {_CODE_WIDTH} printable characters",
        )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_OPENING)
        for origin, event_picks in bulletin.events():
            file.writelines(f"{line}\n" for line in _event(bulletin, origin, event_picks) if line.strip())
        file.write(_CLOSING)
    bulletin.note(
        np.count_nonzero(~bulletin.origins.ok), "events have no hypocentre, and are written without an origin"
    )
    bulletin.note_what_is_lost(
        {"network", "channel", "uncertainty_s", "back_azimuth_deg", *COMMENTED_COLUMNS}
        | {"origins", "origin uncertainties", "residuals"}
    )


def _event(bulletin: Bulletin, origin: SimpleNamespace, picks: list[SimpleNamespace]) -> Iterator[str]:
    event_id, origin_id, magnitude_id = (
        public_id(kind, origin.event_id) for kind in ("event", "origin", "magnitude")
    )
    yield f'<event publicID="{event_id}">'
    yield "  " + _comment(origin.message)
    if origin.ok:
        yield f"  <preferredOriginID>{origin_id}</preferredOriginID>"
        yield f'  <origin publicID="{origin_id}">'
        yield from (f"    {line}" for line in _origin(bulletin, origin))
        yield from (f"    {line}" for line in _arrivals(bulletin, origin, picks))
        yield "  </origin>"
    if isfinite(origin.magnitude):
        yield f"  <preferredMagnitudeID>{magnitude_id}</preferredMagnitudeID>"
        yield f'  <magnitude publicID="{magnitude_id}">{_within("mag", _number("value", origin.magnitude))}</magnitude>'
    for number, pick in enumerate(picks, 1):
        yield f'  <pick publicID="{public_id("pick", origin.event_id)}/{number}">{_pick(pick)}</pick>'
    yield "</event>"


def _origin(bulletin: Bulletin, origin: SimpleNamespace) -> Iterator[str]:
    yield _within("time", _within("value", format_time(origin.time_us)), _error_95(origin.time_error_s))
    yield _within("latitude", _number("value", origin.y))
    yield _within("longitude", _number("value", origin.x))
    yield _within("depth", _number("value", origin.depth_km * 1000), _error_95(origin.depth_error_km * 1000))
    run = bulletin.export.run
    if run is None:
        return
    flags = origin.flags.split()
    yield _within("depthType", "operator assigned" if "depth_fixed" in flags else "from location")
    yield from (
        _within(name, "true")
        for name, flag in (("timeFixed", "time_fixed"), ("epicenterFixed", "epicentre_fixed"))
        if flag in flags
    )
    yield _within("methodID", public_id("method", run.record.method or "unknown"))
    yield _within("earthModelID", public_id("model", run.record.model or "unknown"))
    yield _comment(origin.flags and f"{COMMENT_MARK} {origin.flags}")
    yield _within(
        "quality",
        _number("usedPhaseCount", origin.picks_used),
        _number("standardError", origin.rms_s, 7),
        _number("azimuthalGap", origin.gap_deg, 7),
        _number("minimumDistance", origin.nearest_km / KM_PER_DEGREE, 7),
    )
    yield _within(
        "originUncertainty",
        _number("maxHorizontalUncertainty", origin.ellipse_major_km * 1000, 7),
        _number("minHorizontalUncertainty", origin.ellipse_minor_km * 1000, 7),
        _number("azimuthMaxHorizontalUncertainty", origin.ellipse_azimuth_deg, 7),
        _within("preferredDescription", "uncertainty ellipse"),
        _CONFIDENCE,
    )


def _arrivals(bulletin: Bulletin, origin: SimpleNamespace, picks: list[SimpleNamespace]) -> Iterator[str]:
    """Without a run's figures, an arrival only ties the pick to the origin and carries its weight."""
    run, rows = bulletin.export.run, bulletin.arrival_rows[[pick.row for pick in picks]]
    solved = iter(records(run.arrivals.take(rows[rows >= 0])) if run else [])
    pick_id, arrival_id = public_id("pick", origin.event_id), public_id("arrival", origin.event_id)
    for number, (pick, row) in enumerate(zip(picks, rows.tolist(), strict=True), 1):
        content = _within("pickID", f"{pick_id}/{number}") + _within("phase", _escaped(pick.phase))
        if row < 0:
            content += _number("timeWeight", pick.weight if pick.used else 0)
        else:
            arrival = next(solved)
            content += (
                _number("timeCorrection", arrival.correction_s, 7)
                + _number("azimuth", arrival.azimuth_deg, 7)
                + _number("distance", arrival.distance_km / KM_PER_DEGREE, 7)
                + _within("takeoffAngle", _number("value", arrival.takeoff_deg, 7))
                + _number("timeResidual", arrival.residual_s, 7)
                + _number("timeWeight", arrival.weight, 7)
                + _comment(arrival.reason)
            )
        yield f'<arrival publicID="{arrival_id}/{number}">{content}</arrival>'


def _pick(pick: SimpleNamespace) -> str:
    codes = " ".join(
        f'{name}Code="{_escaped(getattr(pick, name)[:_CODE_WIDTH])}"'
        for name in ("network", "station", "channel")
        if name != "channel" or pick.channel
    )
    extras = [f"{name}={value!r}" for name in COMMENTED_COLUMNS if isfinite(value := getattr(pick, name))]
    return (
        _within(
            "time", _within("value", format_time(pick.time_us)), _number("uncertainty", pick.uncertainty_s)
        )
        + f"<waveformID {codes}/>"
        + _within(
            "backazimuth",
            _number("value", pick.back_azimuth_deg),
            _number("uncertainty", pick.back_azimuth_error_deg),
        )
        + _within("phaseHint", _escaped(pick.phase))
        + _within("evaluationStatus", "" if pick.used else "rejected")
        + _comment(" ".join([COMMENT_MARK, *extras]))
    )
