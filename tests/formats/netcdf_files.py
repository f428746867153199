"""Writing small netCDF files of either kind."""

import h5py
from scipy.io import netcdf_file


def netcdf(path, variables, classic=True):
    """Each variable is its dimensions, values and attributes. netCDF-4 ties them by HDF5's dimension scales."""
    with netcdf_file(path, "w") if classic else h5py.File(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            if classic:
                if dimensions == (name,):
                    file.createDimension(name, len(values))
                variable = file.createVariable(name, values.dtype, dimensions)
                variable[:] = values
                for key, value in attributes.items():
                    setattr(variable, key, value)
                continue
            file.create_dataset(name, data=values, compression="gzip").attrs.update(attributes)
            if dimensions == (name,):
                file[name].make_scale(name)
            else:
                for axis, dimension in zip(file[name].dims, dimensions, strict=True):
                    axis.attach_scale(file[dimension])
    return path
