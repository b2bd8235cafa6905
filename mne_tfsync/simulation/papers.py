"""The test signals of Lee and Yoo (2013) and of Kim (2012)."""

import mne
import numpy as np

from ..recording.positions import site_position
from ..recording.sites import OLD_NAMES
from ..utils import check_count, check_fits, check_number, keeps_log_level
from ..utils.typing import Seed
from .parts import (
    TEN_TWENTY,
    bell,
    check_rate,
    check_size,
    make_epochs,
    make_generator,
    make_info,
    make_times,
)

# Each signal's frequencies and their phases. None is drawn anew in each epoch.
_COUPLED: dict[str, dict[int, float | None]] = {
    "Fz": {
        2: None,
        6: np.pi / 4,
        10: np.pi / 3,
        16: np.pi / 4 + np.pi / 3,
        20: None,
        40: None,
    },
    "Pz": {2: None, 6: np.pi / 3, 10: np.pi / 2, 20: None, 40: None},
}


@keeps_log_level
def simulate_coupled_signals(
    *,
    n_epochs: int = 144,
    n_times: int = 1024,
    sfreq: float = 1000.0,
    amplitude: float = 1e-5,
    snr_db: float | None = None,
    rng: Seed = None,
) -> mne.EpochsArray:
    """Simulate two signals with known coherence and bicoherence.

    Each is a sum of cosines, from Lee and Yoo (2013), "Spatio-spectral coherence
    analysis of ERP signals for attentional visual stimulus". Fz holds 2, 6, 10, 16, 20
    and 40 Hz, with phases π/4, π/3 and their sum at 6, 10 and 16 Hz. Pz holds 2, 6, 10,
    20 and 40 Hz, with π/3 and π/2 at 6 and 10 Hz. All other phases are random in each
    epoch. So the two are coherent at 6 and 10 Hz, and Fz is bicoherent at (6, 10) Hz.

    Parameters
    ----------
    n_epochs : int
        The number of epochs.
    n_times : int
        The samples in each epoch, from time 0.
    sfreq : float
        The sampling rate in Hz.
    amplitude : float
        The amplitude of each cosine, in volts.
    snr_db : float | None
        Each channel's power over that of added white noise, in dB. None adds no noise.
    rng : int | numpy.random.Generator | None
        The seed or source of randomness.

    Returns
    -------
    mne.Epochs
        The channels Fz and Pz.

    Examples
    --------
    >>> from mne_tfsync.simulation import simulate_coupled_signals
    >>> simulate_coupled_signals(rng=0).get_data().shape
    (144, 2, 1024)
    """
    shape = (check_count("n_epochs", n_epochs), 2, check_count("n_times", n_times, 2))
    sfreq, amplitude = check_rate(sfreq, 40), check_size("amplitude", amplitude)
    noise = 0 if snr_db is None else 10 ** (-check_number("snr_db", snr_db) / 20)
    check_fits(shape, 8, "a lower n_epochs or n_times")
    random, times = make_generator(rng), np.arange(shape[2]) / sfreq
    data = np.zeros(shape)
    for channel, phases in enumerate(_COUPLED.values()):
        for freq, fixed in phases.items():
            drawn = random.uniform(0, 2 * np.pi, (shape[0], 1))
            phase = drawn if fixed is None else fixed
            data[:, channel] += np.cos(2 * np.pi * freq * times + phase)
    if noise:
        rms = np.sqrt([[len(phases) / 2] for phases in _COUPLED.values()])
        data += noise * rms * random.standard_normal(shape)
    return make_epochs(amplitude * data, make_info(list(_COUPLED), sfreq), 0.0)


@keeps_log_level
def simulate_bursts(
    *,
    duration: float = 5.0,
    sfreq: float = 250.0,
    delta: float = 2e-5,
    alpha: float = 1e-5,
    noise: float = 5e-6,
    rng: Seed = None,
) -> mne.io.RawArray:
    """Simulate a delta and an alpha burst, each reversed at a few electrodes.

    From Kim (2012), "An introduction to quantitative analyses of sleep EEG via a
    wavelet method". Each channel is white noise plus ::

        delta · sin(2π·3t + φ) · exp(−(t − 2)² / 2)
        + g · alpha · sin(2π·10.5t + ψ) · exp(−(t − 4)² / 6)

    φ is π at Fp1, T3 and C4, ψ is π at Pz, and both are 0 elsewhere. The gain g falls
    from 1 at the back of the head to 0.4 at the front, so alpha is most coherent at the
    back. Phase synchrony finds the four reversed electrodes; coherence cannot.

    Parameters
    ----------
    duration : float
        The length in seconds. The bursts stay at 2 and 4 s.
    sfreq : float
        The sampling rate in Hz.
    delta, alpha : float
        The peak amplitudes of the bursts, in volts.
    noise : float
        The standard deviation of the noise, in volts.
    rng : int | numpy.random.Generator | None
        The seed or source of randomness.

    Returns
    -------
    mne.io.Raw
        The 19 channels of the 10-20 system, with the paper's names T3, T4, T5 and T6.

    Examples
    --------
    >>> from mne_tfsync.simulation import simulate_bursts
    >>> simulate_bursts(rng=0).get_data().shape
    (19, 1250)
    """
    sfreq, noise = check_rate(sfreq, 10.5), check_size("noise", noise)
    delta, alpha = check_size("delta", delta), check_size("alpha", alpha)
    old = {new: old for old, new in OLD_NAMES.items()}
    names = [old.get(name, name) for name in TEN_TWENTY]
    times = make_times(duration, sfreq, len(names))
    forward = np.array([site_position(name)[1] for name in names])
    gain = np.interp(forward, [forward.min(), forward.max()], [1.0, 0.4])
    data = noise * make_generator(rng).standard_normal((len(names), len(times)))
    data += np.outer(
        np.where(np.isin(names, ["Fp1", "T3", "C4"]), -delta, delta),
        np.sin(2 * np.pi * 3 * times) * bell(times, 2, 1),
    )
    data += np.outer(
        np.where(np.isin(names, ["Pz"]), -alpha, alpha) * gain,
        np.sin(2 * np.pi * 10.5 * times) * bell(times, 4, np.sqrt(3)),
    )
    return mne.io.RawArray(data, make_info(names, sfreq), verbose=False)
