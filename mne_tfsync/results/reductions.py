"""Results with fewer cells: means over an axis, in bands and across subjects."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..utils import masked_mean
from ..utils.typing import Array
from .axes import AXES, with_role
from .bands import band_members


def without_axis(view: Any, dim: str) -> Any:
    """Remove an axis, by the mean of whatever is finite, edge cells included."""
    axis = view.dims.index(dim)
    dims = [name for name in view.dims if name != dim]
    if view.shape[axis] == 1:
        kept = {name: x.squeeze(axis) for name, x in view._companions().items()}
        return view._rebuild(kept, data=view.data.squeeze(axis), dims=dims)
    valid = np.broadcast_to(view.valid, view.shape).any(axis)
    # Where some rows are valid, only they count. Elsewhere the cell is an edge anyway.
    data = masked_mean(view.data, axis, view.valid | ~np.expand_dims(valid, axis))
    kept = {name: masked_mean(x, axis) for name, x in view._averaged().items()}
    return view._rebuild(kept | {"valid": valid}, data=data, dims=dims)


def average_bands(result: Any, bands: Any, over_time: bool = False) -> Any:
    """Average the valid cells in each band, or each pair of bands, and over time."""
    over_time = over_time and "time" in result.dims
    if over_time:
        result._check_some_valid()
    dims = [dim for dim in result.dims if dim != "time" or not over_time]
    changes: dict[str, Any] = {"dims": dims}
    members = None
    if bands is not None:
        edges, members = band_members(result.freqs, bands)
        dims = [AXES[dim].in_bands or dim for dim in dims]
        names = {dim: list(edges) for dim in with_role(dims, "band")}
        changes = {"dims": dims, "axes": result._axes | names, "bands": edges}
    used = result.valid & np.isfinite(result.data)
    mean = functools.partial(_band_means, result.dims, used, members, over_time)
    data = mean(result.data)
    kept = {name: mean(array) for name, array in result._averaged().items()}
    return result._rebuild(kept | {"valid": np.isfinite(data)}, data=data, **changes)


def _band_means(
    dims: Sequence[str],
    used: Array,
    members: Array | None,
    over_time: bool,
    values: Array,
) -> Array:
    """Average the ``used`` values in each band of ``members`` (band × frequency)."""
    time = (dims.index("time"),) if over_time else ()
    if members is None:
        return masked_mean(values, time, used)
    axes = tuple(dims.index(dim) for dim in with_role(dims, "frequency"))
    values, means = np.where(used, values, np.nan), []
    grid = (len(members),) * len(axes)
    for bands in np.ndindex(grid):
        inside = values
        for axis, band in zip(axes, bands, strict=True):
            inside = inside.compress(members[band], axis)
        means.append(masked_mean(inside, axes + time))
    by_band = np.reshape(means, grid + means[0].shape)
    return np.ascontiguousarray(np.moveaxis(by_band, range(len(axes)), axes))


def mean_of(results: Sequence[Any]) -> Any:
    """Return the mean of aligned results. Where some are valid, only those count."""
    first = results[0]
    valid = functools.reduce(
        np.logical_or, (result._valid_mask() for result in results)
    )
    counted = _stacked([result._valid_mask() | ~valid for result in results])
    kept = {}
    for name, array in first._averaged().items():
        arrays = [result._companions().get(name) for result in results]
        if all(each is not None for each in arrays):
            # A level that holds for many cells is not masked by any one of them.
            where = counted if array.shape == first.shape else True
            kept[name] = masked_mean(_stacked(arrays), 0, where)
    return first._rebuild(
        kept | {"valid": valid},
        data=masked_mean(_stacked([result.data for result in results]), 0, counted),
        params=first.params | {"n_subjects": len(results)},
    )


def _stacked(arrays: list[Array]) -> Array:
    return np.stack(np.broadcast_arrays(*arrays))
