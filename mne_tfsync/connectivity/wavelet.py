"""Pair measures on wavelet coefficients: phase locking, coherence and phase lag."""

from typing import Any

from ..engine.averages import trials_or_time
from ..engine.driver import Driver
from ..measures.pair_measures import MEASURES
from ..registry import ANALYSES, check_method
from ..transforms.morlet import Morlet
from ..utils import check_option, draw_seed, verbose
from ..utils.typing import Numbers, Picks, Seed, Verbose
from .analysis import PairAnalysis, read_pairs
from .result import Connectivity


def wavelet_analysis(
    name: str,
    inst: Any,
    *,
    freqs: Numbers,
    method: str,
    over: str,
    n_cycles: Numbers,
    smoothing_cycles: float | None,
    pairs: Any,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    decim: int,
    dtype: Any,
) -> PairAnalysis:
    """Check the arguments of the analysis ``name``, and make the three choices."""
    measure = MEASURES[check_method(name, method)]
    check_option("over", over, ("trials", "time"))
    average = trials_or_time(over, smoothing_cycles, decim)
    recording, index = read_pairs(inst, picks, pairs, tmin, tmax)
    transform = Morlet(recording.sfreq, freqs, n_cycles)
    params = {
        "function": ANALYSES[name].function_name,
        "method": method,
        "over": over,
        "smoothing_cycles": smoothing_cycles,
        "n_surrogates": 0,
        "rng": None,
    }
    driver = Driver(recording, index, transform, measure, average, dtype)
    return PairAnalysis(driver, params)


@verbose
def compute_plv(
    inst: Any,
    freqs: Numbers,
    *,
    method: str = "plv",
    over: str = "trials",
    n_cycles: Numbers = 7.0,
    smoothing_cycles: float | None = 10.0,
    pairs: Any = None,
    n_surrogates: int = 0,
    surrogate: str | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Connectivity:
    """Compute the phase-locking value between pairs of channels.

    With S = c₁·conj(c₂) from the two channels' wavelet coefficients, and ⟨·⟩ the mean
    that ``over`` names, PLV = ``|⟨S / |S|⟩|``. After Min, *Spectral analysis of brain
    oscillatory activity*.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The data. A Raw or a single epoch needs ``over="time"``.
    {freqs}
    method : "plv" | "ppc" | "ciplv"
        ``"ppc"`` is (N·PLV² − 1) / (N − 1), which has no bias across N trials.
        ``"ciplv"`` is ``|Im m| / √(1 − (Re m)²)`` with m = ``⟨S / |S|⟩``, which ignores
        locking at zero lag, such as volume conduction makes.
    {over}
    {surrogate}
    {n_cycles}
    {pairs}
    {picks}
    {wavelet_window}
    {rng}
    {run}

    Returns
    -------
    Connectivity
        Pair × freq × time. Over time, Epochs add a leading epoch axis.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    >>> plv = tfs.compute_plv(epochs, [10, 40], n_cycles=7)
    >>> (plv.average("time").data > 3 * plv.chance.max()).tolist()
    [[True, False]]
    """
    analysis = wavelet_analysis(
        "plv",
        inst,
        freqs=freqs,
        method=method,
        over=over,
        n_cycles=n_cycles,
        smoothing_cycles=smoothing_cycles,
        pairs=pairs,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        decim=decim,
        dtype=dtype,
    )
    return analysis.run(n_surrogates, draw_seed(rng), n_jobs, surrogate)


@verbose
def compute_wavelet_coherence(
    inst: Any,
    freqs: Numbers,
    *,
    method: str = "coh",
    over: str = "time",
    n_cycles: Numbers = 7.0,
    smoothing_cycles: float | None = 10.0,
    pairs: Any = None,
    n_surrogates: int = 0,
    surrogate: str | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Connectivity:
    """Compute wavelet coherence between pairs of channels.

    With c₁ and c₂ the two channels' wavelet coefficients, and ⟨·⟩ the mean that
    ``over`` names, coherency is ``⟨c₁·conj(c₂)⟩ / √(⟨|c₁|²⟩⟨|c₂|²⟩)``. After Min,
    *Spectral analysis of brain oscillatory activity*.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The data. A Raw or a single epoch needs ``over="time"``.
    {freqs}
    method : "coh" | "msc" | "cohy" | "imcoh"
        The magnitude of coherency, its square, itself, or its imaginary part, which
        is positive when the first channel leads.
    {over}
    {surrogate}
    {n_cycles}
    {pairs}
    {picks}
    {wavelet_window}
    {rng}
    {run}

    Returns
    -------
    Connectivity
        Pair × freq × time. Over time, Epochs add a leading epoch axis.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(rng=0)
    >>> coherence = tfs.compute_wavelet_coherence(
    ...     raw, [6, 10, 20], pairs=[("O1", "O2")], decim=10
    ... )
    >>> figure = coherence.plot(show=False)
    """
    analysis = wavelet_analysis(
        "wavelet-coherence",
        inst,
        freqs=freqs,
        method=method,
        over=over,
        n_cycles=n_cycles,
        smoothing_cycles=smoothing_cycles,
        pairs=pairs,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        decim=decim,
        dtype=dtype,
    )
    return analysis.run(n_surrogates, draw_seed(rng), n_jobs, surrogate)


@verbose
def compute_phase_lag(
    inst: Any,
    freqs: Numbers,
    *,
    method: str = "wpli",
    over: str = "trials",
    n_cycles: Numbers = 7.0,
    smoothing_cycles: float | None = 10.0,
    pairs: Any = None,
    n_surrogates: int = 0,
    surrogate: str | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Connectivity:
    """Compute phase-lag indices, which ignore coupling at zero lag.

    They use only I = Im(c₁·conj(c₂)), from the two channels' wavelet coefficients, so
    one source that reaches both channels at once does not raise them. ⟨·⟩ is the mean
    that ``over`` names.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The data. A Raw or a single epoch needs ``over="time"``.
    {freqs}
    method : "wpli" | "pli" | "wpli2_debiased" | "dpli"
        ``|⟨I⟩| / ⟨|I|⟩``; ``|⟨sign I⟩|``; or ``(N⟨I⟩² − ⟨I²⟩) / (N⟨|I|⟩² − ⟨I²⟩)`` for
        N observations. The weighted ones are NaN for a channel and its duplicate.
        ``"dpli"`` is the share of observations with I > 0, ties counting as half. It
        is above 0.5 when the first channel leads, and is tested on both sides of 0.5.
    {over}
    {surrogate}
    {n_cycles}
    {pairs}
    {picks}
    {wavelet_window}
    {rng}
    {run}

    Returns
    -------
    Connectivity
        Pair × freq × time. Over time, Epochs add a leading epoch axis.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    >>> wpli = tfs.compute_phase_lag(epochs, [10, 40], n_cycles=7)
    >>> (wpli.average("time").data > 3 * wpli.chance.max()).tolist()
    [[True, False]]
    """
    analysis = wavelet_analysis(
        "phase-lag",
        inst,
        freqs=freqs,
        method=method,
        over=over,
        n_cycles=n_cycles,
        smoothing_cycles=smoothing_cycles,
        pairs=pairs,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        decim=decim,
        dtype=dtype,
    )
    return analysis.run(n_surrogates, draw_seed(rng), n_jobs, surrogate)
