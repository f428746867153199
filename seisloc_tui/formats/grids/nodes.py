"""Putting a file's nodes in order, as a box with rising axes."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from seisloc_tui.catalog.arrays import Bools, Floats
from seisloc_tui.catalog.grid import MAX_NODES
from seisloc_tui.catalog.wording import counted
from seisloc_tui.errors import InputError
from seisloc_tui.formats.base import Source

_SCATTERED = "The points do not lie along the axes: resample them onto a box-shaped grid."


class NotABox(InputError):
    """The points are not each node of a box, once."""


def shape_words(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def node_words(axes: Sequence[Floats], node: Sequence[int | np.integer]) -> str:
    place = ", ".join(f"{axis[at]:.10g}" for axis, at in zip(axes, node, strict=True))
    return f"{place} km" if len(axes) == 3 else place


def first_node_words(axes: Sequence[Floats], marked: Bools) -> str:
    return node_words(axes, np.unravel_index(marked.argmax(), marked.shape))


def refuse_too_many(source: Source, shape: Sequence[int]) -> None:
    """Call it before anything of that size is made."""
    if math.prod(shape) > MAX_NODES:
        raise source.error(
            None,
            f"the grid has {shape_words(shape)} nodes, over the limit of {MAX_NODES:,}. "
            "Cut it to the area of the network, or keep every second node.",
        )


def unwrapped(longitude: Floats) -> Floats:
    """Longitudes that jump at 180° or at 360° are made to run on."""
    axis = np.unique(longitude)
    if len(axis) < 2 or (len(axis) == 2 and axis[1] - axis[0] >= 360):
        return longitude
    gaps = np.diff(axis)
    widest = int(gaps.argmax())
    next_widest = max(np.delete(gaps, widest).max(initial=0), 360 - (axis[-1] - axis[0]))
    if gaps[widest] <= min(180, 3 * next_widest):
        return longitude
    west = longitude > axis[widest]
    moved: Floats = np.round(longitude + 360 * (-1.0 * west if axis[-1] > 180 else ~west), 10)
    return moved


def boxed(
    source: Source, coordinates: Sequence[Floats], columns: Sequence[Floats], line_of: Callable[[int], int]
) -> tuple[list[Floats], list[Floats]]:
    """From a row for each node, in any order, to the axes and each column's values over them."""
    axes = [np.unique(each) for each in coordinates]
    shape, rows = [len(axis) for axis in axes], len(coordinates[0])
    places = [np.searchsorted(axis, each) for axis, each in zip(axes, coordinates, strict=True)]
    # Scattered points would overflow a node's number, and are far from a box anyway.
    if math.prod(shape) >= 2**62:
        raise NotABox(f"{source.path}: {_SCATTERED}")
    numbers = np.ravel_multi_index(places, shape)
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    repeats = np.flatnonzero(np.diff(numbers) == 0)
    if len(repeats):
        first, second = (int(order[repeats[0] + step]) for step in (0, 1))
        raise NotABox(
            f"{source.path}, line {line_of(second)}: the node {node_words(axes, [each[second] for each in places])} "
            f"is also on line {line_of(first)}; {counted(len(repeats), 'row[s] repeat[s|]')} a node. Give each "
            "node once. For a jump in velocity, give two depths a little apart."
        )
    if missing := math.prod(shape) - rows:
        absent = int(np.argmax(np.append(numbers != np.arange(rows), True)))
        node = [absent // math.prod(shape[axis + 1 :]) % size for axis, size in enumerate(shape)]
        cure = (
            "Add a row for each, and spell each coordinate alike in all its rows."
            if missing < 3 * rows
            else _SCATTERED
        )
        raise NotABox(
            f"{source.path}: {counted(missing, 'node[s]')} of the {shape_words(shape)} grid "
            f"{'is' if missing == 1 else 'are'} missing, such as {node_words(axes, node)}. {cure}"
        )
    refuse_too_many(source, shape)
    return axes, [each[order].reshape(shape) for each in columns]


def rising(
    source: Source, axes: Sequence[Floats], fields: Sequence[Floats]
) -> tuple[list[Floats], list[Floats]]:
    """The axes sorted, and the values over them likewise."""
    axes, fields = list(axes), list(fields)
    for number, name in enumerate(("x", "y", "depth")[: len(axes)]):
        order = np.argsort(axes[number])
        axes[number] = axis = axes[number][order]
        if not np.isfinite(axis).all() or not np.diff(axis).all():
            raise source.error(
                None, f"a value on the grid's {name} axis is missing or repeated. Give each once."
            )
        if (np.diff(order) != 1).any():
            fields = [each.take(order, number) for each in fields]
    return axes, fields


def km_per_unit(source: Source, x: Floats, y: Floats) -> float | None:
    """Of axes that state no unit. None stands for degrees."""
    if unit := source.options.length_unit:
        return 1.0 if unit == "km" else 0.001
    if np.abs(y).max() > 90 or np.abs(x).max() > 360:
        raise source.error(
            None,
            "x and y have no unit, and are not longitude and latitude in that order. If they are the stations' "
            "local x and y, add --length-unit m or km. Otherwise convert the grid to degrees.",
        )
    source.note(
        "x and y were taken as longitude and latitude. If they are lengths, add --length-unit m or km."
    )
    return None


def filled_from_nearest(values: Floats, unknown: Bools) -> Floats:
    """`unknown` runs over the first two axes of `values`, and is not all true."""
    from scipy.ndimage import distance_transform_edt

    filled: Floats = values[
        tuple(distance_transform_edt(unknown, return_distances=False, return_indices=True))
    ]
    return filled
