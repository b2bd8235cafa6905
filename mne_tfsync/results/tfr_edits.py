"""What ``crop`` keeps of a container, and what its ``apply_baseline`` rests on."""

from typing import Any

import mne
import numpy as np

from ..utils import name_list, warn
from ..utils.typing import Array
from .axes import span_index
from .tfr_cells import compact


def times_to_keep(tfr: Any, tmin: Any, tmax: Any, include_tmax: bool) -> Array:
    """Return the indices from the time nearest ``tmin`` to that nearest ``tmax``."""
    times, half = tfr.times, 0.5 / tfr.sfreq
    low = times[0] if tmin is None or tmin == -np.inf else tmin
    high = times[-1] if tmax is None or tmax == np.inf else tmax
    if low > high:
        raise ValueError(f"tmin ({low:g} s) must not be after tmax ({high:g} s).")
    # Just under half a step, so that of two equally near times the inner one is kept.
    near = half * (1 - 1e-6)
    kept = (times > low - near) & (times < high + (near if include_tmax else -near))
    if not kept.any() and include_tmax and times[0] - half <= low <= times[-1] + half:
        kept[np.abs(times - low).argmin()] = True
    if not kept.any():
        raise ValueError(
            f"No time lies from {low:g} to {high:g} s. The times run from "
            f"{times[0]:g} to {times[-1]:g} s, in steps of {2 * half:g} s."
        )
    if low < times[0] - 2 * half or high > times[-1] + 2 * half:
        warn(
            f"{low:g} to {high:g} s is not in time interval {times[0]:g} to "
            f"{times[-1]:g} s, so only the part inside it is kept."
        )
    return np.flatnonzero(kept)


def freqs_to_keep(tfr: Any, fmin: Any, fmax: Any) -> Array:
    """Return the indices of the frequencies from ``fmin`` to ``fmax``."""
    order = tfr.freqs.argsort()
    return np.sort(order[span_index(tfr.freqs[order], fmin, fmax, "freq")])


def rescale_by_valid(tfr: Any, before: Array, valid: Array, mode: str) -> Array:
    """Redo the rows whose baseline has cells that are not valid, and return the mask.

    ``tfr`` holds what MNE made of ``before``. A row whose baseline has no valid cell
    keeps that, and is marked not valid.
    """
    inside = (tfr.times >= tfr.baseline[0]) & (tfr.times <= tfr.baseline[1])
    counts = valid[..., inside].sum(-1)
    for index in np.argwhere((counts > 0) & (counts < inside.sum())):
        rows = tuple(
            slice(None) if size == 1 else k
            for k, size in zip(index, counts.shape, strict=True)
        )
        # The valid part of the baseline goes in front, where MNE's formulas take it.
        level = before[rows][..., inside & valid[tuple(index)]]
        joined, n = np.concatenate([level, before[rows]], -1), level.shape[-1]
        times = np.arange(joined.shape[-1])
        mne.baseline.rescale(joined, times, (0, n - 1), mode, False, verbose=False)
        tfr.data[rows] = joined[..., n:]
    lost = (counts == 0) & valid.any(-1)
    if lost.any():
        freqs = tfr.freqs[lost.reshape(-1, lost.shape[-1]).any(0)]
        warn(
            f"The baseline has no valid cell at {name_list(f'{f:g}' for f in freqs)} "
            "Hz, in some or all channels and epochs, so those rows are marked not "
            "valid. Choose a baseline further from the edges and gaps."
        )
    return compact(valid & (counts > 0)[..., None])
