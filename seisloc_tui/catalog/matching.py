"""Finding the station that a pick, a correction or an analyst means."""

from collections import defaultdict

import numpy as np

from seisloc_tui.catalog.arrays import Floats, Ints
from seisloc_tui.catalog.labels import Labels, joint_codes
from seisloc_tui.catalog.tables import Corrections, Stations

UNKNOWN, AMBIGUOUS, OUT_OF_EPOCH = -1, -2, -3


class StationFinder:
    """Identity is network and code, in any letter case. A bare code matches when only one station has it."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self._rows: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, (network, code) in enumerate(zip(stations.network, stations.station, strict=True)):
            self._rows[code.upper()][network.upper()].append(row)

    def epochs(self, network: str, code: str) -> list[int]:
        """The station's rows, or the single entry UNKNOWN or AMBIGUOUS. The code may be NETWORK.CODE."""
        by_network = self._rows.get(code.upper())
        if by_network is None:
            prefix, dot, rest = code.partition(".")
            return self.epochs(prefix, rest) if dot and not network else [UNKNOWN]
        if network:
            return by_network.get(network.upper()) or by_network.get("") or [UNKNOWN]
        if "" in by_network:
            return by_network[""]
        return next(iter(by_network.values())) if len(by_network) == 1 else [AMBIGUOUS]

    def rows(self, network: Labels, station: Labels, time_us: Ints | None = None) -> Ints:
        """A station row, or a negative code, for each entry. Times choose among a station's epochs."""
        pairs, entry = np.unique(joint_codes(network, station), return_inverse=True)
        found = [
            self.epochs(
                network.values[pair // len(station.values)], station.values[pair % len(station.values)]
            )
            for pair in pairs.tolist()
        ]
        rows = np.array([epochs[-1] for epochs in found], np.int32)[entry]
        for pair, epochs in enumerate(found):
            if len(epochs) > 1 and time_us is not None:
                entries = np.flatnonzero(entry == pair)
                times = time_us[entries]
                rows[entries] = OUT_OF_EPOCH
                for row in sorted(epochs, key=lambda row: self.stations.start_us[row]):
                    open_then = (self.stations.start_us[row] <= times) & (times <= self.stations.end_us[row])
                    rows[entries[open_then]] = row
        return rows

    def delays_s(self, corrections: Corrections) -> tuple[Floats, list[str]]:
        """P and S corrections by station row, and the corrected stations that could not be matched."""
        delays = np.zeros((len(self.stations), 2))
        unmatched = []
        for row, (network, code) in enumerate(zip(corrections.network, corrections.station, strict=True)):
            epochs = self.epochs(network, code)
            if epochs[0] < 0:
                unmatched.append(code)
            else:
                delays[epochs] = corrections.p_s[row], corrections.s_s[row]
        return np.nan_to_num(delays), unmatched
