"""Coherence from Fourier segments."""

from typing import Any

import numpy as np

from ..estimators.coherence import (
    SegmentBlock,
    count_shifts,
    frame_values,
    reorder_test,
)
from ..estimators.fourier_plan import FourierPlan
from ..kernels.measures import COHERENCE_METHODS, MEASURES
from ..utils import Workers, check_count, check_option, draw_seed, verbose
from ..utils.typing import Picks, Seed, Verbose, Window
from .common import allocate, make_connectivity, per_row, read_pairs, start_test
from .result import Connectivity


@verbose
def compute_coherence(
    inst: Any,
    *,
    method: str = "coh",
    frame: float | None = None,
    step: float | None = None,
    snr_db: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    segment: float | None = None,
    overlap: float = 0.5,
    window: Window = "hann",
    n_fft: int | None = None,
    pairs: Any = None,
    n_surrogates: int = 0,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Connectivity:
    """Compute Fourier coherence between pairs of channels, whole or in frames.

    With X and Y the coefficients of a segment, and ⟨·⟩ the mean over the segments of
    all epochs, coherency is ``⟨X·conj(Y)⟩ / √(⟨|X|²⟩⟨|Y|²⟩)``. On clean data ``"msc"``
    equals :func:`scipy.signal.coherence`. After Lee and Yoo, *Spatio-spectral coherence
    analysis of ERP signals for attentional visual stimulus*.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data. Each mean needs at least two segments.
    method : "coh" | "msc" | "cohy" | "imcoh"
        The magnitude of coherency, its square, itself, or its imaginary part, which
        is positive when the first channel leads.
    {frames}
    {snr_db}
    {fmin_fmax}
    {fourier}
    {pairs}
    n_surrogates : int
        How many surrogates to test against; 0 for no test. On Epochs, the second
        channel's trials are shuffled, and the null is that any likeness comes from each
        channel following the stimulus. On a Raw, its segments are shifted round,
        and the null is that the channels are independent. N segments allow only N − 1
        shifts, and no more are used.
    {picks}
    {window}
    {rng}
    {run}

    Returns
    -------
    Connectivity
        Pair × freq, and × time if there are frames. A frame with fewer than two clean
        segments is NaN.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    >>> msc = tfs.compute_coherence(epochs, method="msc", fmax=45, snr_db=10, rng=0)
    >>> round(msc.threshold(0.05), 4)
    0.0207
    >>> bool(msc.crop(fmin=9.5, fmax=10.5).data.max() > 0.98)
    True
    """
    measure = MEASURES[check_option("method", method, COHERENCE_METHODS)]
    n_surrogates, seed = check_count("n_surrogates", n_surrogates, 0), draw_seed(rng)
    recording, index = read_pairs(inst, picks, pairs, tmin, tmax)
    plan = FourierPlan(
        recording, fmin, fmax, segment, overlap, window, n_fft, dtype, frame, step
    )
    plan.check_count(recording.n_trials * plan.starts.shape[1], 2)
    shape = (index.shape[1], len(plan.freqs), len(plan.times))
    remedies = "pairs, picks, fmax, a longer step or dtype='float32'"
    data = allocate(shape, plan.dtype, measure, n_surrogates, remedies)
    with Workers(
        n_jobs, measure.label, len(data) * (2 if n_surrogates else 1)
    ) as workers:
        survey = plan.find_gaps(workers, snr_db, seed)
        blocks = [
            SegmentBlock(rows, channels, local, plan.used(survey, channels))
            for rows, channels, local in survey.pair_groups(index)
        ]
        n = per_row(len(data), [(block.rows, block.counts[None]) for block in blocks])
        plan.check_count(n.max(), 2)
        tested = [block for block in blocks if block.counts.max() > 1]
        n_draws = min(
            n_surrogates, *(count_shifts(plan, block.used) for block in tested)
        )
        test = start_test(shape, int(n_draws), seed)
        for block in blocks:
            for frames, values in frame_values(plan, survey, block, measure, workers):
                data[block.rows, :, frames] = values.transpose(2, 0, 1)
            if test and block.counts.max() > 1:
                reorder_test(plan, survey, block, measure, workers, test)
    counts = [(b.rows, plan.segmenter.effective_count(b.used, 2)[None]) for b in blocks]
    effective = np.where(n > 1, per_row(len(data), counts), np.nan)
    arrays = {
        "valid": n > 1,
        "chance": measure.chance(effective, n),
        "n_observations": n,
        "n_effective": effective,
    }
    if not plan.framed:
        data, arrays = (
            data[..., 0],
            {name: array[..., 0] for name, array in arrays.items()},
        )
    params = {
        "function": "compute_coherence",
        "method": method,
        "frame": frame,
        "step": step,
        "snr_db": snr_db,
        "n_surrogates": n_surrogates,
        "rng": seed if test or snr_db is not None else None,
    }
    dims = ("pair", "freq", "time")[: data.ndim]
    return make_connectivity(data, plan, index, dims, measure, params, arrays, test)
