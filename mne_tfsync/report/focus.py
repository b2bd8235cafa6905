"""Where a report looks: the main rhythm, or the strongest phase locking."""

from functools import cached_property
from typing import Any

import numpy as np

from ..recording.positions import is_placed
from ..results.tfr import as_result
from ..spectral.spectrogram import compute_spectrogram
from ..tfr.activity import Activity, compute_activity
from ..utils.typing import Array
from .settings import Settings


class Focus:
    """One channel, frequency and time, and the results that they are found in."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @cached_property
    def spectrum(self) -> Any:
        """The power density, as channel × frequency."""
        s = self._settings
        options: dict[str, Any] = (
            s.fourier()
            | s.span
            | {"picks": s.names, "fmin": 0.5 / s.segment, "fmax": s.fmax}
        )
        spectra = as_result(compute_spectrogram(s.inst, None, **options))
        return spectra.average(
            [dim for dim in spectra.dims if dim in ("epoch", "time")]
        )

    @cached_property
    def activity(self) -> Activity:
        """The activity across trials."""
        s = self._settings
        return compute_activity(s.inst, picks=s.names, **s.wavelets())

    @cached_property
    def rhythm(self) -> tuple[str, float]:
        """The channel and frequency of the highest peak over the 1/f background."""
        spectrum = self.spectrum
        freqs, power = spectrum.freqs, np.nan_to_num(spectrum.data)
        if not power.any():
            raise ValueError("All channels are flat.")
        level = np.log(np.median(power[power.any(1)], 0))
        excess = (
            level - np.polyval(np.polyfit(np.log(freqs), level, 1), np.log(freqs))
            if len(freqs) > 2
            else level
        )
        usual = (freqs >= 4) & (freqs <= 30)
        peak = np.argmax(np.where(usual | ~usual.any(), excess, -np.inf))
        # Power counts by how far it stands out, so that a noisy channel is not chosen.
        near = np.abs(np.log(freqs / freqs[peak])) < 0.7
        above = power[:, peak] - np.median(power[:, near], 1) * 2
        return spectrum.ch_names[int(above.argmax())], float(freqs[peak])

    @cached_property
    def peak(self) -> tuple[str, float, float | None]:
        """The channel, frequency and time of the highest ITC, or else the rhythm."""
        if not self._settings.by_trial:
            return *self.rhythm, None
        activity = self.activity
        itc = np.where(activity.valid, np.nan_to_num(activity.itc.data), -1)
        channel, freq, time = np.unravel_index(itc.argmax(), itc.shape)
        return (
            activity.ch_names[channel],
            float(activity.freqs[freq]),
            float(activity.times[time]),
        )

    @property
    def freqs(self) -> Array:
        """The three wavelet frequencies nearest to the peak."""
        freqs = self._settings.freqs
        return (
            np.sort(freqs[np.argsort(np.abs(np.log(freqs / self.peak[1])))[:3]])
            .round(2)
            .clip(freqs[0])
        )

    @property
    def window(self) -> dict[str, float]:
        """The ``tmin`` and ``tmax`` about the peak, if it has a time."""
        time = self.peak[2]
        return {} if time is None else {"tmin": time - 0.1, "tmax": time + 0.1}

    @property
    def pair(self) -> tuple[str, str]:
        """The peak's channel, and one at a middling distance from it."""
        names, channel = self._settings.names, self.peak[0]
        if len(names) < 2:
            raise ValueError(f"This needs two channels, but there is only {channel!r}.")
        positions = np.array([ch["loc"][:3] for ch in self._settings.info["chs"]])
        distance = np.linalg.norm(positions - positions[names.index(channel)], axis=1)
        usable = np.nan_to_num(self.spectrum.data).any(1) & (np.array(names) != channel)
        placed = usable & is_placed(self._settings.info)
        others = np.flatnonzero(
            placed
            if placed.any()
            else usable
            if usable.any()
            else np.array(names) != channel
        )
        return channel, names[
            others[np.argsort(distance[others])[len(others) * 2 // 3]]
        ]
