"""The formats that come with SeisLoc, in the order in which they are tried."""

from seisloc_tui.formats.base import Format
from seisloc_tui.formats.fdsn import FdsnText, StationXml
from seisloc_tui.formats.geojson import GeoJson
from seisloc_tui.formats.grids.netcdf import NetCdf
from seisloc_tui.formats.grids.simul import Simul
from seisloc_tui.formats.grids.topography import TextGrid
from seisloc_tui.formats.growclust import GrowClust
from seisloc_tui.formats.hypo71 import Hypo71
from seisloc_tui.formats.hypodd import HypoDD
from seisloc_tui.formats.hypoinverse import Hypoinverse
from seisloc_tui.formats.jopens import Jopens
from seisloc_tui.formats.nonlinloc import NonLinLoc
from seisloc_tui.formats.nonlinloc.grid import NonLinLocGrid
from seisloc_tui.formats.nordic import Nordic
from seisloc_tui.formats.quakeml import QuakeML
from seisloc_tui.formats.seiscomp import SeisComP
from seisloc_tui.formats.station0 import Station0
from seisloc_tui.formats.tabular.formats import Csv, Parquet, Workbook
from seisloc_tui.formats.taup import TauP
from seisloc_tui.formats.through_obspy import ThroughObsPy
from seisloc_tui.formats.velest import Velest, Velest4, Velest6


def builtin_formats() -> list[Format]:
    """Those that name themselves come first, then tables, then fixed columns, and bare numbers last."""
    marked = (
        Parquet,
        Workbook,
        NetCdf,
        NonLinLocGrid,
        QuakeML,
        StationXml,
        GeoJson,
        FdsnText,
        Jopens,
        NonLinLoc,
        SeisComP,
        ThroughObsPy,
    )
    fixed = (Nordic, Hypo71, Station0, Velest, Hypoinverse)
    return [
        each() for each in (*marked, Csv, TextGrid, Simul, *fixed, GrowClust, TauP, HypoDD, Velest4, Velest6)
    ]
