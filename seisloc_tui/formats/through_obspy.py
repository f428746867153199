"""The event and station formats that ObsPy reads. It turns them into QuakeML or StationXML, which are then read."""

import contextlib
import hashlib
import io
import re
import time
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.times import US_PER_S
from seisloc_tui.catalog.wording import counted
from seisloc_tui.errors import InputError, NothingToRead, SeisLocError
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.clock import parse_time_us
from seisloc_tui.formats.fdsn import StationXml
from seisloc_tui.formats.limits import MAX_OBSPY_BYTES
from seisloc_tui.formats.naming import public_id
from seisloc_tui.formats.quakeml.reader import read_quakeml
from seisloc_tui.formats.unpacking import is_packed, unpacked
from seisloc_tui.formats.xml_records import element_text, root_name, vetted_xml, xml_records
from seisloc_tui.libraries import library

# These have readers of their own, which give line numbers.
_OUR_OWN = {
    "QUAKEML",
    "SCML",
    "SC3ML",
    "NORDIC",
    "NLLOC_HYP",
    "HYPODDPHA",
    "CSV",
    "EVENTTXT",
    "STATIONXML",
    "STATIONTXT",
}
# ObsPy would parse a whole XML file to recognise it, before any limit, so the root element decides.
_BY_ROOT = {"inventory": "INVENTORYXML", "xseed": "XSEED"}
_MARKS = re.compile(
    r"^\s*DATA_TYPE\s+BULLETIN|^BEGIN (GSE2|IMS)|^Event ID +:|\A.* for program Focmec"
    # ZMAP: longitude, latitude, year, month, day and five or more other numbers.
    r"|\A(-?\d{1,3}(\.\d*)?\t){2}[12]\d{3}(\.\d*)?\t(\d\d?(\.0*)?\t){2}(\S+\t){4}\S",
    re.MULTILINE | re.IGNORECASE,
)
# Or else ObsPy would invent the network XX, and drop the picks of an event that has no prime origin.
_SETTINGS: dict[str, dict[str, Any]] = {
    "GSE2": {"default_network_code": ""},
    "IMS10BULLETIN": {"skip_orphan": False},
}
_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_MOST_WARNINGS = 5


@cache
def _plugins() -> dict[str, tuple[str, Any]]:
    """For each format that ObsPy reads: whether it holds an event or an inventory, and its entry points."""
    points = entry_points()
    found = {}
    for kind in ("event", "inventory"):
        for name in sorted(points.select(group=f"obspy.plugin.{kind}").names):
            functions = points.select(group=f"obspy.plugin.{kind}.{name}")
            if name not in _OUR_OWN and {"isFormat", "readFormat"} <= functions.names:
                found[name] = kind, functions
    return found


