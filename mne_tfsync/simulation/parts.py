"""What the simulations are built from: caps, scalp maps, envelopes and noise."""

from collections.abc import Sequence

import mne
import numpy as np
from scipy import fft

from ..recording.positions import site_position, with_positions
from ..utils import check_count, check_fits, check_number, draw_seed
from ..utils.typing import Array, Seed

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8"),
    *("P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)


def make_generator(rng: Seed) -> np.random.Generator:
    """Return the generator for any ``rng`` that the package accepts."""
    return np.random.default_rng(draw_seed(rng))


def make_info(names: Sequence[str], sfreq: float) -> mne.Info:
    """Return the Info of EEG channels at their 10-05 sites."""
    return with_positions(mne.create_info(list(names), sfreq, "eeg"))


def make_epochs(data: Array, info: mne.Info, tmin: float) -> mne.EpochsArray:
    """Return trials that follow each other, with one event named "stimulus"."""
    count, _, length = data.shape
    events = np.zeros((count, 3), int)
    events[:, 0] = np.arange(count) * length + max(0, round(-tmin * info["sfreq"]))
    events[:, 2] = 1
    return mne.EpochsArray(data, info, events, tmin, {"stimulus": 1}, verbose=False)


def check_rate(sfreq: float, highest: float) -> float:
    """Return the sampling rate, if it can carry the highest simulated frequency."""
    if check_number("sfreq", sfreq, 0) <= 2 * highest:
        raise ValueError(
            f"The signal reaches {highest:g} Hz, so sfreq must be above "
            f"{2 * highest:g} Hz, not {sfreq:g}."
        )
    return float(sfreq)


def check_size(name: str, value: float) -> float:
    """Return an amplitude or exponent, which may be zero but not negative."""
    if check_number(name, value) < 0:
        raise ValueError(f"{name} must be 0 or more, not {value!r}.")
    return float(value)


def make_times(duration: float, sfreq: float, n_rows: int) -> Array:
    """Return the sample times of so many signals, if they fit in memory."""
    length = round(check_number("duration", duration, 0) * sfreq)
    check_count("The number of samples (duration × sfreq)", length, 2)
    check_fits((n_rows, length), 8, "a shorter duration or a lower sfreq")
    return np.arange(length) / sfreq


def scalp_map(names: Sequence[str], site: str, width: float) -> Array:
    """Return a Gaussian patch that is 1 at a site, with ``width`` as SD in metres."""
    offsets = np.array([site_position(name) for name in names]) - site_position(site)
    return bell(np.linalg.norm(offsets, axis=1), 0.0, width)


def bell(x: Array, centre: float, width: float) -> Array:
    """Return a Gaussian of height 1 and SD ``width``."""
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def coloured_noise(
    random: np.random.Generator, shape: tuple[int, ...], sfreq: float, exponent: float
) -> Array:
    """Return Gaussian noise of unit variance, with power 1/f^exponent from 1 Hz up."""
    white = random.standard_normal(shape)
    if not exponent:
        return white
    # Level below 1 Hz, so that the density does not depend on the duration.
    gain = np.maximum(np.abs(fft.fftfreq(shape[-1], 1 / sfreq)), 1) ** (-exponent / 2)
    gain /= np.sqrt(np.mean(gain**2))
    return fft.irfft(fft.rfft(white) * gain[: shape[-1] // 2 + 1], shape[-1])
