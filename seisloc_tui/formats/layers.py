"""Making a velocity model from the layers that a file lists."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.model import DEFAULT_VP_VS, VelocityModel, layer_faults
from seisloc_tui.formats.base import Source


@dataclass(frozen=True)
class Layer:
    """`vs` is NaN where the file gives none."""

    line: int
    top_km: float
    vp: float
    vs: float = math.nan
    label: str = ""


def vp_vs_ratio(source: Source, purpose: str, in_file: float | None = None) -> float:
    """The option's ratio, else the file's, else the default with a note."""
    ratio = source.options.vp_vs or in_file
    if not ratio:
        source.note(f"there are no {purpose}, so Vp/Vs = {DEFAULT_VP_VS} is used. Give another with --vp-vs.")
    return ratio or DEFAULT_VP_VS


def model_dataset(
    source: Source, layers: Sequence[Layer], vp_vs: float | None = None, spherical: bool = False
) -> Dataset:
    """A bad layer is never skipped, since the model would then be another one."""
    if not layers:
        return Dataset()
    lacking = [layer for layer in layers if math.isnan(layer.vs)]
    ratio = math.nan
    if lacking:
        where = "" if len(lacking) == len(layers) else f" on line {lacking[0].line}"
        ratio = vp_vs_ratio(source, f"S velocities{where}", vp_vs)
    datum_km = source.options.model_datum_km or 0.0
    top_km, vp = [layer.top_km - datum_km for layer in layers], [layer.vp for layer in layers]
    vs = [layer.vp / ratio if math.isnan(layer.vs) else layer.vs for layer in layers]
    for index, fault in layer_faults(top_km, vp, vs):
        raise source.error(layers[index].line, f"{fault}.")
    # Slow S is real in sediments, but not in rock this fast: such a column holds the ratio.
    if not lacking and all(1.4 < s < 2.2 for s in vs) and vp[-1] > 5.5:
        source.note(
            f"vs is {vs[-1]:g} km/s where vp is {vp[-1]:g}, which no rock has. "
            "If those values are Vp/Vs ratios, give them in a table, under the heading vp_vs."
        )
    model = VelocityModel.of(top_km, vp, vs, [layer.label for layer in layers], spherical)
    return Dataset(models={source.path.stem: model})
