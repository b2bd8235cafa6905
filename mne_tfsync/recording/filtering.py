"""The high-pass filter that the commands apply before ICA."""

from typing import Any

import mne
import numpy as np

from ..utils import Workers
from .channels import replaced
from .gaps import GapIndex
from .reader import Recording


def high_pass(inst: Any, l_freq: float, method: str = "fir") -> Any:
    """Filter a Raw or Epochs in place, each clean stretch of each channel by itself.

    MNE's own filter would leave out what an annotation covers, even if that is only the
    length of a cut or a span on another channel, and would spread NaN.
    """
    signals = np.flatnonzero(np.array(inst.get_channel_types()) != "stim")
    recording = Recording(inst.load_data(), signals.tolist())
    with Workers(1, "Filter") as workers:
        gaps = GapIndex(recording, workers)
    is_raw = recording.kind == "Raw"
    options = {"method": method, "pad": "reflect_limited" if is_raw else "edge"}
    for channels in gaps.channel_groups():
        for clean in gaps.clean_groups(channels):
            for start, stop in clean.stretches:
                data = recording.read(clean.trials, channels, start, stop)
                data -= data.mean(-1, keepdims=True)
                if stop - start > 1:
                    mne.filter.filter_data(
                        data, recording.sfreq, l_freq, None, copy=False, **options
                    )
                if is_raw:
                    inst[signals[channels], start:stop] = data[0]
                else:
                    where = clean.trials[:, None], signals[channels], slice(start, stop)
                    inst.get_data(copy=False)[where] = data
    inst.info = replaced(inst.info, highpass=max(float(l_freq), inst.info["highpass"]))
    return inst
