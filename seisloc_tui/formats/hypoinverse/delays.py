"""Reading the files of station delays that the DEL command takes."""

import re
from collections.abc import Sequence

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.tables import Corrections
from seisloc_tui.formats import checks
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.collecting import Collector, Row, table_of_rows
from seisloc_tui.formats.hypoinverse.pairing import pair_of, wave_in_name
from seisloc_tui.formats.layers import vp_vs_ratio
from seisloc_tui.formats.values import Card

_SITE = r"(?![ \d.-]{8})\w[\w .+-]{4} [\w ]{2} "
_ONE_MODEL = re.compile(_SITE + r"(?=.{0,4}\.)[ \d.-]{4}[\d.]( \S)?\s*$")
_ALL_MODELS = re.compile(_SITE + r" [ A]([ \d.-]{3}\d){2,}\s*$")


def _listed(lines: Sequence[str]) -> list[tuple[int, str]]:
    return [(line, text) for line, text in enumerate(lines, 1) if text.strip() and text[0] != "#"]


def is_delay_file(lines: Sequence[str]) -> bool:
    fitting = [bool(_ONE_MODEL.match(text) or _ALL_MODELS.match(text)) for _, text in _listed(lines[:50])]
    return 2 * sum(fitting) > len(fitting)


def read_delays(source: Source) -> Dataset:
    """With no file of S delays they are the P delays times Vp/Vs, as in HYPOINVERSE."""

    def wave_of(file: Source) -> str:
        return (wave_in_name(file.path) or "P") if file is source or is_delay_file(file.head) else ""

    p_file, s_file = pair_of(source, wave_of, "corrections")
    p_rows = _rows(p_file)
    if s_file:
        s_rows = _rows(s_file)
        p_file.note(f"the S delays are those of {s_file.path.name}.")
    else:
        ratio = vp_vs_ratio(source, "S delays")
        s_rows = {site: row | {"delay_s": round(row["delay_s"] * ratio, 6)} for site, row in p_rows.items()}
    rows = [
        row | {f"{wave}_s": of[site]["delay_s"] for wave, of in (("p", p_rows), ("s", s_rows)) if site in of}
        for site, row in (p_rows | s_rows).items()
    ]
    corrections = checks.check_corrections(*table_of_rows(source, Corrections, rows))
    return Dataset(corrections={p_file.path.stem: corrections} if len(corrections) else {})


def _rows(source: Source) -> dict[tuple[str, str], Row]:
    """By station and network. HYPOINVERSE keeps the last line of each."""
    collector, lines = Collector(source), _listed(source.lines)
    several = 2 * sum(bool(_ALL_MODELS.match(text)) for _, text in lines) > len(lines)
    if several:
        source.note("there are delays for several models, and those of the first are used.")
    rows: dict[tuple[str, str], Row] = {}

    def read_line(line: str) -> None:
        card = Card(line)
        station, network = card.text(1, 5), card.text(7, 8)
        delay_s = card.number(*((12, 15) if several else (10, 14)), "the delay", 2)
        if rows.get((station, network), {}).get("delay_s", delay_s) != delay_s:
            collector.count("line[s] give[s|] a station another delay; the last is used.")
        rows[station, network] = {
            "line": collector.line,
            "station": station,
            "network": network,
            "delay_s": delay_s,
        }

    collector.feed(read_line, lines)
    collector.dataset()
    return rows
