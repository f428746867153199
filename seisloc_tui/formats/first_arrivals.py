"""One reading for each event, station and phase, for programs that stop or go wrong on a second."""

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.labels import Labels, joint_codes
from seisloc_tui.formats.bulletin import Bulletin
from seisloc_tui.formats.station_codes import StationCodes


def weights_without_repeats(bulletin: Bulletin, codes: StationCodes, written_phase: Labels) -> Floats:
    """The picks' weights, with 0 for all but one of those that share their station and `written_phase`.

    Of picks of one phase the best is kept, as in a run: by weight, then by uncertainty, then the first listed.
    Of phases that are written alike, such as Pg and Pn, the earliest is kept, since it is taken for the first arrival.
    """
    picks, weights = bulletin.picks, bulletin.effective_weights()
    station = Labels.of(codes.of_picks)
    live = np.flatnonzero(weights > 0)
    kept = live
    for phase, ranks in ((picks.phase, (picks.uncertainty_s, -weights)), (written_phase, (picks.time_us,))):
        ranked = kept[np.lexsort((kept, *(rank[kept] for rank in ranks)))]
        _, best = np.unique(joint_codes(picks.event_id, station, phase)[ranked], return_index=True)
        kept = ranked[best]
    bulletin.note(
        len(live) - len(kept),
        "pick[s] [is|are] a duplicate or a later arrival of a station's P or S, and [has|have] weight 0",
    )
    single = np.zeros(len(picks))
    single[kept] = weights[kept]
    return single
