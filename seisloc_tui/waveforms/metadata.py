"""Which way each channel points and how much it amplifies, from StationXML, SAC headers or its name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.times import END_OF_TIME, NO_TIME
from seisloc_tui.errors import InputError
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.values import BadValue
from seisloc_tui.formats.xml_records import Element, has_root, xml_records
from seisloc_tui.waveforms.settings import Refused

# Azimuth, and dip below the horizontal.
BY_LETTER = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
# The volume of the three unit directions, which is 1 when they are square to each other.
LEAST_VOLUME = 0.9
# SAC defines `scale` as a multiplier, but data centres store counts per m/s there. Only those are this large.
SENSITIVITY_FROM = 1e4


class SacHeader(NamedTuple):
    """NaN where it is not set."""

    cmpaz: float
    cmpinc: float
    scale: float


@dataclass(frozen=True)
class Epoch:
    network: str
    location: str
    start_us: int
    end_us: int
    azimuth_deg: float
    dip_deg: float
    gain: float


class Inventory:
    """The channels of StationXML files."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.paths = list(paths)
        self._epochs: dict[tuple[str, str], list[Epoch]] = defaultdict(list)
        for path in self.paths:
            source = Source(path)
            try:
                if not has_root(source, "FDSNStationXML"):
                    raise source.error(
                        None, "an inventory must be StationXML, at the level of channels or responses."
                    )
                for station in xml_records(source, "Station"):
                    for channel in station.all("Channel"):
                        key = station.attribute("code").upper(), channel.attribute("code").upper()
                        self._epochs[key].append(_epoch(channel, station))
            except BadValue as fault:
                raise source.error(getattr(fault, "line", None), str(fault)) from None
            except OSError as fault:
                raise InputError(
                    f"{path} cannot be read: {fault.strerror}. Check the inventory's path."
                ) from None

    def find(self, network: str, station: str, location: str, channel: str, time_us: int) -> Epoch | None:
        """Of epochs that overlap, the one that began last."""
        open_then = [
            each
            for each in self._epochs.get((station.upper(), channel), ())
            if network in ("", each.network)
            and each.location.strip("-") == location.strip("-")
            and each.start_us <= time_us <= each.end_us
        ]
        return max(open_then, key=lambda each: each.start_us, default=None)


def _epoch(channel: Element, station: Element) -> Epoch:
    start, end = channel.attribute("startDate"), channel.attribute("endDate")
    return Epoch(
        network=station.parent.attribute("code") if station.parent else "",
        location=channel.attribute("locationCode"),
        start_us=parse_time_us(start, exact=False) if start else NO_TIME,
        end_us=parse_time_us(end, exact=False) if end else END_OF_TIME,
        azimuth_deg=channel.number("Azimuth"),
        dip_deg=channel.number("Dip"),
        gain=channel.number("Response/InstrumentSensitivity/Value"),
    )


def directions(
    channels: Sequence[str], epochs: Sequence[Epoch | None], headers: Sequence[SacHeader | None]
) -> tuple[Floats, str]:
    """A row for each of three channels: its unit vector as up, north and east. Also what told it."""
    for source, angles_deg in _orientations(channels, epochs, headers):
        azimuth, dip = np.radians(angles_deg).T
        # A vertical channel needs no azimuth.
        azimuth[np.abs(np.cos(dip)) < 1e-6] = 0
        axes = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
        if np.isfinite(axes).all() and abs(np.linalg.det(axes)) > LEAST_VOLUME:
            return axes, source
    raise Refused(
        f"unoriented: nothing tells which way {', '.join(channels)} point. "
        "Give StationXML with --inventory, or set cmpaz and cmpinc in the SAC headers"
    )


def _orientations(
    channels: Sequence[str], epochs: Sequence[Epoch | None], headers: Sequence[SacHeader | None]
) -> Iterator[tuple[str, Floats]]:
    """Readings of azimuth and dip, the most trustworthy first."""
    by_letter = np.array([BY_LETTER.get(channel[-1:], (np.nan, 0.0)) for channel in channels])
    if all(epochs):
        yield "inventory", np.array([(each.azimuth_deg, each.dip_deg) for each in epochs if each])
    if all(headers):
        azimuth_deg, incidence_deg, _ = np.array(headers).T
        yield "SAC headers", np.column_stack([azimuth_deg, incidence_deg - 90])
        yield "SAC headers, with dip in cmpinc", np.column_stack([azimuth_deg, incidence_deg])
        yield "SAC azimuths", np.column_stack([azimuth_deg, by_letter[:, 1]])
    yield "channel names", by_letter


def gains(
    channels: Sequence[str], epochs: Sequence[Epoch | None], headers: Sequence[SacHeader | None]
) -> Floats:
    """Counts for each unit of ground motion. Only their ratios matter, so with none stated they are all 1."""
    scale = np.array([each.scale if each and each.scale else np.nan for each in headers])
    stated = [
        np.array([each.gain if each and each.gain else np.nan for each in epochs]),
        scale if (np.abs(scale) > SENSITIVITY_FROM).any() else 1 / scale,
    ]
    for gain in stated:
        if np.isfinite(gain).all():
            return gain
    for gain in stated:
        # Many programs write a scale of 1 to mean nothing.
        if (np.isfinite(gain) & (gain != 1)).any():
            lacking = ", ".join(np.array(channels)[~np.isfinite(gain)])
            raise Refused(
                f"the gain of {lacking} is not known, though the others' is: state all three or none"
            )
    return np.ones(3)