def import_obspy(title: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return library("obspy", f"handle {title}")


@contextlib.contextmanager
def reading_with_obspy(source: Source, title: str) -> Iterator[Any]:
    """Yields ObsPy. Its warnings become notes, and its failures name the file."""
    if source.size > MAX_OBSPY_BYTES:
        limit = f"{MAX_OBSPY_BYTES // 10**6:,} MB"
        raise source.error(
            None, f"{title} is read through ObsPy, up to a limit of {limit}. Split it, and give the folder."
        )
    obspy = import_obspy(title)
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("always")
        try:
            yield obspy
        except (SeisLocError, MemoryError):
            raise
        except Exception as fault:  # Its readers raise all kinds.
            cause = _brief(f"{type(fault).__name__}: {fault}")
            raise source.error(
                None, f"ObsPy cannot read this {title} file ({cause}). Check that it is whole."
            ) from None
    texts = list(
        dict.fromkeys(
            _brief(str(each.message))
            for each in caught
            if each.category.__name__.endswith(("UserWarning", "NDKWarning"))
        )
    )
    for text in texts[:_MOST_WARNINGS]:
        source.note(f"ObsPy says: {text}")
    if len(texts) > _MOST_WARNINGS:
        source.note(f"ObsPy has {counted(len(texts) - _MOST_WARNINGS, 'more warning[s]')}.")


def _brief(text: str) -> str:
    return ascii(" ".join(text.split())[:200])[1:-1]


def dataset_of_catalogs(source: Source, catalogs: Iterable[Any], original: bytes) -> Dataset:
    """Call this while `reading_with_obspy`, with catalogues that are read only as they are asked for."""
    from seisloc_tui.formats.quakeml.writer import document

    started_us = time.time() * US_PER_S
    given = set(_UUID.findall(original.decode("latin-1")))

    def unless_now(stamp: re.Match[str]) -> str:
        return "" if parse_time_us(stamp[1]) >= started_us else stamp[0]

    events = []
    for catalog in catalogs:
        converted = io.BytesIO()
        catalog.write(converted, format="QUAKEML")
        for event in xml_records(source.with_text(converted.getvalue().decode(), converted=True), "event"):
            # Some readers stamp each part with the time of reading.
            text = re.sub("<creationTime>(.*?)</creationTime>", unless_now, element_text(event))
            events.append(_with_lasting_ids(text, given))
    return read_quakeml(source.with_text("".join(document(events)), converted=True))


def _with_lasting_ids(event: str, given: set[str]) -> str:
    """ObsPy invents random ids. These follow from the event instead, so that a second import adds nothing."""
    invented = [each for each in dict.fromkeys(_UUID.findall(event)) if each not in given]
    numbers = {each: str(number) for number, each in enumerate(invented)}
    content = _UUID.sub(lambda found: numbers.get(found[0], found[0]), event)
    digest = hashlib.blake2b(content.encode(), digest_size=8).hexdigest()
    if (own := re.match(rf'<event [^>]*publicID="(smi:local/({_UUID.pattern}))"', event)) and own[
        2
    ] in numbers:
        event = event.replace(f'{own[1]}"', f'{public_id("unnamed", digest)}"', 1)
    return _UUID.sub(
        lambda found: f"{digest}-{numbers[found[0]]}" if found[0] in numbers else found[0], event
    )


def dataset_of_inventory(source: Source, inventory: Any) -> Dataset:
    """Call this while `reading_with_obspy`."""
    converted = io.BytesIO()
    inventory.write(converted, format="STATIONXML", level="channel")
    return StationXml().read(source.with_text(converted.getvalue().decode(), converted=True))


def obspy_format(source: Source) -> str | None:
    """ObsPy's name for the format. Asking loads ObsPy, which takes a second."""
    if root := root_name(source):
        return _BY_ROOT.get(root.lower())
    # ObsPy's own packed table is a zip file that ends in its name.
    if is_packed(source):
        with source.path.open("rb") as file:
            file.seek(max(source.size - 8, 0))
            return "CSZ" if b"CSZ" in file.read() and "CSZ" in _plugins() else None
    if source.size > MAX_OBSPY_BYTES:
        return None
    for name, (_, functions) in _plugins().items():
        if name not in (*_BY_ROOT.values(), "CSZ"):
            with contextlib.suppress(Exception), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if functions["isFormat"].load()(str(source.path)):
                    return name
    return None


class ThroughObsPy(Format):
    name = "obspy"
    summary = "Whatever else ObsPy reads: ISF/IMS1.0, GSE2, NDK, ZMAP, dataless SEED and more"
    reads = ("stations", "picks", "events", "amplitudes", "magnitudes")

    def detect(self, source: Source) -> bool:
        """Only those that would pass for a table or for bare numbers. The rest are asked about last of all."""
        return _MARKS.search("\n".join(source.head[:40])) is not None and not root_name(source)

    def read(self, source: Source) -> Dataset:
        name = obspy_format(source)
        if name is None:
            import_obspy("this format")
            start = "\n".join(source.head[:40])
            # GSE2 and IMS also wrap waveforms and responses, which a folder may well hold.
            fault = InputError if "BULLETIN" in start.upper() else NothingToRead
            raise fault(
                f"{source.path}: ObsPy cannot read this kind of file. It reads {', '.join(_plugins())}, and of "
                "ISF only IMS1.0:short. Export it as one of those, or as QuakeML."
            )
        if name == "RESP":
            raise NothingToRead(
                f"{source.path}: a RESP file gives no position. Give StationXML or dataless SEED."
            )
        if name == "CSZ":
            with unpacked(source):
                pass
        kind, functions = _plugins()[name]

        def read_whole() -> Iterator[Any]:
            given = io.BytesIO(vetted_xml(source)) if name in _BY_ROOT.values() else str(source.path)
            yield functions["readFormat"].load()(given, **_SETTINGS.get(name, {}))

        with reading_with_obspy(source, name):
            source.note(f"read by ObsPy as {name}.")
            if kind == "event":
                return dataset_of_catalogs(source, read_whole(), source.path.read_bytes())
            return dataset_of_inventory(source, next(read_whole()))
