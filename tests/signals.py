"""Small MNE objects for tests."""

import mne
import numpy as np

NAMES = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "F3", "F4", "P3", "P4", "O1", "O2"]


def noise(*shape, seed=0):
    return 1e-5 * np.random.default_rng(seed).standard_normal(shape)


def make_info(n_channels, sfreq, ch_types="eeg"):
    few = n_channels <= len(NAMES)
    return mne.create_info(NAMES[:n_channels] if few else n_channels, sfreq, ch_types)


def make_raw(data, sfreq=100.0, ch_types="eeg", **kwargs):
    info = make_info(len(data), sfreq, ch_types)
    return mne.io.RawArray(np.array(data), info, verbose="error", **kwargs)


def make_epochs(data, sfreq=100.0, ch_types="eeg", **kwargs):
    info = make_info(np.shape(data)[1], sfreq, ch_types)
    return mne.EpochsArray(np.array(data), info, verbose="error", **kwargs)


def pink(*shape, seed=0):
    """Noise whose power falls as 1/f."""
    spectrum = np.fft.rfft(noise(*shape, seed=seed))
    spectrum[..., 1:] /= np.sqrt(np.arange(1, spectrum.shape[-1]))
    return np.fft.irfft(spectrum, shape[-1])


def rhythm(*shape, freq=10.0, width=2.0, sfreq=100.0, seed=1):
    """Narrow-band noise of SD 10 µV, as an analytic signal."""
    spectrum = np.fft.fft(noise(*shape, seed=seed))
    spectrum *= np.exp(-(((np.fft.fftfreq(shape[-1], 1 / sfreq) - freq) / width) ** 2))
    analytic = np.fft.ifft(spectrum)
    return 1e-5 * analytic / analytic.real.std()


def annotate(raw, onset, duration, text="BAD_test", **kwargs):
    """Return a copy with one more annotation, timed as `raw.times`."""
    raw = raw.copy()
    raw.annotations.append(onset + raw.first_time, duration, text, **kwargs)
    return raw
