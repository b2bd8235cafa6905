"""The Morlet wavelet transform."""

import math
from typing import Any

import mne
import numpy as np

from ..utils import check_freqs, check_option, round_advice
from ..utils.typing import Array, Numbers
from .filter_bank import FilterBank

#: The unit of a coefficient under each scaling; {} is the unit of the signal.
SCALINGS = {"amplitude": "{}", "energy": "{}·√s", "density": "{}/√Hz", "mne": "AU"}

# In SDs of the envelope: where cells become valid, and where MNE cuts the wavelet.
_EDGE, _REACH = 3, 5


class Morlet(FilterBank):
    """MNE's zero-mean Morlet wavelets, whose envelope has σ = ``n_cycles`` / 2πf."""

    name = "Morlet wavelets"

    def __init__(
        self,
        sfreq: float,
        freqs: Numbers,
        n_cycles: Numbers,
        scaling: str = "amplitude",
    ) -> None:
        self.sfreq, self.freqs = sfreq, check_freqs(freqs, sfreq)
        self._n_cycles = _check_cycles(n_cycles, self.freqs)
        self._scaling = check_option("scaling", scaling, SCALINGS)
        sigma = self._n_cycles * sfreq / (2 * np.pi * self.freqs)  # in samples
        self.time_scale, self.reach = sigma, math.ceil(_REACH * sigma.max())
        self.edge = np.ceil(_EDGE * sigma - 1e-9).astype(int)
        self.least_samples = 2 * self.edge + 1
        self.least_cycles = self.cycles_needed(self._n_cycles)
        # A Gaussian falls to a millionth at 5.3 SD.
        self.half_band = 5.3 / (2 * np.pi * sigma)

    @staticmethod
    def cycles_needed(n_cycles: Any) -> Any:
        """Return the cycles of data that hold one valid cell."""
        return _EDGE / np.pi * n_cycles

    @property
    def params(self) -> dict[str, Any]:
        """Its settings, as the arguments that would repeat them."""
        return {"freqs": self.freqs.tolist(), "n_cycles": self._n_cycles.tolist()}

    def kernel(self, freq_idx: int) -> Array:
        """Return one frequency's wavelet, in the scaling asked for."""
        freq, sfreq = self.freqs[freq_idx], self.sfreq
        wavelet = mne.time_frequency.morlet(
            sfreq, freq, self._n_cycles[freq_idx], zero_mean=True
        )
        if self._scaling == "amplitude":  # half of a cosine is at negative frequencies
            lags = np.arange(len(wavelet)) - len(wavelet) // 2
            wavelet *= 2 / abs(wavelet @ np.exp(-2j * np.pi * freq / sfreq * lags))
        elif self._scaling != "mne":  # MNE's wavelet has an energy of 2 a sample
            wavelet /= np.sqrt(sfreq * (2 if self._scaling == "energy" else 1))
        return wavelet

    def correlation(self, freq_idx: int, lags: Array) -> Array:
        """Return how alike the coefficients of white noise are, ``lags`` apart."""
        return np.exp(-(lags**2) / (4 * self.time_scale[freq_idx] ** 2))

    def describe(self, freq_idx: int) -> str:
        """Return a frequency and its cycles, for a message."""
        return f"{self.freqs[freq_idx]:g} Hz with {self._n_cycles[freq_idx]:g} cycles"

    def advise(self, freq_idx: int, cycles: float) -> list[str]:
        """Return the wavelet, if any, that needs only ``cycles`` of data."""
        if (n_cycles := cycles / self.cycles_needed(1)) < 1:
            return []
        freq = self.freqs[freq_idx]
        return [f"at most {round_advice(n_cycles, math.floor):g} cycles at {freq:g} Hz"]


def _check_cycles(n_cycles: Numbers, freqs: Array) -> Array:
    try:
        cycles = np.broadcast_to(np.asarray(n_cycles, float), freqs.shape).copy()
    except (TypeError, ValueError):
        raise ValueError(
            f"n_cycles must be one number, or one for each of the {len(freqs)} "
            f"frequencies, not {n_cycles!r}."
        ) from None
    if not (np.isfinite(cycles) & (cycles > 0)).all():
        raise ValueError(f"n_cycles must be finite and above 0, not {n_cycles!r}.")
    return cycles
