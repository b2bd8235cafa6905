"""Means that leave out NaN and edge cells."""

from typing import Any

import numpy as np

from ..utils.typing import Array


def without_axis(view: Any, dim: str) -> Any:
    """Remove an axis, by the mean of whatever is finite, edge cells included."""
    axis = view.dims.index(dim)
    dims = [name for name in view.dims if name != dim]
    if view.shape[axis] == 1:
        arrays = {name: array.squeeze(axis) for name, array in view._arrays.items()}
        return view._rebuild(data=view.data.squeeze(axis), dims=dims, arrays=arrays)
    valid = np.broadcast_to(view.valid, view.shape).any(axis)
    # Where some rows are valid, only they count. Elsewhere the cell is an edge anyway.
    data = finite_mean(view.data, axis, view.valid | ~np.expand_dims(valid, axis))
    names = [name for name in view._averaged if name in view._arrays]
    arrays = {name: finite_mean(view._arrays[name], axis) for name in names}
    return view._rebuild(data=data, dims=dims, arrays=arrays | {"valid": valid})


def finite_mean(values: Array, axis: Any, where: Any = True) -> Array:
    """Return the mean of the finite values, or NaN where there are none."""
    used = np.isfinite(values) & where
    with np.errstate(invalid="ignore"):
        return values.sum(axis, where=used) / used.sum(axis)
