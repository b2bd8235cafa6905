"""The steps that every pair measure shares."""

from typing import Any

import numpy as np

from ..kernels.measures import Measure
from ..kernels.significance import Family
from ..recording.channels import at_rate, pick_pairs
from ..recording.reader import Recording, check_inst
from ..results.result import warn_if_too_few
from ..utils import check_fits
from ..utils.typing import Array, Picks
from .result import Connectivity


def read_pairs(
    inst: Any, picks: Picks, pairs: Any, tmin: float | None, tmax: float | None
) -> tuple[Recording, Array]:
    """Return the channels that the pairs need, and the pairs as indices into them."""
    check_inst(inst)
    channels, index = pick_pairs(inst.info, picks, pairs)
    recording = Recording(inst, channels, tmin, tmax)
    names = np.array(recording.names, object)[index.T]
    recording.params["pairs"] = None if pairs is None else list(map(tuple, names))
    return recording, index


def allocate(
    shape: tuple[int, ...],
    dtype: Any,
    measure: Measure,
    n_surrogates: int,
    remedies: str,
) -> Array:
    """Return an empty output, if it and the p-values can fit."""
    dtype = np.result_type(dtype, 1j if measure.is_complex else 1.0)
    check_fits(shape, dtype.itemsize + (16 if n_surrogates else 0), remedies)
    return np.empty(shape, dtype)


def start_test(
    shape: tuple[int, ...], n_draws: int, seed: int
) -> tuple[Family, int] | None:
    """Return the family that gathers a test's tallies, and its seed; or no test."""
    if not n_draws:
        return None
    warn_if_too_few(n_draws)
    return Family(shape, n_draws), seed


def per_row(n_rows: int, groups: list[tuple[Array, Array]]) -> Array:
    """Join the values of groups of rows, with one row if they are all the same."""
    values = [np.asarray(value) for _, value in groups]
    if all(np.array_equal(value, values[0], equal_nan=True) for value in values):
        return values[0][None]
    joined = np.empty((n_rows, *values[0].shape), values[0].dtype)
    for (rows, _), value in zip(groups, values, strict=True):
        joined[rows] = value
    return joined


def make_connectivity(
    data: Array,
    plan: Any,
    index: Array,
    dims: tuple[str, ...],
    measure: Measure,
    params: dict[str, Any],
    arrays: dict[str, Array],
    test: tuple[Family, int] | None,
) -> Connectivity:
    """Wrap a measure's values, with the axes and settings of its plan."""
    extras: dict[str, Any] = {
        "symmetry": "antisymmetric" if measure.odd else "symmetric",
        "signed": measure.odd and not measure.is_complex,
    }
    if test:
        arrays = arrays | {
            k: p.reshape(data.shape) for k, p in test[0].finish().items()
        }
        extras["n_draws"] = test[0].n_draws
    recording, names, timed = plan.recording, plan.recording.names, "time" in dims
    pairs = list(zip(*np.array(names, object)[index], strict=True))
    return Connectivity(
        data,
        at_rate(recording.info, plan.sfreq) if timed else recording.info,
        dims,
        axes={"pair": pairs, "freq": plan.freqs, "time": plan.times if timed else None},
        quantity=measure.label,
        params=params | plan.params,
        trials=recording.trials,
        **arrays,
        **extras,
    )
