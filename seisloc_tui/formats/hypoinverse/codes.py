"""The one-letter codes of HYPOINVERSE and HYPO71, in SeisLoc's words."""

import re

from seisloc_tui.formats.values import letter_of

ONSETS = {"I": "impulsive", "E": "emergent", "Q": "questionable"}
POLARITIES = (
    dict.fromkeys("UC+", "positive") | dict.fromkeys("D-", "negative") | dict.fromkeys("?NZ", "undecidable")
)
# Each network has its own data source codes. These are the two that the manual defines: Jiggle and Earthworm.
MODES = {"J": "manual", "W": "automatic"}
EVENT_TYPES = {"Q": "quarry blast", "B": "quarry blast", "R": "explosion", "N": "nuclear explosion"}
REMARKS = {"F": "felt", "T": "tremor", "L": "long period"}
AMPLITUDE_UNITS = ("mm peak-to-peak", "mm zero-to-peak", "counts", "HVO counts", "hundreds of counts")
WOOD_ANDERSON_NM_PER_MM = 1e6 / 2080
# B is Berkeley's old label for its local magnitude, so a body-wave magnitude takes the small letter.
_MAGNITUDE_TYPES = {"L": "ML", "B": "ML", "b": "mb"}


def magnitude_type(label: str) -> str:
    return _MAGNITUDE_TYPES.get(label) or (f"M{label.lower()}" if label else "")


def magnitude_label(name: str) -> str:
    """The letter after the M, so that Mww and MLv keep their family."""
    if not re.match("[Mm][A-Za-z]", name):
        return " "
    return "b" if name[1] in "bB" else name[1].upper()


def comment_of(region: str, remark: str) -> str:
    """What an event's region code and the analyst's remark say, apart from its type."""
    said = REMARKS.get(remark) or (
        f"remark {remark}" if remark.isalnum() and remark not in EVENT_TYPES else ""
    )
    return "; ".join(filter(None, (region and f"region {region}", said)))


def codes_in(comment: str) -> tuple[str, str]:
    """The region code and the remark that `comment_of` would make this comment from."""
    region, remark = "", ""
    for part in comment.split("; "):
        if re.fullmatch("region [!-~]{1,3}", part):
            region = part.split()[1]
        elif re.fullmatch("remark [!-~]", part):
            remark = part[-1]
        elif part in REMARKS.values():
            remark = letter_of(part, REMARKS, " ")
    return region, remark
