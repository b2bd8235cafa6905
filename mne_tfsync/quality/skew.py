"""Undoing the delays of a converter that samples its channels in turn."""

from functools import partial
from typing import Any

import numpy as np
from scipy import signal, special

from ..recording.channels import pick_channels
from ..recording.gaps import GapIndex
from ..recording.reader import Recording, check_inst
from ..utils import Workers, check_fits, check_number, chunks, sizes, verbose
from ..utils.typing import Array, Picks, Verbose

_HALF_WIDTH = 64
_KAISER_BETA = 10.0


@verbose
def correct_channel_skew(
    raw: Any,
    delay: float,
    *,
    picks: Picks = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Any:
    """Undo the delay of a converter that samples channel k at k × ``delay`` late.

    Such a delay leaves power alone, but adds 2π·f·k·delay to the phase of channel k,
    and so shifts every phase between channels (Lim and others, 2000, "Basic
    requirements for spectrum analysis of electroencephalographic effects of central
    acting drugs"). Each channel is interpolated back to the times of channel 0 with a
    windowed sinc, whose error is under 1e-4 up to 0.9 of the Nyquist frequency.

    Each clean stretch is corrected by itself, and is less exact within 64 samples of
    its ends. Samples in BAD spans, NaN and inf are left as they are.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, with its channels in the order of sampling: k is the index in
        ``raw.ch_names``. So correct it before dropping or reordering channels.
    delay : float
        The seconds from one channel's sample to the next channel's. It is negative if
        the last channel is sampled first.
    picks : str | list | slice | None
        The channels to correct, which does not change k. None is all but the stimulus
        channels, including the bad ones.
    n_jobs : int | None
        The number of threads. None uses all cores.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    mne.io.Raw
        A preloaded copy.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import mne_tfsync as tfs
    >>> times = np.arange(1000) / 250 + np.array([[0.0], [0.001]])
    >>> info = mne.create_info(["C3", "C4"], 250.0, "eeg")
    >>> data = 1e-5 * np.sin(2 * np.pi * 20 * times)
    >>> raw = mne.io.RawArray(data, info, verbose=False)
    >>> c3, c4 = tfs.correct_channel_skew(raw, 0.001).get_data()[:, 100:-100]
    >>> np.allclose(c3, c4, atol=1e-9)
    True
    """
    check_inst(raw, ("Raw",))
    sfreq = raw.info["sfreq"]
    if abs(check_number("delay", delay)) * sfreq > 1 + 1e-9:
        raise ValueError(
            f"delay is the seconds from one channel to the next, so it cannot exceed "
            f"the {1 / sfreq:g} s between samples, but it is {delay:g}. For 10 µs, "
            "pass 10e-6."
        )
    if picks is None:
        picks = [k for k, kind in enumerate(raw.get_channel_types()) if kind != "stim"]
    picks = pick_channels(raw.info, picks)
    check_fits((raw.info["nchan"], raw.n_times), 8, "raw.crop() on a copy")
    fixed = raw.copy().load_data(verbose=False)
    recording = Recording(fixed, picks, accept=("Raw",))
    with Workers(n_jobs, "Skew") as workers:
        correct = partial(
            _correct, fixed, GapIndex(recording, workers), picks, delay * sfreq
        )
        workers.map(correct, np.flatnonzero(picks * delay).tolist(), 1.0)
    return fixed


def _correct(raw: Any, gaps: GapIndex, picks: Array, step: float, row: int) -> None:
    """Shift one picked channel in place, by ``step`` samples for each one before it."""
    channel = np.array([row])
    for start, stop in gaps.stretches(0, channel):
        samples = gaps.recording.read(slice(None), channel, start, stop)[0, 0]
        raw[int(picks[row]), start:stop] = _shift(samples, picks[row] * step)


def _shift(samples: Array, by: float) -> Array:
    """Return the signal as it was ``by`` samples earlier."""
    half = _HALF_WIDTH + int(abs(by))
    offsets = np.arange(-half, half + 1) - by
    inside = np.maximum(1 - (offsets / _HALF_WIDTH) ** 2, 0)
    taps = np.sinc(offsets) * special.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    taps /= taps.sum()
    # Counting from the first sample keeps a flat stretch exactly flat.
    padded = np.pad(samples - samples[0], half, "reflect", reflect_type="odd")
    shifted = np.full(len(samples), samples[0])
    for span in chunks(len(samples), sizes.TASK / 32):
        part = padded[span.start : span.stop + 2 * half]
        shifted[span] += signal.oaconvolve(part, taps, "valid")
    return shifted
