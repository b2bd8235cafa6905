"""The wavelet transform of Raw, Epochs and Evoked."""

from typing import Any

from ..engine.single_trials import OUTPUTS, single_trials
from ..engine.tiles import Tiling
from ..recording.probe import warn_of_wrong_unit
from ..recording.reader import Recording
from ..results.tfr import describe_edges, tfr_like
from ..transforms.morlet import SCALINGS, Morlet
from ..utils import Workers, check_fits, check_option, verbose
from ..utils.typing import Numbers, Picks, Verbose

_POWER_UNITS = {"amplitude": "{}²", "energy": "{}²·s", "density": "{}²/Hz", "mne": "AU"}


def unit_of(output: str, scaling: str) -> str:
    """Return the template of an output's unit."""
    if output == "phase":
        return "rad"
    return (_POWER_UNITS if output == "power" else SCALINGS)[scaling]


@verbose
def compute_tfr(
    inst: Any,
    freqs: Numbers,
    *,
    n_cycles: Numbers = 7.0,
    output: str = "power",
    scaling: str = "amplitude",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Any:
    """Compute the Morlet wavelet transform, in physical units.

    The coefficients are c(t, f) = (x ∗ ψ)(t), where ψ is MNE's zero-mean Morlet with
    σ = ``n_cycles`` / 2πf. An epoch or clean stretch is centred on zero, and taken
    to be zero beyond its ends. After Min, *Spectral analysis of brain oscillatory
    activity*.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The data.
    {freqs}
    {n_cycles}
    output : "power" | "amplitude" | "phase" | "complex"
        ``|c|²``, ``|c|``, the angle of c in radians, or c itself.
    {scaling}
    {picks}
    {wavelet_window}
    {run}

    Returns
    -------
    mne.time_frequency.RawTFR | EpochsTFR | AverageTFR
        The class that matches ``inst``, with NaN inside gaps. Cells near an edge keep
        their values: :func:`valid_cells` marks them and :func:`plot_tfr` shades them.

    Examples
    --------
    >>> import mne, numpy as np, mne_tfsync as tfs
    >>> cosine = 10e-6 * np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> info = mne.create_info(["Oz"], 250, "eeg")
    >>> raw = mne.io.RawArray([cosine], info, verbose=False)
    >>> tfr = tfs.compute_tfr(raw, 10, output="amplitude")
    >>> print(f"{tfr.data[0, 0, 500] * 1e6:.3f} µV")
    10.000 µV
    """
    check_option("output", output, OUTPUTS)
    recording = Recording(inst, picks, tmin, tmax, ("Raw", "Epochs", "Evoked"))
    tiling = Tiling(
        recording, Morlet(recording.sfreq, freqs, n_cycles, scaling), decim, dtype
    )
    check_fits(
        (recording.n_trials, recording.n_channels, len(tiling.freqs), len(tiling.grid)),
        tiling.dtype.itemsize * (2 if output == "complex" else 1),
        "decim, picks, tmin and tmax, fewer freqs or dtype='float32'",
    )
    with Workers(n_jobs, "Wavelets") as workers:
        gaps = tiling.find_gaps(workers)
        if output != "phase":
            warn_of_wrong_unit(recording)
        data = single_trials(tiling, gaps, output, workers)
    groups = [
        clean for own in gaps.channel_groups() for clean in gaps.clean_groups(own)
    ]
    note = {
        "quantity": "Coefficient" if output == "complex" else output.capitalize(),
        "unit": unit_of(output, scaling),
        "params": {"function": "compute_tfr", "output": output, "scaling": scaling}
        | tiling.params,
    } | describe_edges(recording, groups, tiling.transform)
    return tfr_like(
        inst, recording, data, tiling.times, tiling.freqs, tiling.sfreq, note, "morlet"
    )
