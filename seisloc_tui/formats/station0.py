"""SEISAN's STATION0.HYP, which holds stations with their delays, and a model. HYPO71's own lists are alike."""

import re
from math import nan

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.collecting import Collector
from seisloc_tui.formats.layers import Layer, model_dataset, vp_vs_ratio
from seisloc_tui.formats.values import BadValue, Card, is_number, number

_STATION = re.compile(r"[ -].{5}[ \d]{2}[ \d.]{5}[NSns][ \d]{3}[ \d.]{5}[EWew]")
_LABELS = {"N": "moho", "B": "conrad"}
# These lists are pasted together over decades, and SEISAN takes the first line for a station.
_RESURVEYED_KM = 2.0
Lines = list[tuple[int, str]]


class Station0(Format):
    name = "station0"
    summary = "SEISAN STATION0.HYP: stations, delays and model"
    reads = ("stations", "model", "corrections")

    def detect(self, source: Source) -> bool:
        return any(line.startswith("RESET TEST") or _STATION.match(line) for line in source.head[:100])

    def read(self, source: Source) -> Dataset:
        station_lines, model_lines, control = _sections(source)
        vp_vs = _stated_ratio(source, control)
        dataset = Dataset() if source.kind == "model" else _read_stations(source, station_lines, vp_vs)
        if source.kind in (None, "model"):
            dataset = dataset.replace(
                models=model_dataset(source, _read_layers(source, model_lines), vp_vs).models
            )
        return dataset


def _sections(source: Source) -> tuple[Lines, Lines, Lines]:
    """The lines of the stations, of the model and of the control card. Blank lines part them."""
    blocks: list[Lines] = [[]]
    for line, text in enumerate(source.lines, 1):
        content = text.partition("!")[0].rstrip()
        if content and not content.startswith(("RESET", "HEAD", "#")):
            blocks[-1].append((line, content))
        elif not content and blocks[-1]:
            blocks.append([])
    stations: Lines = []
    while blocks and (not stations or any(_STATION.match(text) for _, text in blocks[0])):
        stations += blocks.pop(0)
    lines = [each for block in blocks for each in block]
    # The control card has four numbers, where a layer has at most three.
    end = next((n for n, (_, text) in enumerate(lines) if _is_control(text)), len(blocks[0]) if blocks else 0)
    return stations, lines[:end], lines[end : end + 1]


def _is_control(text: str) -> bool:
    return len(re.findall(r"\d+\.\d*|\d+", text)) >= 4


def _stated_ratio(source: Source, control: Lines) -> float | None:
    for line, text in control:
        words = text.split()
        field = words[3] if len(words) >= 4 and all(map(is_number, words[:4])) else Card(text).text(16, 20)
        if field and not (is_number(field) and 1 < number(field, "") < 10):
            raise source.error(line, f"Vp/Vs is {field!r}; give a ratio such as 1.73 in columns 16-20.")
        return number(field, "") if field else None
    return None


def _read_stations(source: Source, lines: Lines, vp_vs: float | None) -> Dataset:
    collector = Collector(source)

    def read_line(line: str) -> None:
        card = Card(line)
        # Minutes without a decimal point are thousandths, and a minus in column 1 is for depths of 1000 m or more.
        latitude = card.degrees((7, 8), (9, 13), 3, "the latitude") * card.sign(14, "NS")
        longitude = card.degrees((15, 17), (18, 22), 3, "the longitude") * card.sign(23, "EW")
        elevation_m = card.number(24, 27, "the elevation", 0, 0.0)
        p_s, s_s = card.number(28, 33, "the P delay", 2, 0.0), card.number(34, 38, "the S delay", 2, nan)
        if not card.text(34, 38):
            s_s = p_s and round(p_s * vp_vs_ratio(source, "S delays", vp_vs), 6)
        elevation_m = -abs(elevation_m) if line[0] == "-" else elevation_m
        collector.add_station(card.text(2, 6), latitude, longitude, elevation_m=elevation_m, p_s=p_s, s_s=s_s)

    collector.feed(read_line, lines)
    return collector.dataset(_RESURVEYED_KM)


def _read_layers(source: Source, lines: Lines) -> list[Layer]:
    """Vp, the top, Vs if given, and N at the Moho or B at the Conrad."""
    layers = []
    for line, text in lines:
        label = _LABELS.get(text[-1].upper(), "")
        vp, top, vs, *_ = [*text.rstrip("NBnb").split(), "", "", ""]
        try:
            layers.append(
                Layer(
                    line,
                    number(top, "the layer's top"),
                    number(vp, "vp"),
                    number(vs or "0", "vs") or nan,
                    label,
                )
            )
        except BadValue as fault:
            raise source.error(line, str(fault)) from None
    return layers
