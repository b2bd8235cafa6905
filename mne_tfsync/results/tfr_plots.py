"""MNE's own plots, for containers with NaN in them."""

import inspect
from typing import Any

import numpy as np

from ..utils import masked_mean, name_list, warn
from ..utils.typing import Array


def plot_around_gaps(tfr: Any, name: str, args: Any, kwargs: Any) -> Any:
    """Call a plot of a plain container that is ours to change, with its NaN masked."""
    plot, gaps = getattr(tfr, name), ~np.isfinite(tfr.data)
    if not gaps.any():
        return plot(*args, **kwargs)
    options = inspect.signature(plot).bind(*args, **kwargs).arguments
    if name == "plot_topomap":
        limits = [options.get(key) for key in ("tmin", "tmax", "fmin", "fmax")]
        _leave_out_empty(tfr, gaps, [limits], options)
    elif name == "plot_joint":
        if options.get("timefreqs") is None:
            options["timefreqs"] = [_peak(tfr, gaps, options)]
        _leave_out_empty(tfr, gaps, _windows(tfr, options["timefreqs"]), options)
    # MNE's means and colour limits skip masked cells, and Matplotlib leaves them blank.
    tfr.data = np.ma.masked_array(np.where(gaps, 1, tfr.data), gaps)
    with np.errstate(divide="ignore", invalid="ignore"):
        return plot(**options)


def _between(values: Array, low: float | None, high: float | None) -> Array:
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    return (values >= low) & (values <= high)


def _inside(tfr: Any, limits: list[Any]) -> Array:
    return _between(tfr.freqs, *limits[2:])[:, None] & _between(tfr.times, *limits[:2])


def _peak(tfr: Any, gaps: Array, options: dict[str, Any]) -> tuple[float, float]:
    """Return the time and frequency of the largest mean where most channels are."""
    limits = [options.get(key) for key in ("tmin", "tmax", "fmin", "fmax")]
    counts = (~gaps).sum(0) * _inside(tfr, limits)
    size = np.nan_to_num(masked_mean(np.abs(tfr.data), 0))
    row, column = np.unravel_index(
        np.where(counts == counts.max(), size, -1).argmax(), size.shape
    )
    return tfr.times[column], tfr.freqs[row]


def _windows(tfr: Any, timefreqs: Any) -> list[list[float]]:
    """Return the limits of each head of ``plot_joint``."""
    if not isinstance(timefreqs, dict):
        timefreqs = {tuple(x): (0, 0) for x in np.reshape(timefreqs, (-1, 2))}
    windows = []
    for centres, widths in timefreqs.items():
        limits = []
        for axis, at, width in zip(
            (tfr.times, tfr.freqs), centres, widths, strict=True
        ):
            at = at if width else axis[np.abs(axis - at).argmin()]
            limits += [at - width / 2, at + width / 2]
        windows.append(limits)
    return windows


def _leave_out_empty(
    tfr: Any, gaps: Array, windows: list[list[Any]], options: dict[str, Any]
) -> None:
    """Mark as bad the channels that have no value for some head."""
    empty = np.zeros(len(gaps), bool)
    for limits in windows:
        if (inside := _inside(tfr, limits)).any():  # or else MNE says what is wrong
            empty |= gaps[:, inside].all(1)
    good = ~np.isin(tfr.ch_names, tfr.info["bads"])
    if not (names := np.array(tfr.ch_names)[empty & good].tolist()):
        return
    if empty[good].all():
        raise ValueError(
            "No channel has a value at the times and frequencies of this head map, "
            "since they lie in a gap. Choose times outside it; plot_tfr shows where."
        )
    warn(f"{name_list(names)}: only NaN at these times, so left out of the head map.")
    tfr.info["bads"] = [*tfr.info["bads"], *names]
    if np.shape(options.get("mask", ()))[:1] == (good.sum(),):
        options["mask"] = np.asarray(options["mask"])[~empty[good]]
