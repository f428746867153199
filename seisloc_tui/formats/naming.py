"""Finding a format by what the analyst calls it, and naming the events of files that do not."""

import hashlib
import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

from seisloc_tui.catalog.times import format_time
from seisloc_tui.errors import InputError
from seisloc_tui.formats.base import Format

_OWN_AUTHORITY = "smi:local/seisloc/"
_RESOURCE_ID = re.compile(r"(smi|quakeml):[^\W_][\w.*()~'-]{2,}/[\w.*()~'-][\w.*()+?~'=,;#/&-]*")
_ALIASES = {
    "csv": "tsv gamma native table",
    "xlsx": "excel",
    "parquet": "pq",
    "quakeml": "qml xml",
    "scml": "sc3ml seiscomp seiscompxml",
    "obspy": "isf ims ims10 ims10bulletin gse2 ndk zmap seed dataless",
    "geojson": "json",
    "hypodd": "pha ph2dt dtcc hypoddpha",
    "velest": "cnv",
    "nonlinloc": "nlloc nll obs nllocobs",
    "hypoinverse": "arc y2000 hyp2000 crh",
    "hypo71": "phs",
    "nordic": "seisan sfile",
    "station0": "station0hyp",
    "fdsn-text": "fdsntext fdsn stationtxt",
    "taup": "nd tvel",
    "nonlinloc-grid": "nonlinlocgrid nllgrid hdr buf",
    "simul": "tomodd simulps simul2000",
    "netcdf": "nc emc gebco",
    "topography": "xyz esri asc",
}


def find_format(name: str, choices: Mapping[str, Format], verb: str) -> Format:
    """`choices` are the formats that can do what `verb` says."""
    wanted = "".join(filter(str.isalnum, name.lower()))
    for known in (name, wanted, *(known for known, others in _ALIASES.items() if wanted in others.split())):
        if known in choices:
            return choices[known]
    raise InputError(f"There is no format '{name}' to {verb}. Choose from: {', '.join(sorted(choices))}.")


def made_up_event_id(time_us: int, content: object) -> str:
    """Such as 20240317-081542-9c1f: the same whenever this event is read, and another for any other event."""
    digits = "".join(filter(str.isdigit, format_time(time_us)))
    return f"{digits[:8]}-{digits[8:14]}-{hashlib.sha256(repr((time_us, content)).encode()).hexdigest()[:4]}"


def public_id(kind: str, name: str) -> str:
    """A QuakeML resource id. Its grammar has no %, so * escapes what it does not allow."""
    return f"{_OWN_AUTHORITY}{kind}/{quote(name, safe='').replace('%', '*')}"


def is_own_id(resource_id: str) -> bool:
    return resource_id.startswith(_OWN_AUTHORITY)


def is_resource_id(text: str) -> bool:
    """Whether QuakeML's schema allows the text as an id."""
    return _RESOURCE_ID.fullmatch(text) is not None and text.count("#") < 2


def event_id_in(resource_id: str) -> str:
    """The short id within a resource id, where there is one."""
    if resource_id.startswith(public_id("unnamed", "")):
        return ""
    if resource_id.startswith(f"{_OWN_AUTHORITY}event/"):
        return unquote(resource_id.rpartition("/")[2].replace("*", "%"))
    query = re.search(r"[?&](?:eventid|evid)=([^&]+)", resource_id, re.IGNORECASE)
    last = query[1] if query else resource_id.rpartition("/")[2]
    return last if query or re.search(r"\d", last) else resource_id
