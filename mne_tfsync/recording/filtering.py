"""The high-pass filter that the commands apply before ICA."""

from typing import Any

import numpy as np

from ..utils.typing import Array
from .gaps import find_runs


def high_pass(raw: Any, l_freq: float, channels: Array) -> Any:
    """Filter a Raw in place, each stretch that is clean in ``channels`` by itself."""
    sfreq, broken = raw.load_data().info["sfreq"], np.zeros(raw.n_times, bool)
    for channel in channels:
        broken |= ~np.isfinite(raw.get_data([channel])[0])
    start, stop = find_runs(broken).T / sfreq
    raw.annotations.append(
        start + raw.first_time, stop - start, ["BAD_not_finite"] * len(start)
    )
    gaps = ("bad", "edge", "boundary", "new segment")
    # MNE notes the filter in the Info only if all data channels have been through it.
    signals = np.flatnonzero(np.array(raw.get_channel_types()) != "stim")
    return raw.filter(l_freq, None, picks=signals, skip_by_annotation=gaps)
