"""What a report analyses, and with which settings, chosen to fit the data."""

import contextlib
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .. import __version__
from ..recording.channels import main_channels, pick_channels
from ..recording.events import select_trials
from ..recording.gaps import GapIndex
from ..recording.positions import eeg_labels, set_kinds, with_positions
from ..recording.reader import Recording, check_inst
from ..results.bands import BAND_SETS
from ..utils import Workers, name_list
from ..utils.typing import Array, Picks

N_SURROGATES = 199
_LONGEST = 300.0  # seconds of a Raw for all but the checks and the spectra
_MOST_TRIALS = 200
_MOST_PAIRED = 64
_N_FREQS = 28
_COLUMNS = 1500


class Settings:
    """The data and the arguments that the sections share.

    Attributes
    ----------
    whole, inst : Raw | Epochs
        What was given, and what the main analyses use: trials, or the Raw itself.
    span, excerpt : dict
        The ``tmin`` and ``tmax`` of all that is analysed, and of the main analyses.
    warnings : list of str
        Those of opening the recording and of cutting its trials.
    """

    def __init__(
        self,
        inst: Any,
        events: Sequence[str] | None,
        tmin: float | None,
        tmax: float | None,
        picks: Picks,
        n_jobs: int | None,
        seed: int,
    ) -> None:
        is_raw = check_inst(inst) == "Raw"
        self.warnings: list[str] = []
        self.whole, self.n_jobs, self.seed = inst, n_jobs, seed
        info = with_positions(inst.info)
        set_kinds(
            info, eeg_labels(info)
        )  # also those that a montage places, such as EOG1
        info = mne.pick_info(info, pick_channels(inst.info, picks), verbose=False)
        self.info = mne.pick_info(info, main_channels(info), verbose=False)
        self.names: list[str] = self.info["ch_names"]
        step = -(-len(self.names) // _MOST_PAIRED)
        self.paired = self.names[::step]
        self.sfreq = float(inst.info["sfreq"])
        self.span: dict[str, Any] = {"tmin": tmin, "tmax": tmax}
        self.inst = inst
        if events is not None:
            self.inst = select_trials(inst, events, tmin, tmax)
            self.span = {"tmin": None, "tmax": None} if is_raw else self.span
        recording = Recording(self.inst, self.names, **self.span)
        self.n_trials = recording.n_trials
        self.by_trial = recording.n_trials > 1
        self.excerpt = self.span
        if (
            recording.kind == "Raw"
            and recording.stop - recording.start > _LONGEST * self.sfreq
        ):
            start = recording.start / self.sfreq
            self.excerpt = {"tmin": start, "tmax": start + _LONGEST}
        elif recording.n_trials > _MOST_TRIALS:
            self.inst = self.inst.copy().drop_bad(verbose=False)[:_MOST_TRIALS]
        recording = Recording(self.inst, self.names, **self.excerpt)
        self.times = recording.time_of(np.array([recording.start, recording.stop - 1]))
        with Workers(n_jobs, "Reading") as workers:
            self.clean = GapIndex(recording, workers).longest / self.sfreq
        lowpass = inst.info["lowpass"] or np.inf
        self.fmax = float(min(45, 0.45 * self.sfreq, max(lowpass, 15)))
        self.smoothing = 10.0 if self.clean >= 10 else 4.0
        self.segment = float(min(2, self.clean / (1 if self.by_trial else 4)))
        self.decim = max(
            1, int(self.sfreq / 50), (recording.stop - recording.start) // _COLUMNS
        )
        self.bands = {
            name: (low, high)
            for name, (low, high) in BAND_SETS["standard"].items()
            if high <= self.sfreq / 2 and low * self.segment >= 0.99
        }

    @staticmethod
    def cycles(freqs: Any) -> Array:
        """Return few cycles at low frequencies, so that they fit in a trial."""
        return np.clip(np.asarray(freqs) / 2, 3, 7)

    @property
    def freqs(self) -> Array:
        """Log-spaced frequencies, from the lowest that leaves valid cells to spare."""
        grid = np.geomspace(min(2, self.fmax / 10), self.fmax, 200)
        cycles = 3 / np.pi * self.cycles(grid) + (
            0 if self.by_trial else self.smoothing
        )
        fits = grid[cycles / grid <= (0.6 if self.clean > 1.5 else 0.85) * self.clean]
        if len(fits) < 2:
            raise ValueError(
                f"The longest clean stretch, {self.clean:.2g} s, is too short for "
                f"wavelets up to {self.fmax:g} Hz."
            )
        return np.geomspace(fits[0], self.fmax, _N_FREQS)

    def wavelets(self, freqs: Array | None = None) -> dict[str, Any]:
        """Return the arguments of a wavelet analysis."""
        freqs = self.freqs if freqs is None else freqs
        options = {"freqs": freqs, "n_cycles": self.cycles(freqs), "decim": self.decim}
        return options | self.excerpt | {"n_jobs": self.n_jobs}

    def fourier(self) -> dict[str, Any]:
        """Return the arguments of a Fourier analysis."""
        return {"segment": self.segment, "n_jobs": self.n_jobs} | self.excerpt

    def describe(self) -> dict[str, str]:
        """Return the table of settings."""
        kind, span = (
            self.info.get_channel_types()[0],
            f"{self.times[0]:g} to {self.times[1]:g} s",
        )
        rows = {
            "Sampling rate": f"{self.sfreq:g} Hz",
            "Channels": f"{len(self.names)} {kind}: {name_list(self.names, 70)}",
        }
        if left := [name for name in self.whole.ch_names if name not in self.names]:
            rows["Left out (bad, not picked, or of another type)"] = name_list(left)
        if self.paired != self.names:
            rows["Channels for pairs"] = name_list(self.paired, _MOST_PAIRED)
        if self.by_trial:
            used = f"the first {_MOST_TRIALS} of " * (self.n_trials > _MOST_TRIALS)
            rows["Analysis"] = (
                f"across {used}{self.n_trials} trials of "
                f"{name_list(self.inst.event_id)}, {span}"
            )
        else:
            rest = "; the checks and spectra cover all of it" * (
                self.excerpt != self.span
            )
            rows["Analysis"] = f"over time, {span}{rest}"
        with contextlib.suppress(ValueError):  # the sections say why there are none
            rows["Wavelets"] = (
                f"{_N_FREQS} log-spaced Morlets from {self.freqs[0]:.3g} to "
                f"{self.fmax:.3g} Hz, f/2 cycles within 3 to 7, decim={self.decim}"
                + f", smoothing_cycles={self.smoothing:g}"
                * (not self.by_trial)
            )
        rows["Fourier segments"] = f"{self.segment:.3g} s, Hann, overlapping by half"
        rows["Tests"] = (
            f"{N_SURROGATES} surrogates, corrected α = 0.05, rng={self.seed}"
        )
        rows["Versions"] = f"mne-tfsync {__version__}, MNE {mne.__version__}"
        return rows
