"""What Zhao et al. report of their iteration: its length, and the condition number of its equations."""

from collections.abc import Iterator, Sequence

import numpy as np

from locators.stacked import normal_matrices
from seisloc_tui.plugin import Batch, Diagnostic, Floats, ForwardModel, Ints, Solution, Table

EVENT_TABLE = "Iterations by event"
# About 1 MB of table. A larger run lists nothing unless told to, so that its memory does not grow.
MOST_EVENTS_LISTED = 20_000
# The paper's threshold, above which the normal equations cannot be solved well.
ILL_CONDITIONED = 1e4


def iteration_table(
    batch: Batch, solution: Solution, iterations: Ints, free: Sequence[bool], forward: ForwardModel
) -> Table:
    located = np.flatnonzero(~solution.failed)
    columns = {
        "event_id": np.array(batch.event_ids)[located],
        "iterations": iterations[located],
        "condition_number": _condition_numbers(batch, solution, free, forward)[located],
    }
    note = "The condition number is that of the last weighted normal matrix, in km and s."
    return Table(EVENT_TABLE, columns, note=note)


def _condition_numbers(
    batch: Batch, solution: Solution, free: Sequence[bool], forward: ForwardModel
) -> Floats:
    """Equation 10: the greatest eigenvalue of AᵀA over the least."""
    if not any(free):
        return np.ones(len(batch))
    rows = np.flatnonzero(~solution.failed[batch.picks.event])
    picks = batch.picks.take(rows)
    sources = solution.x[picks.event], solution.y[picks.event], solution.depth_km[picks.event]
    design = (
        forward.rays(*sources, picks.station, picks.phase).jacobian[:, free] * solution.weight[rows, None]
    )
    least, greatest = np.linalg.eigvalsh(normal_matrices(picks.event, design, len(batch)))[:, [0, -1]].T
    # A singular matrix gets the largest number that its rounding could show.
    numbers: Floats = greatest / np.maximum(least, np.finfo(float).eps * greatest)
    return numbers


def summarize_iterations(diagnostics: Sequence[Diagnostic]) -> Iterator[Table]:
    for table in diagnostics:
        if isinstance(table, Table) and table.title == EVENT_TABLE and len(table.columns["event_id"]):
            names = ["iterations", "condition_number"]
            median, high, most = np.percentile([table.columns[name] for name in names], [50, 90, 100], axis=1)
            ill = int((table.columns["condition_number"] > ILL_CONDITIONED).sum())
            columns = {"figure": names, "median": median, "percentile_90": high, "greatest": most}
            note = (
                f"Events above the paper's limit of {ILL_CONDITIONED:,.0f} for the condition number: {ill}."
            )
            yield Table("Iterations of the run", columns, note=note)
