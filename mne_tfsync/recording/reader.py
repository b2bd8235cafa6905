"""The one place that reads samples from MNE objects."""

import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import mne
import numpy as np

from ..utils import as_slice, check_fits, check_number, chunks, sizes, use_log_level
from ..utils.typing import Array, Picks
from .bad_spans import BadSpan, find_bad_spans
from .channels import pick_channels
from .overlap import event_onsets, shares_samples
from .positions import with_positions
from .source_signals import SourceSignals
from .sources import adapt, is_source
from .trials import Trials

Index = slice | Array


def check_inst(inst: Any, accept: Sequence[str] = ("Raw", "Epochs")) -> str:
    """Return "Raw", "Epochs" or "Evoked", if ``inst`` is an accepted MNE object."""
    classes = {"Raw": mne.io.BaseRaw, "Epochs": mne.BaseEpochs, "Evoked": mne.Evoked}
    for kind in accept:
        if isinstance(inst, classes[kind]):
            return kind
    advice = ""
    if is_source(inst):
        advice = (
            " This function is for sensors. source_signals(...).to_mne() gives sources "
            "as an MNE object."
        )
    elif isinstance(inst, np.ndarray | list | tuple):
        advice = (
            " Wrap an array first: info = mne.create_info(ch_names, sfreq, 'eeg'), "
            "then mne.io.RawArray(data, info) for channels × samples, or "
            "mne.EpochsArray(data, info) for epochs × channels × samples, in volts. "
            "For label time courses, use source_signals(data, labels, sfreq=...)."
        )
    elif isinstance(inst, str) or hasattr(inst, "__fspath__"):
        advice = " Read the file first, with mne.io.read_raw or mne.read_epochs."
    elif isinstance(inst, mne.io.BaseRaw):
        advice = " Cut it into trials with mne.Epochs or mne.make_fixed_length_epochs."
    raise TypeError(
        f"Expected an MNE {' or '.join(accept)}, not {type(inst).__name__}.{advice}"
    )


def check_signals(inst: Any, accept: Sequence[str] = ("Raw", "Epochs")) -> str:
    """Do as :func:`check_inst`, for a measure that takes adapted sources as well."""
    if not isinstance(inst, SourceSignals):
        return check_inst(inst, accept)
    if inst.kind not in accept:
        wanted = "one estimate" if inst.kind == "Epochs" else "a list, one an epoch"
        raise TypeError(
            f"Expected {' or '.join(accept)}, but these sources are like {inst.kind}. "
            f"Pass {wanted}."
        )
    return inst.kind


