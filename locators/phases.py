"""Phase codes by name, the sets of phases that the methods tell apart, and the layers that named phases follow."""

import numpy as np

from seisloc_tui.plugin import LATER_PHASES, PHASES, Bools, Ints, VelocityModel

P, S = PHASES.index("P"), PHASES.index("S")
NEED_A_MOHO = frozenset({"Pn", "Sn", "PmP", "SmS", "pPn", "sSn", "sPn"})


def is_among(phase: Ints, *names: str) -> Bools:
    among: Bools = np.isin(PHASES, names)[phase]
    return among


def is_later(phase: Ints) -> Bools:
    return is_among(phase, *LATER_PHASES)


def with_pinned_refractors(model: VelocityModel) -> VelocityModel:
    """Labelled, so that the Moho and the Conrad neither move nor appear as the velocities and layers change."""
    model = model.labelled()
    if model.lower_crust or "no conrad" in model.labels or all(model.labels):
        return model
    labels = list(model.labels)
    labels[labels.index("")] = "no conrad"
    return model.replace(labels=tuple(labels))
