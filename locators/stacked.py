"""Many small least-squares problems at once. `owner` says which problem each row belongs to."""

from itertools import combinations_with_replacement

import numpy as np

from seisloc_tui.plugin import Floats, Ints

# Keeps a singular system solvable; its unknowns then come out with enormous errors.
RIDGE = 1e-12


def totals(owner: Ints, values: Floats, count: int) -> Floats:
    """The sum over each problem's rows, for one column or several."""
    if values.ndim == 1:
        return np.bincount(owner, values, count).astype(float)
    return np.column_stack([totals(owner, column, count) for column in values.T])


def distinct_counts(owner: Ints, values: Ints, count: int) -> Ints:
    """How many different values, such as station rows, each problem's rows hold."""
    width = int(values.max(initial=0)) + 1
    keys = np.sort(owner.astype(np.int64) * width + values)
    return np.bincount(keys[np.diff(keys, prepend=-1) > 0] // width, minlength=count)


def connected_sets(a: Ints, b: Ints, count: int) -> Ints:
    """A label for each problem, shared by all that the links from `a` to `b` join."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    labels: Ints = connected_components(coo_array((np.ones(len(a)), (a, b)), (count, count)), directed=False)[
        1
    ]
    return labels


def normal_matrices(owner: Ints, design: Floats, count: int) -> Floats:
    size = design.shape[1]
    normal = np.empty((count, size, size))
    for i, j in combinations_with_replacement(range(size), 2):
        normal[:, i, j] = normal[:, j, i] = totals(owner, design[:, i] * design[:, j], count)
    return normal


def inverses(normal: Floats) -> Floats:
    floor = RIDGE * np.trace(normal, axis1=1, axis2=2) + 1e-30
    return np.linalg.inv(normal + floor[:, None, None] * np.eye(normal.shape[1]))


def products(matrices: Floats, vectors: Floats) -> Floats:
    product: Floats = np.einsum("nij,nj->ni", matrices, vectors)
    return product


def outers(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]


def leverages(owner: Ints, design: Floats, inverse: Floats) -> Floats:
    """The share of each row's error that the fit absorbs."""
    share: Floats = np.clip((design * products(inverse[owner], design)).sum(axis=1), 0, 1)
    return share


def rows_of(counts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """Where problems of `counts` rows lie end to end: the rows of the chosen ones, and their new owners."""
    owner = np.repeat(np.arange(len(chosen)), counts[chosen])
    return np.arange(len(owner)) + (np.cumsum(counts)[chosen] - np.cumsum(counts[chosen]))[owner], owner


def least_rows(owner: Ints, values: Floats) -> Ints:
    """The row of the smallest value of each problem that has rows."""
    order = np.lexsort((values, owner))
    return order[np.diff(owner[order], prepend=-1) > 0]
