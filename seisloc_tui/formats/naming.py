"""Finding a format by what the analyst calls it, and naming the events of files that do not."""

import hashlib
from collections.abc import Mapping

from seisloc_tui.catalog.times import format_time
from seisloc_tui.errors import InputError
from seisloc_tui.formats.base import Format

_ALIASES = {
    "csv": "tsv gamma native table",
    "xlsx": "excel",
    "parquet": "pq",
    "quakeml": "qml xml",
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
