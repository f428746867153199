"""A stack of constant-velocity layers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.errors import InputError

MAX_LAYERS = 500
MANTLE_VP_KM_S = 7.6
DEFAULT_VP_VS = 1.73


def layer_faults(
    top_km: Sequence[float], vp: Sequence[float], vs: Sequence[float]
) -> Iterator[tuple[int, str]]:
    """Each impossible layer's index, with what is wrong and what would work."""
    for layer, (top, p, s) in enumerate(zip(top_km, vp, vs, strict=True)):
        if layer == MAX_LAYERS:
            yield layer, f"a model holds at most {MAX_LAYERS} layers; merge the thin ones"
            return
        if not -10 <= top < 6000:
            yield layer, f"the top, {top:g} km, is not a depth in the earth; give km below sea level"
        elif layer and top <= top_km[layer - 1]:
            yield (
                layer,
                (
                    f"the top, {top:g} km, is not below the one before it, {top_km[layer - 1]:g} km; "
                    "list the layers in order of increasing depth, each by its top"
                ),
            )
        elif not 0.05 <= p <= 20:
            yield layer, f"vp is {p:g}; give a velocity in km/s, between 0.05 and 20"
        elif not 0 < s < p:
            yield layer, f"vs is {s:g} and vp {p:g}; vs must be above 0 and below vp, both in km/s"


@dataclass(frozen=True, eq=False)
class VelocityModel:
    """The top layer reaches up to any station, and the last is a half-space. Velocities are in km/s."""

    top_km: Floats
    vp: Floats
    vs: Floats
    labels: tuple[str, ...] = ()
    spherical: bool = False

    def __post_init__(self) -> None:
        for name in ("top_km", "vp", "vs"):
            values = np.array(getattr(self, name), float, ndmin=1)
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        object.__setattr__(
            self, "labels", tuple(label.strip().lower() for label in self.labels) or ("",) * len(self)
        )
        if not len(self) == len(self.vp) == len(self.vs) == len(self.labels) > 0:
            raise InputError("A model needs at least one layer, and a top, vp and vs for each.")
        for layer, fault in layer_faults(self.top_km.tolist(), self.vp.tolist(), self.vs.tolist()):
            raise InputError(f"Layer {layer + 1}: {fault}.")

    @classmethod
    def of(
        cls,
        top_km: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        labels: Sequence[str] = (),
        spherical: bool = False,
    ) -> VelocityModel:
        return cls(np.asarray(top_km), np.asarray(vp), np.asarray(vs), tuple(labels), spherical)

    def __len__(self) -> int:
        return len(self.top_km)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VelocityModel) and self.to_dict() == other.to_dict()

    def replace(self, **changes: Any) -> VelocityModel:
        return replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `of` takes back."""
        layers = {"top_km": self.top_km.tolist(), "vp": self.vp.tolist(), "vs": self.vs.tolist()}
        return layers | {"labels": list(self.labels), "spherical": self.spherical}

    @property
    def moho(self) -> int | None:
        """The layer marked `moho`, or else the first with mantle velocity. The top layer has no head wave."""
        marked = [layer for layer, label in enumerate(self.labels) if label == "moho"]
        candidates = marked or np.flatnonzero(self.vp >= MANTLE_VP_KM_S).tolist()
        return int(candidates[0]) if candidates and candidates[0] > 0 else None

    @property
    def conrad(self) -> int | None:
        """The refractor of Pb: the layer marked `conrad`, or else the interface nearest mid-crust."""
        if "conrad" in self.labels[1:]:
            return self.labels.index("conrad", 1)
        crust = range(1, self.moho or len(self))
        middle_km = self.top_km[self.moho or -1] / 2
        return min(reversed(crust), key=lambda layer: abs(self.top_km[layer] - middle_km), default=None)

    def layer_at(self, depth_km: ArrayLike) -> Any:
        """A depth on an interface belongs to the layer above it."""
        return np.searchsorted(self.top_km[1:], np.asarray(depth_km), side="left")
