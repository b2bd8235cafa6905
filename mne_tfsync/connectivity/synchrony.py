"""Local and global synchrony over the scalp."""

import itertools
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..estimators.coefficients import single_trials
from ..estimators.coherence import SegmentBlock, frame_values
from ..estimators.fourier_plan import FourierPlan
from ..estimators.wavelet_plan import WaveletPlan
from ..kernels.measures import MEASURES
from ..recording.channels import at_rate, main_channels, pick_channels
from ..recording.positions import map_channels, with_positions
from ..recording.reader import Recording, check_inst
from ..results.tfr import describe_edges, valid_from_note
from ..utils import (
    CACHE_BYTES,
    Workers,
    check_fits,
    check_freqs,
    check_number,
    check_option,
    chunks,
    verbose,
)
from ..utils.typing import Array, Numbers, Picks, Verbose, Window
from . import scalp
from .synchrony_result import Synchrony

_ACCEPT = ("Raw", "Epochs", "Evoked")
_SEGMENT = 1.0  # seconds: the paper's 256 samples at 250 Hz


@verbose
def compute_synchrony(
    inst: Any,
    freqs: Numbers,
    *,
    method: str = "phase",
    r0: float = 0.086,
    n_cycles: Numbers = 7.0,
    frame: float | None = None,
    step: float | None = None,
    segment: float | None = None,
    overlap: float = 0.5,
    window: Window = "hamming",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Synchrony:
    """Compute how closely each electrode moves with its neighbours.

    Neighbours have the weights w = exp(−r/r₀), by their straight distance r. Local
    phase synchrony is 1 − Σw·d / Σw, where d is the circular distance between two
    wavelet phases over π: 1 in phase, 0.5 at chance and 0 in antiphase. Local coherence
    is Σw·MSC / Σw, which cannot tell in phase from antiphase. After Kim, *An
    introduction to quantitative analyses of sleep EEG via a wavelet method*.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The data. Only placed channels of one sensor type are used, EEG if there is any.
    {freqs}
    method : "phase" | "coherence"
        From wavelet phases, for each epoch; or from Fourier segments, pooled over
        epochs and evaluated at exactly ``freqs``.
    r0 : float
        The range of the weights in metres. ``np.inf`` weights all channels alike, and
        needs no positions.
    n_cycles : float | array-like
        For ``"phase"``, the wavelet's cycles.
    frame, step : float | None
        For ``"coherence"``, the seconds in each time point and between them. Without a
        frame, the whole span is one time point.
    segment : float | None
        For ``"coherence"``, the seconds in one FFT. None is 1 s, or the frame if that
        is shorter.
    overlap : float
        For ``"coherence"``, the fraction by which segments overlap.
    window : str | tuple | array
        For ``"coherence"``, the segments' window.
    {picks}
    tmin, tmax : float | None
        The first and last time in seconds.
    decim : int
        For ``"phase"``, keep every so many samples.
    {run}

    Returns
    -------
    Synchrony
        The local values, their global mean and the order parameter.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_bursts(rng=0)
    >>> delta = tfs.compute_synchrony(raw, 3, n_cycles=5, tmin=1.5, tmax=2.5)
    >>> local = delta.average().data[:, 0]
    >>> sorted(name for name, value in zip(delta.ch_names, local) if value < 0.3)
    ['C4', 'Fp1', 'T3']
    """
    by_phase = check_option("method", method, ("phase", "coherence")) == "phase"
    foreign = (
        {"frame": frame, "step": step, "segment": segment}
        if by_phase
        else {"decim": None if decim == 1 else decim}
    )
    if given := [name for name, value in foreign.items() if value is not None]:
        raise ValueError(
            f"{given[0]} does not apply to method={method!r}. Phase takes n_cycles and "
            "decim; coherence takes frame, step and segment."
        )
    recording = Recording(inst, _neighbours(inst, picks, r0), tmin, tmax, _ACCEPT)
    positions = np.array([channel["loc"][:3] for channel in recording.info["chs"]])
    weights = scalp.distance_weights(positions, r0)
    params = {"function": "compute_synchrony", "method": method, "r0": r0}
    plan: Any
    if by_phase:
        plan = WaveletPlan(recording, freqs, n_cycles, decim, dtype)
        params |= plan.params
    else:
        span = (recording.stop - recording.start) / recording.sfreq
        segment = min(_SEGMENT, frame or span) if segment is None else segment
        plan = FourierPlan(
            recording, None, None, segment, overlap, window, None, dtype, frame, step
        )
        plan.bins = plan.freqs = check_freqs(freqs, recording.sfreq)
        plan.check_count(recording.n_trials * plan.starts.shape[1], 2)
        params |= {"freqs": plan.freqs.tolist(), "frame": frame, "step": step}
        params |= {
            k: v for k, v in plan.params.items() if k not in ("fmin", "fmax", "n_fft")
        }
    shape = (recording.n_channels, len(plan.freqs), len(plan.times))
    remedies = f"{'decim' if by_phase else 'a longer step'}, picks or fewer freqs"
    check_fits(
        (recording.n_trials, *shape) if by_phase else shape,
        2 * plan.dtype.itemsize,
        remedies,
    )
    work = 3 if by_phase else shape[0] * (shape[0] - 1) / 2
    with Workers(n_jobs, "Synchrony", work) as workers:
        local, arrays, edges = (_by_phase if by_phase else _by_coherence)(
            plan, weights, workers
        )
    per_epoch = by_phase and recording.kind == "Epochs"
    if not per_epoch:
        local, arrays = local[0], {name: array[0] for name, array in arrays.items()}
    if by_phase:
        selection = recording.trials.selection if recording.trials else None
        arrays["valid"] = valid_from_note(
            edges, recording.names, plan.freqs, plan.times, selection
        )
    return Synchrony(
        local,
        at_rate(recording.info, plan.sfreq),
        ("epoch", "channel", "freq", "time")[not per_epoch :],
        axes={"freq": plan.freqs, "time": plan.times},
        quantity="Phase synchrony" if by_phase else "Coherence (MSC)",
        params=params,
        trials=recording.trials,
        **arrays,
        edges=edges,
        from_raw=recording.kind == "Raw",
    )


def _neighbours(inst: Any, picks: Picks, r0: float) -> Array:
    """Return the picked channels that can take part."""
    check_inst(inst, _ACCEPT)
    channels = pick_channels(inst.info, picks)
    info = mne.pick_info(with_positions(inst.info), channels, verbose=False)
    if r0 != np.inf:
        check_number("r0", r0, 0)
        return channels[map_channels(info)]
    channels = channels[main_channels(info)]
    if len(channels) < 2:
        raise ValueError(
            "Synchrony needs at least two channels of one type, but there is one."
        )
    return channels


def _by_phase(
    plan: WaveletPlan, weights: Array, workers: Workers
) -> tuple[Array, dict[str, Array], dict[str, Any]]:
    survey = plan.find_gaps(workers)
    phases = single_trials(plan, survey, "phase", workers)
    local = np.empty_like(phases)
    n_trials, n_channels = phases.shape[:2]
    order = np.empty((n_trials, 1, *phases.shape[2:]), phases.dtype)
    flat = [array.reshape(*array.shape[:2], -1) for array in (phases, local, order)]

    def fill(task: tuple[int, slice]) -> None:
        trial, cells = task
        block = np.ascontiguousarray(flat[0][trial, :, cells].T)
        found = np.empty_like(block)
        for few in chunks(len(block), CACHE_BYTES / weights.nbytes):
            found[few] = scalp.local_phase_synchrony(block[few], weights)
        flat[1][trial, :, cells], flat[2][trial, 0, cells] = (
            found.T,
            scalp.order_parameter(block),
        )

    workers.map(
        fill, itertools.product(range(n_trials), chunks(flat[0].shape[2], 2048)), 2
    )
    # Every value depends on all its neighbours, so the edges of each are its edges.
    everything = np.arange(n_channels)
    parts = [
        replace(part, channels=everything)
        for part in survey.clean_groups(everything[~survey.dead])
    ]
    edges = describe_edges(plan.recording, parts, plan.freqs, plan.n_cycles)
    chance = np.full((1,) * 4, 0.5)
    return local, {"phases": phases, "order_parameter": order, "chance": chance}, edges


def _by_coherence(
    plan: FourierPlan, weights: Array, workers: Workers
) -> tuple[Array, dict[str, Array], dict[str, Any]]:
    survey, n_channels = plan.find_gaps(workers), len(weights)
    local = np.full(
        (1, n_channels, len(plan.freqs), len(plan.times)), np.nan, plan.dtype
    )
    # All pairs use the same segments, so that all have the same bias.
    channels = np.flatnonzero(~survey.dead)
    used = plan.used(survey, channels)
    count = used.sum((0, 2))
    plan.check_count(count.max(), 2)
    first, second = index = np.array(np.triu_indices(len(channels), 1))
    weights = weights[np.ix_(channels, channels)]
    block = SegmentBlock(np.arange(len(first)), channels, index, used)
    found = frame_values(plan, survey, block, MEASURES["msc"], workers)
    for frames, values in found if len(channels) > 1 else ():
        for row, pairs in enumerate(values):
            matrix = np.zeros((len(pairs), *weights.shape))
            matrix[:, first, second] = matrix[:, second, first] = pairs
            local[0, channels, row, frames] = scalp.local_mean(matrix, weights).T
    chance = np.where(count > 1, 1 / plan.segmenter.effective_count(used, 2), np.nan)
    return local, {"chance": chance[None], "valid": (count > 1)[None]}, {}
