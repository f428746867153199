"""The columns of a table that give places on the map."""

from typing import Any

import numpy as np

from seisloc_tui.formats.tabular.sheet import Sheet

AXES = (("longitude", "latitude"), ("x_km", "y_km"), ("x_m", "y_m"), ("x", "y"))


def km_per_unit(sheet: Sheet) -> float:
    """Of columns that are named just x, y and z."""
    if not (unit := sheet.source.options.length_unit):
        raise sheet.source.error(
            None,
            "the columns x and y have no unit. Settle it with --length-unit m or --length-unit km, "
            "or name them x_km and y_km, x_m and y_m, or longitude and latitude.",
        )
    return 1.0 if unit == "km" else 0.001


def position(sheet: Sheet, absent: float | None) -> dict[str, Any]:
    choices = [pair for pair in AXES if all(name in sheet for name in pair)]
    x, y = (
        choices[1]
        if len(choices) > 1 and choices[0] == AXES[0] and not sheet.filled("latitude")
        else choices[0]
    )
    place = {"y": sheet.numbers(y, absent), "x": sheet.numbers(x, absent)}
    if x in ("x_m", "x"):
        scale = 0.001 if x == "x_m" else km_per_unit(sheet)
        place = {axis: np.round(values * scale, 12) for axis, values in place.items()}
    return place | {"local": x != "longitude"}
