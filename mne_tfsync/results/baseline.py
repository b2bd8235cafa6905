"""Change from a baseline, from valid cells only."""

from typing import Any

import numpy as np

from ..recording.channels import DIMENSIONLESS
from ..utils import check_option, masked_mean, name_list
from ..utils.typing import Array
from .axes import span_index
from .result import Result

Baseline = tuple[float | None, float | None]

#: MNE's modes, and how each changes the name of the quantity.
MODES = {
    "mean": "{} minus baseline",
    "ratio": "{} / baseline",
    "logratio": "log10({} / baseline)",
    "percent": "{} / baseline − 1",
    "zscore": "{}, z-score",
    "zlogratio": "{}, z-score of the log",
}


def apply_baseline(
    result: Result, baseline: Baseline, mode: str, reference: Result | None = None
) -> None:
    """Rescale a result by its own baseline or that of ``reference``.

    The result gets a new array, so one that it shared is not changed.
    """
    check_option("mode", mode, MODES)
    if "baseline" in result.params:
        raise ValueError(
            "A baseline has been applied already, and a second would not mean what it "
            "says. Apply each baseline to its own copy() of the original."
        )
    if result.times is None:
        raise ValueError(
            "A baseline needs a time axis. Compute the result with frame=."
        )
    if np.shape(np.array(baseline, object)) != (2,):
        raise ValueError(
            "baseline must be (start, end) in seconds, where None is the first or last "
            f"time, not {baseline!r}."
        )
    source = reference or result
    columns = span_index(source.times, *baseline, "time")
    values = source.data[..., columns].astype(np.float64)
    valid = np.broadcast_to(source.valid, source.shape)[..., columns]
    _check_valid(source, valid, baseline)
    with np.errstate(divide="ignore", invalid="ignore"):
        data = _rescale(result.data, values, valid, mode)
    result.data = np.where(np.isfinite(data), data, np.nan).astype(result.data.dtype)
    result.quantity = MODES[mode].format(result.quantity)
    result._unit = result._unit if mode == "mean" else DIMENSIONLESS
    result._signed = mode != "ratio"
    span = [float(time) for time in source.times[columns[[0, -1]]]]
    result.params = result.params | {"baseline": span, "baseline_mode": mode}


def _rescale(data: Array, values: Array, valid: Array, mode: str) -> Array:
    level = masked_mean(values, -1, valid)[..., None]
    if mode in ("mean", "zscore"):
        return (data - level) / (_sd(values, valid) if mode == "zscore" else 1)
    if mode in ("ratio", "percent"):
        return data / level - (mode == "percent")
    spread = _sd(np.log10(values / level), valid) if mode == "zlogratio" else 1
    return np.log10(data / level) / spread


def _sd(values: Array, valid: Array) -> Array:
    centred = values - masked_mean(values, -1, valid)[..., None]
    return np.sqrt(masked_mean(centred**2, -1, valid))[..., None]


def _check_valid(source: Any, valid: Array, baseline: Baseline) -> None:
    has_valid = valid.any(
        tuple(k for k, dim in enumerate(source.dims) if dim != "freq")
    )
    if has_valid.all():
        return
    where, advice = "", "Choose a baseline outside the gaps."
    if has_valid.ndim:
        where = f" at {name_list(f'{freq:g}' for freq in source.freqs[~has_valid])} Hz"
        row = np.broadcast_to(source.valid, source.shape)[..., has_valid.argmin(), :]
        times = source.times[row.reshape(-1, row.shape[-1]).any(0)]
        advice = "Use fewer cycles, higher frequencies or longer epochs."
        if times.size:
            advice += f" The lowest is valid from {times[0]:.3g} to {times[-1]:.3g} s."
    raise ValueError(f"The baseline {baseline} has no valid cell{where}. {advice}")
