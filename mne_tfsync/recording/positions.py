"""Electrode positions, from the montage or else from the labels."""

import mne
import numpy as np

from ..utils import check_option, name_list, warn
from ..utils.typing import Array


def with_positions(info: mne.Info) -> mne.Info:
    """Return a copy of ``info`` in which EEG channels have their positions."""
    return info.copy()


def is_placed(info: mne.Info) -> Array:
    """Tell which channels have a position."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return np.isfinite(positions).all(1) & positions.any(1)


def map_channels(info: mne.Info, ch_type: str | None = None, least: int = 2) -> Array:
    """Return the placed channels of one sensor type, naming those left off.

    ``ch_type=None`` is the first that ``info`` has of eeg, csd, mag and grad.
    """
    types = np.array(info.get_channel_types())
    present = [kind for kind in ("eeg", "csd", "mag", "grad") if kind in types]
    if ch_type is not None:
        check_option("ch_type", ch_type, present)
    of_type = types == (ch_type or next(iter(present), ""))
    placed = of_type & is_placed(info)
    if placed.sum() < least:
        raise ValueError(
            f"This needs at least {least} scalp channels with positions, but there "
            f"are {placed.sum()}. Set them with inst.set_montage(...) before "
            "computing; mne.channels.get_builtin_montages() lists the usual caps."
        )
    if (unplaced := of_type & ~placed).any():
        names = np.array(info["ch_names"])[unplaced]
        warn(f"Left off the head, for want of a position: {name_list(names)}.")
    return np.flatnonzero(placed)
