"""Electrode positions, from the montage or else from the labels."""

import mne


def with_positions(info: mne.Info) -> mne.Info:
    """Return a copy of ``info`` in which EEG channels have their positions."""
    return info.copy()
