"""What QuakeML has no place for goes into comments, as name=value words after a mark."""

from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import quote, unquote

from seisloc_tui.formats.xml_records import Element

MARK = "SeisLoc:"
PICK_NUMBERS = ("weight", "emergence_deg", "emergence_error_deg", "snr", "amp_z", "amp_n", "amp_e")
CODES = ("network", "station", "location", "channel")


@lru_cache(1000)
def use_remark(weight: float, used: bool) -> str:
    return remark({"weight": weight, "used": used})


def remark(values: Mapping[str, object]) -> str:
    spelled = {
        name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in values.items()
    }
    return " ".join([MARK, *(f"{name}={quote(text, safe='/:+')}" for name, text in spelled.items())])


def remarks_on(element: Element) -> list[dict[str, str]]:
    texts = [text for each in element.all("comment") if (text := each.text("text")).startswith(MARK)]
    words = ([word.partition("=") for word in text.split()[1:]] for text in texts)
    return [{name: unquote(value) for name, _, value in each} for each in words]
