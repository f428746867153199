"""From the epochs of a station's channels to epochs of its sensors, each of which is in one place at a time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisloc_tui.catalog.tables import Stations
from seisloc_tui.catalog.times import US_PER_S
from seisloc_tui.catalog.wording import counted
from seisloc_tui.formats.faults import RowFaults


@dataclass(slots=True)
class _Epoch:
    row: int
    location: str
    place: tuple[float, float, float]
    rank: tuple[bool, bool, bool]
    start_us: int
    end_us: int


def _rank(channel: str) -> tuple[bool, bool, bool]:
    """Picks are most likely made on a fast vertical seismometer."""
    code = channel.upper().ljust(3)
    return code[1] not in "HLP", code[0] not in "HEBSDCFG", code[2] not in "Z3"


def _likeliest_first(epochs: list[_Epoch]) -> list[_Epoch]:
    return sorted(epochs, key=lambda each: (each.rank, -each.start_us))


def _of_sensor(channels: list[_Epoch], location: str) -> list[_Epoch]:
    """At each time the best channel stands for the sensor. Touching epochs at one place become one."""
    channels = _likeliest_first(channels)
    own: list[_Epoch] = []
    for start_us, end_us in pairwise(
        sorted({edge for each in channels for edge in (each.start_us, each.end_us)})
    ):
        best = next((each for each in channels if each.start_us <= start_us and end_us <= each.end_us), None)
        if best is None:
            continue
        if own and own[-1].place == best.place and start_us - own[-1].end_us <= US_PER_S:
            own[-1].end_us, own[-1].rank = end_us, min(own[-1].rank, best.rank)
        else:
            own.append(_Epoch(best.row, location, best.place, best.rank, start_us, end_us))
    return own or channels[:1]


def station_epochs(
    sensors: Stations, channels: Sequence[str], faults: RowFaults
) -> tuple[Stations, RowFaults]:
    """A row for each epoch of each location code, a station's likeliest sensor first.

    A station whose channels are all in one place is one sensor, so that its P and S pair up whichever
    instrument they were read on.
    """
    faults.flag(sensors.end_us < sensors.start_us, lambda _: "the epoch ends before it starts; correct it.")
    faults.report()
    places = zip(
        *(each.tolist() for each in (sensors.x, sensors.y, sensors.sensor_depth_km.round(6))), strict=True
    )
    spans = zip(sensors.start_us.tolist(), sensors.end_us.tolist(), strict=True)
    by_station: dict[tuple[str, str], list[_Epoch]] = defaultdict(list)
    for row, (network, code, location, place, span) in enumerate(
        zip(sensors.network, sensors.station, sensors.location, places, spans, strict=True)
    ):
        if faults.kept[row]:
            by_station[network.upper(), code.upper()].append(
                _Epoch(row, location, place, _rank(channels[row]), *span)
            )
    epochs: list[_Epoch] = []
    scattered = 0
    for listed in by_station.values():
        one_place = len({each.place for each in listed}) == 1 < len({each.location for each in listed})
        by_location: dict[str, list[_Epoch]] = defaultdict(list)
        for each in listed:
            by_location["" if one_place else each.location].append(each)
        own = [each for location, its in by_location.items() for each in _of_sensor(its, location)]
        scattered += len({each.place for each in listed}) > len({each.place for each in own})
        order = list(dict.fromkeys(each.location for each in _likeliest_first(own)))
        epochs += sorted(own, key=lambda each: order.index(each.location))
    if scattered:
        stations = counted(
            scattered, "station[s] [has|have] channels at several places under one location code"
        )
        faults.source.note(f"{stations}; that of the vertical seismometer is used.")
    rows = np.array([each.row for each in epochs], np.int64)
    columns = {name: [getattr(each, name) for each in epochs] for name in ("location", "start_us", "end_us")}
    return sensors.take(rows).replace(**columns), faults.subset(rows)
