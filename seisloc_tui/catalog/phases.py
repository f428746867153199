"""The phases that the forward model predicts, as small integers."""

import numpy as np

from seisloc_tui.catalog.arrays import Ints
from seisloc_tui.catalog.labels import Labels

# A code is 2 * path + wave, with wave 0 for P and 1 for S.
FIRST, CRUSTAL, CONRAD, MOHO, DIRECT = range(5)
PHASES = ("P", "S", "Pg", "Sg", "Pb", "Sb", "Pn", "Sn")
_CODES = {name.lower(): code for code, name in enumerate(PHASES)} | {"p*": 4, "s*": 5, "p1": 0, "s1": 1}


def phase_code(name: str) -> int:
    """-1 for a phase that is not predicted. Case is free, but pP and sS are depth phases, not P or S."""
    return _CODES.get(name.strip().lower(), -1)


def phase_codes(names: Labels) -> Ints:
    return np.array([phase_code(name) for name in names.values], np.int8)[names.codes]


def standard_phase(name: str) -> str:
    """The usual spelling of a predicted phase; any other name as it stands."""
    code = phase_code(name)
    return PHASES[code] if code >= 0 else name.strip()
