"""netCDF grids: 3-D models as the IRIS Earth Model Collaboration lays them out, and GMT's or GEBCO's topography."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.grid import on_axis
from seisloc_tui.errors import NothingToRead
from seisloc_tui.formats.base import Format, Source
from seisloc_tui.formats.grids import nodes
from seisloc_tui.formats.grids.netcdf_file import CLASSIC_MARKS, HDF5_MARK, Variable, variables_of
from seisloc_tui.formats.grids.resampling import Unprojection
from seisloc_tui.formats.grids.topography import topography_dataset
from seisloc_tui.formats.grids.velocities import grid_dataset, vs_by_ratio
from seisloc_tui.formats.layers import vp_vs_ratio
from seisloc_tui.formats.values import shown

_AXIS_NAMES = (
    r"lon(g|gitude)?|x|easting",
    r"lat(itude)?|y|northing",
    r"dep(th)?|z|elevation|height|altitude",
)
_HEIGHT_NAME = re.compile(r"z|elev\w*|topo\w*|height|altitude|band1|dem|bathymetry")
_PERTURBATION = re.compile(r"d(ln)?v[ps]\w*|v[ps]\w*(pert|anom)\w*")
_KM_PER_UNIT = {r"km|kilomet(er|re)s?": 1.0, r"m|met(er|re)s?": 0.001, r"ft|feet|foot": 0.0003048}
_PER_SECOND = r"\s*(/\s*s(ec(ond)?)?|[.* ]\s*s(ec)?(\^|\*\*)?-1|per second)"
# The share of the horizontal velocity's square in the Voigt average of a radially anisotropic model.
_HORIZONTAL_SHARE = {"vp": 4 / 5, "vs": 1 / 3}


class NetCdf(Format):
    name = "netcdf"
    summary = "netCDF: 3-D models in the IRIS EMC layout, and GMT or GEBCO topography"
    reads = ("model", "topography")

    def detect(self, source: Source) -> bool:
        named = source.path.suffix.lower() in (".nc", ".nc4", ".grd") or b"DIMENSION_SCALE" in source.start
        return source.start.startswith(CLASSIC_MARKS) or (source.start.startswith(HDF5_MARK) and named)

    def read(self, source: Source) -> Dataset:
        if source.kind not in (None, *self.reads):
            raise NothingToRead(f"{source.path}: this is a netCDF grid. Give it as a model or as topography.")
        with variables_of(source) as variables:
            volumes, maps = (
                {_key(name): each for name, each in variables.items() if _axes_of(each, variables, count)}
                for count in (3, 2)
            )
            if volumes and source.kind != "topography":
                return _model(source, volumes, variables)
            heights = [each for key, each in maps.items() if _HEIGHT_NAME.fullmatch(key)]
            if not heights and source.kind == "topography" and len(maps) == 1:
                heights = list(maps.values())
            if heights:
                return _topography(source, heights[0], variables)
            raise NothingToRead(
                f"{source.path}: there is no {source.kind or 'model or topography'} among the variables "
                f"{shown(', '.join(variables))}. A model needs vp or vs over longitude, latitude and depth, and "
                "topography needs z or elevation over longitude and latitude."
            )


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _axes_of(variable: Variable, variables: Mapping[str, Variable], count: int) -> list[Variable]:
    """Its x, y and perhaps depth, or nothing if it runs over anything else."""
    axes = [
        variables[name]
        for pattern in _AXIS_NAMES[:count]
        for name in variable.dimensions
        if re.fullmatch(pattern, _key(name)) and name in variables and variables[name].stored.ndim == 1
    ]
    sizes = dict(zip(variable.dimensions, variable.stored.shape, strict=True))
    whole = all(sizes.pop(axis.name, 0) == len(axis.stored) > 0 for axis in axes)
    return axes if len(axes) == count and whole and set(sizes.values()) <= {1} else []


def _over(source: Source, variable: Variable, axes: Sequence[Variable]) -> Floats:
    shape = [len(axis.stored) for axis in axes]
    nodes.refuse_too_many(source, shape)
    if not {axis.name for axis in axes} <= set(variable.dimensions):
        raise source.error(None, f"{variable.name} has other axes than the rest. Give them all on one grid.")
    places = [variable.dimensions.index(axis.name) for axis in axes]
    return np.moveaxis(variable.values(), places, range(len(axes))).reshape(shape)


def _km_per_unit(source: Source, variable: Variable, absent: float, per: str = "") -> float:
    if not (unit := variable.text("units")):
        return absent
    for pattern, km in _KM_PER_UNIT.items():
        if re.fullmatch(f"({pattern}){per}", unit):
            return km
    wanted = "km/s or m/s" if per else "km or m"
    raise source.error(None, f"the unit of {variable.name} is {shown(unit)}; give {wanted}.")


def _coordinates(axis: Variable) -> Floats:
    """Single precision would turn 100.1 into 100.099998."""
    values = axis.values()
    return values.astype(np.float32).astype(str).astype(float) if axis.stored.dtype.itemsize == 4 else values


def _horizontal(source: Source, axes: Sequence[Variable]) -> tuple[Floats, Floats, bool]:
    """x and y in degrees, or in km if the last says that they are local."""
    x, y = map(_coordinates, axes[:2])
    if re.search("lon|deg", f"{axes[0].name.lower()} {axes[0].text('units')} {axes[0].text('long_name')}"):
        return x, y, False
    scale = _km_per_unit(source, axes[0], 0.0) or nodes.km_per_unit(source, x, y)
    return x * (scale or 1), y * (scale or 1), scale is not None


def _topography(source: Source, heights: Variable, variables: Mapping[str, Variable]) -> Dataset:
    axes = _axes_of(heights, variables, 2)
    m_per_unit = (
        1000 * _km_per_unit(source, heights, 0.001) * (-1 if heights.text("positive") == "down" else 1)
    )
    elevation_m = _over(source, heights, axes) * m_per_unit
    x, y, local = _horizontal(source, axes)
    return topography_dataset(source, x, y, elevation_m, local)


def _model(source: Source, volumes: Mapping[str, Variable], variables: Mapping[str, Variable]) -> Dataset:
    relative = [
        key
        for key, each in volumes.items()
        if _PERTURBATION.fullmatch(key) or re.search("%|percent", each.text("units"))
    ]
    speeds = {
        key: each
        for key, each in volumes.items()
        if re.fullmatch("v[ps](v|h|iso|0)?", key) and key not in relative
    }
    if not speeds:
        held = "only perturbations" if relative else "no vp or vs"
        raise NothingToRead(
            f"{source.path}: the file has {held}: {shown(', '.join(each.name for each in volumes.values()))}. "
            "Give absolute velocities, named vp and vs; add perturbations to their reference model first."
        )
    axes = _axes_of(next(iter(speeds.values())), variables, 3)
    vp, vs = (_velocity(source, wave, speeds, axes) for wave in ("vp", "vs"))
    stated = next(
        (volumes[key] for key in ("vpvs", "vpvsratio") if key in volumes and key not in relative), None
    )
    ratio = _over(source, stated, axes) if stated else None
    if vp is None:
        assert vs is not None
        if ratio is None:
            source.note("the file has only Vs, so Vp is Vs times one ratio, and P times are rough.")
        vp = vs * (vp_vs_ratio(source, "P velocities") if ratio is None else ratio)
    elif vs is None and ratio is not None:
        vs = vs_by_ratio(vp, ratio)
    x, y, local = _horizontal(source, axes)
    frame = _frame(source, variables, axes, x, y) if local else None
    return grid_dataset(source, [x, y, _depth_km(source, axes[2])], vp, vs, local=local, frame=frame)


def _velocity(
    source: Source, wave: str, speeds: Mapping[str, Variable], axes: Sequence[Variable]
) -> Floats | None:
    def km_s(key: str) -> Floats:
        return _over(source, speeds[key], axes) * _km_per_unit(source, speeds[key], 1.0, _PER_SECOND)

    if isotropic := [key for key in (wave, f"{wave}iso", f"{wave}0") if key in speeds]:
        return km_s(isotropic[0])
    polarised = [key for key in (f"{wave}v", f"{wave}h") if key in speeds]
    if len(polarised) == 2:
        source.note(f"{wave} is the Voigt average of {wave}v and {wave}h.")
        vertical, horizontal = map(km_s, polarised)
        # The sign keeps a negative fill value from passing for a velocity.
        mean: Floats = np.sqrt(vertical**2 + _HORIZONTAL_SHARE[wave] * (horizontal**2 - vertical**2))
        return np.copysign(mean, np.minimum(vertical, horizontal))
    for key in polarised:
        source.note(f"{key} is used as {wave}.")
        return km_s(key)
    return None


def _depth_km(source: Source, axis: Variable) -> Floats:
    direction = axis.text("positive") or ("down" if re.fullmatch("dep(th)?|z", _key(axis.name)) else "up")
    values = _coordinates(axis) * _km_per_unit(source, axis, 1.0)
    if direction == "up":
        values = 0.0 - values
    if len(values) > 1 and values.max() <= 0:
        raise source.error(
            None,
            f"no node of {axis.name} is below sea level. Set its attribute positive to up or down, as it is.",
        )
    if "surface" in axis.text("long_name") and source.options.model_datum_km is None:
        source.note(
            "depths count from the earth's surface, which is taken to be sea level. "
            "If it is higher, give it with --model-datum-km."
        )
    return np.round(values, 9)


def _frame(
    source: Source, variables: Mapping[str, Variable], axes: Sequence[Variable], x_km: Floats, y_km: Floats
) -> Unprojection | None:
    """A projected model gives the longitude and latitude of each x and y."""
    from scipy.interpolate import RegularGridInterpolator

    maps = {_key(name)[:3]: each for name, each in variables.items() if _axes_of(each, variables, 2)}
    if not {"lon", "lat"} <= maps.keys():
        return None
    longitude, latitude = (_over(source, maps[key], axes[:2]) for key in ("lon", "lat"))
    degrees = np.stack([on_axis(longitude[0, :1], longitude, local=False), latitude], axis=-1)
    between = RegularGridInterpolator((x_km, y_km), degrees, bounds_error=False, fill_value=None)

    def to_degrees(x: Any, y: Any) -> tuple[Any, Any]:
        found = between((x, y))
        return found[..., 0], found[..., 1]

    return to_degrees