def fails_in_pieces(raw: Any) -> bool:
    """Tell whether a Raw's reader can give only the whole file."""
    try:
        for start in () if raw.preload else (0, 1, raw.n_times // 2 + 1):
            if start + 7 <= raw.n_times:
                raw.get_data([0], start, start + 7, verbose="error")
    except (ValueError, IndexError, AssertionError, NotImplementedError):
        return True
    return False


def reads_in_pieces(raw: Any, picks: Any) -> bool:
    """Tell whether any span of a Raw reads the same as it would if preloaded.

    In an EDF of mixed rates MNE resamples each read, and only its warning tells.
    """
    if raw.preload:
        return True
    if fails_in_pieces(raw):
        return False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw.get_data(picks, 0, min(raw.n_times // 2, 1024), verbose="warning")
    return not any("mixed sampling" in str(warning.message) for warning in caught)


class Recording:
    """The picked channels of a Raw, Epochs or Evoked, as trials × channels × samples.

    A Raw or an Evoked is one trial. Source estimates are as a Raw or as Epochs, with
    their own times. The input is never changed.

    Attributes
    ----------
    kind : str
        "Raw", "Epochs" or "Evoked".
    info : mne.Info
        A copy for the picked channels, with positions.
    trials : Trials | None
        The events and metadata of Epochs.
    start, stop : int
        The samples from ``tmin`` to ``tmax``, both included.
    """

    def __init__(
        self,
        inst: Any,
        picks: Picks = None,
        tmin: float | None = None,
        tmax: float | None = None,
        accept: Sequence[str] = ("Raw", "Epochs"),
    ) -> None:
        inst = adapt(inst, partial(pick_channels, picks=picks))
        self.kind = check_signals(inst, accept)
        self._sources = inst if isinstance(inst, SourceSignals) else None
        self._picks = pick_channels(inst.info, picks)
        self.info = mne.pick_info(
            with_positions(inst.info), self._picks, copy=False, verbose=False
        )
        self.names: list[str] = self.info["ch_names"]
        self.n_channels = len(self.names)
        self.sfreq = float(inst.info["sfreq"])
        is_raw = isinstance(inst, mne.io.BaseRaw)
        self.n_times = int(inst.n_times) if is_raw else len(inst.times)
        self._t0 = 0.0 if is_raw else float(inst.times[0])
        self.start, self.stop = self._window(tmin, tmax)
        #: The choice of data, as the arguments that would repeat it.
        self.params: dict[str, Any] = {
            "picks": list(self.names),
            "tmin": tmin,
            "tmax": tmax,
        }
        self._lock = threading.Lock()
        self._array: Array | None = None
        self.trials: Trials | None = None
        if self._sources is not None:
            self.trials = inst._trials and Trials.of(inst._trials)
        elif self.kind == "Evoked":
            self._array = inst.data[None]
        elif self.kind == "Epochs":
            inst = _with_final_trials(inst)
            self.trials = Trials.of(inst)
            if inst.preload:
                self._array = inst.get_data(copy=False, verbose=False)
        elif not reads_in_pieces(inst, self._picks):
            check_fits((self.n_channels, self.n_times), 16, "picks")
            self._array = inst.get_data(self._picks, verbose=False)[None]
            self._picks = np.arange(self.n_channels)
        self._inst = inst
        self.n_trials = len(self.trials.events) if self.trials else 1
        if np.iscomplexobj(self._read(np.arange(1), self._picks, 0, 1)):
            raise ValueError(
                "The data are complex. Pass the real signal, before apply_hilbert."
            )

    def time_of(self, samples: Any) -> Any:
        """Return the time of sample indices, as in ``inst.times``."""
        if self.kind != "Raw" and np.asarray(samples).dtype.kind == "i":
            return self._inst.times[samples]
        return self._t0 + samples / self.sfreq

    def check_trials(self, n_trials: int, advice: str) -> None:
        """Refuse to average across fewer than two trials, which would give ones."""
        if n_trials < 2:
            reason = (
                "a Raw has no trials"
                if self.kind == "Raw"
                else f"there is {n_trials} usable"
            )
            raise ValueError(
                f"A mean across trials needs at least two epochs, but {reason}. "
                f"{advice}"
            )

    @cached_property
    def bad_spans(self) -> list[BadSpan]:
        """The BAD spans and joins."""
        if self._sources is not None:
            return self._sources._bad_spans
        return find_bad_spans(self._inst, self.names)

    @cached_property
    def event_onsets(self) -> Array | None:
        """Each epoch's first sample in its recording, as far as the events tell."""
        if self._sources is not None:
            return self._sources._onsets
        return event_onsets(self._inst) if self.kind == "Epochs" else None

    @cached_property
    def onsets(self) -> Array | None:
        """The same if the epochs overlap, and otherwise None."""
        return self.event_onsets if shares_samples(self, self) else None

    def read(self, trials: Index, channels: Index, start: int, stop: int) -> Array:
        """Return a new float64 array of trials × channels × samples. Thread-safe."""
        return np.require(self.view(trials, channels, start, stop), requirements="W")

    def view(self, trials: Index, channels: Index, start: int, stop: int) -> Array:
        """Return the same as ``read``, but read-only where that saves a copy."""
        index = np.arange(self.n_trials)[trials]
        return self._read(index, self._picks[channels], start, stop).astype(
            np.float64, copy=False
        )

    def blocks(self, start: int, stop: int) -> Iterator[tuple[slice, int, int]]:
        """Cut a span of all channels into bounded blocks: trials, start and stop."""
        max_samples = sizes.READ / 8 / self.n_channels
        # Epochs of sources may come from a file, where part of a row costs all of it.
        whole = self._sources is not None and self.kind == "Epochs"
        for span in chunks(stop - start, self.n_times if whole else max_samples):
            for trials in chunks(self.n_trials, max_samples / (span.stop - span.start)):
                yield trials, start + span.start, start + span.stop

    def _read(self, trials: Array, picks: Array, start: int, stop: int) -> Array:
        if self._sources is not None:
            return self._sources._read(trials, picks, start, stop)
        if self._array is not None:
            rows, columns = as_slice(trials), as_slice(picks)
            if not isinstance(rows, slice) or not isinstance(columns, slice):
                return self._array[trials[:, None], picks, start:stop]
            shared = self._array[rows, columns, start:stop]
            shared.flags.writeable = False
            return shared
        if self.kind == "Raw" and self._inst.preload:
            return self._inst.get_data(picks, start, stop)[None]
        # MNE's readers and its log level are not safe across threads.
        with self._lock:
            if self.kind == "Raw":
                return self._inst.get_data(picks, start, stop, verbose=False)[None]
            size = 8 * self.n_times * self._inst.info["nchan"]
            return np.concatenate(
                [
                    self._inst.get_data(picks, trials[block], verbose=False)[
                        ..., start:stop
                    ].copy()
                    for block in chunks(len(trials), sizes.TASK / size)
                ]
            )

    def _window(self, tmin: float | None, tmax: float | None) -> tuple[int, int]:
        last = self._t0 + (self.n_times - 1) / self.sfreq
        low = self._t0 if tmin is None else check_number("tmin", tmin)
        high = last if tmax is None else check_number("tmax", tmax)
        # The nearest samples, as in MNE's crop.
        start = max(0, round((low - self._t0) * self.sfreq))
        stop = min(self.n_times, round((high - self._t0) * self.sfreq) + 1)
        if low > high or start >= stop:
            raise ValueError(
                f"tmin={tmin} and tmax={tmax} select no samples. The data run from "
                f"{self._t0:g} to {last:g} s, and tmin must not be after tmax."
            )
        return start, stop


def _with_final_trials(epochs: Any) -> Any:
    """Return Epochs whose rejection is done, leaving the caller's as they are."""
    if not epochs.preload and len(epochs.events):
        shape = (len(epochs.events), epochs.info["nchan"], len(epochs.times))
        with use_log_level("error"):
            epochs = epochs.copy()
            small = 8 * math.prod(shape) <= sizes.PRELOAD
            epochs = epochs.load_data() if small else epochs.drop_bad()
    if not len(epochs.events):
        raise ValueError(
            "No epochs are left: all were dropped. epochs.drop_log says why; loosen "
            "reject or flat, or check the events and BAD annotations."
        )
    return epochs
