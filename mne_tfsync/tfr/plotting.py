"""Figures of MNE's time-frequency containers that know what they hold."""

from typing import Any

import numpy as np

from ..recording.channels import DIMENSIONLESS, to_display
from ..recording.reader import Recording
from ..results.baseline import Baseline, apply_baseline
from ..results.plots import collapse, draw_result, picked
from ..results.reductions import without_axis
from ..results.result import Result
from ..results.tfr import as_result
from ..utils import check_option, fill_docstring, masked_mean
from ..utils.typing import Picks
from ..viz.figures import Limits, finish, get_axes, with_unit
from ..viz.waterfall import draw_waterfall


@fill_docstring
def plot_tfr(
    tfr: Any,
    picks: Picks = None,
    *,
    kind: str = "map",
    signal: Any = None,
    baseline: Baseline | None = None,
    mode: str = "mean",
    strict: bool = False,
    dB: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    vlim: Limits = (None, None),
    cmap: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw a time-frequency result with its unit, its gaps and its edges.

    Edge cells are shaded and do not set the colour scale, gaps are grey, and
    log-spaced frequencies get a log axis.

    Parameters
    ----------
    tfr : mne.time_frequency.RawTFR | EpochsTFR | AverageTFR
        The result, fresh or read from a file. Epochs are averaged, and complex values
        are drawn as their magnitude.
    picks : str | list | None
        The channels, whose mean is drawn. None is all of the first sensor type.
    kind : "map" | "contour" | "waterfall"
        Pseudocolour, filled contours, or a compressed spectral array with hidden
        lines removed.
    signal : mne.io.Raw | mne.Epochs | mne.Evoked | None
        Data to draw above the map, averaged over the same channels and over epochs.
    baseline : tuple | None
        The start and end in seconds of a baseline, whose valid cells are used. It is
        applied to each channel before their mean.
    mode : str
        The kind of baseline, as in :meth:`Activity.apply_baseline`.
    strict : bool
        Whether to leave out cells that reach past the baseline's end, as there.
    dB : bool
        Whether to draw decibels.
    tmin, tmax, fmin, fmax : float | None
        The times (s) and frequencies (Hz) to draw.
    {colours}
    {figure}

    Examples
    --------
    >>> import numpy as np, mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_bursts(rng=0)
    >>> tfr = tfs.compute_tfr(raw, np.geomspace(2, 30, 30), n_cycles=5)
    >>> figure = tfs.plot_tfr(tfr, "O1", signal=raw, show=False)
    """
    check_option("kind", kind, ("map", "contour", "waterfall"))
    if signal is not None and kind == "waterfall":
        raise ValueError("A waterfall has no time axis to share. Leave out signal.")
    view = picked(as_result(tfr), picks).crop(fmin=fmin, fmax=fmax)
    if view._unit == "rad" and max(view.shape[:-2]) > 1:
        raise ValueError(
            "Phases cannot be averaged for a map. Pick one channel, and one epoch."
        )
    if np.iscomplexobj(view.data):
        view.data, view.quantity = np.abs(view.data), "Amplitude"
    is_power = "²" in view._unit or "power" in view.quantity.lower()
    if baseline is not None:
        # Each channel against its own baseline, or the largest would rule the mean.
        view = without_axis(view, "epoch") if "epoch" in view.dims else view
        apply_baseline(view, baseline, mode, strict=strict)
    view = collapse(view).crop(tmin, tmax)
    if dB:
        _to_decibels(view, is_power)
    trace = None if signal is None else _trace(signal, view)
    options = {} if trace is None else {"sharex": True, "height_ratios": (1, 3)}
    n_rows = 1 if trace is None else 2
    figure, axes = get_axes(
        axes, n_rows, 1, (7.0, 4.0 if trace is None else 2.6), **options
    )
    if kind == "waterfall":
        values, unit = to_display(view.data, view._unit, view.info)
        draw_waterfall(
            axes[0], view.times, view.freqs, values, with_unit(view.quantity, unit)
        )
    else:
        cmap = cmap or ("twilight" if view._unit == "rad" else None)
        draw_result(view, axes[-1], None, vlim, cmap, contour=kind == "contour")
    axes[-1].set_title("")
    axes[0].set_title(view._title)
    if trace is not None:
        axes[0].plot(*trace[:2], color="black", linewidth=0.7)
        axes[0].set(ylabel=with_unit("Signal", trace[2]), xlim=axes[1].get_xlim())
    return finish(figure, show)


def _to_decibels(view: Result, is_power: bool) -> None:
    values, unit = to_display(view.data, view._unit, view.info)
    if (values < 0).any():
        raise ValueError(
            "dB needs values that are not negative. Use mode='ratio' with it."
        )
    view.data = (10 if is_power else 20) * np.log10(
        np.where(values > 0, values, np.nan)
    )
    view._signed = view._unit == DIMENSIONLESS and "baseline" in view.params
    view._unit = f"dB re 1 {unit}" if unit else "dB"


def _trace(signal: Any, view: Result) -> tuple[Any, Any, str]:
    """Return the times, the mean signal and its unit."""
    accept = ("Raw", "Epochs", "Evoked")
    recording = Recording(signal, view.ch_names, view.times[0], view.times[-1], accept)
    total = np.zeros(recording.stop - recording.start)
    for trials, start, stop in recording.blocks(recording.start, recording.stop):
        data = recording.read(trials, slice(None), start, stop)
        total[start - recording.start : stop - recording.start] += masked_mean(
            data, 1
        ).sum(0)
    times = recording.time_of(np.arange(recording.start, recording.stop))
    return times, *to_display(total / recording.n_trials, "{}", recording.info)
