"""Slow, plain versions of the formulas, written apart from the package."""

import mne
import numpy as np
import scipy.signal


def assert_close(actual, expected, tolerance=1e-5):
    """Equal to a share of the largest value, with NaN in the same cells."""
    assert np.shape(actual) == np.shape(expected)
    assert np.isfinite(expected).any()
    largest = np.nanmax(np.abs(expected))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * largest)


def morlet(data, sfreq, freqs, n_cycles):
    """Coefficients in MNE's scaling, as ... × frequency × time."""
    data = data - data.mean(-1, keepdims=True)
    rows = []
    for wavelet in mne.time_frequency.morlet(sfreq, freqs, n_cycles, zero_mean=True):
        full = scipy.signal.fftconvolve(
            data, wavelet.reshape((1,) * (data.ndim - 1) + (-1,))
        )
        rows.append(full[..., len(wavelet) // 2 :][..., : data.shape[-1]])
    return np.stack(rows, -2)


def pair_measure(method, a, b, mean, n):
    """A measure from two channels' coefficients, with `mean` over `n` observations."""
    cross = a * b.conj()
    unit, lag = mean(cross / np.abs(cross)), cross.imag
    cohy = mean(cross) / np.sqrt(mean(np.abs(a) ** 2) * mean(np.abs(b) ** 2))
    squares = n * mean(lag**2)
    return {
        "plv": np.abs(unit),
        "ppc": (n * np.abs(unit) ** 2 - 1) / (n - 1),
        "ciplv": np.abs(unit.imag) / np.sqrt(1 - unit.real**2),
        "cohy": cohy,
        "coh": np.abs(cohy),
        "msc": np.abs(cohy) ** 2,
        "imcoh": cohy.imag,
        "pli": np.abs(mean(np.sign(lag))),
        "dpli": mean(np.heaviside(lag, 0.5)),
        "wpli": np.abs(mean(lag)) / mean(np.abs(lag)),
        "wpli2_debiased": ((n * mean(lag)) ** 2 - squares)
        / ((n * mean(np.abs(lag))) ** 2 - squares),
    }[method]


def boxcar(values, half):
    return np.array(
        [values[max(0, k - half) : k + half + 1].mean() for k in range(len(values))]
    )


def segment_spectra(signal, length, hop, window="hann", n_fft=None):
    starts = range(0, len(signal) - length + 1, hop)
    pieces = np.array([signal[k : k + length] for k in starts])
    pieces = pieces - pieces.mean(1, keepdims=True)
    return np.fft.rfft(pieces * scipy.signal.get_window(window, length), n_fft)


def bicoherence(spectra, f1, f2, norm):
    x1, x2, x3 = spectra[:, f1], spectra[:, f2], spectra[:, f1 + f2]
    a, b, c = np.abs(x1), np.abs(x2), np.abs(x3)
    divisor = {
        "kim-powers": np.mean((a * b) ** 2) * np.mean(c**2),
        "power": np.mean(a**2) * np.mean(b**2) * np.mean(c**2),
        "threenorm": (np.mean(a**3) * np.mean(b**3) * np.mean(c**3)) ** (2 / 3),
        "magnitude": np.mean(a * b * c) ** 2,
    }[norm]
    return np.abs(np.mean(x1 * x2 * x3.conj())) ** 2 / divisor
