"""When the picks say too little about depth."""

import numpy as np

from seisloc_tui.plugin import Bools, Floats

UNRESOLVED_KM = 10.0


def is_depth_unresolved(depth_km: Floats, error_km: Floats) -> Bools:
    """A deep event is allowed a larger error."""
    unresolved: Bools = error_km > np.maximum(UNRESOLVED_KM, depth_km / 2)
    return unresolved
