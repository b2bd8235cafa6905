"""Small MNE objects for tests."""

import mne
import numpy as np

NAMES = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "F3", "F4", "P3", "P4", "O1", "O2"]


def noise(*shape, seed=0):
    return 1e-5 * np.random.default_rng(seed).standard_normal(shape)


def make_info(n_channels, sfreq, ch_types="eeg"):
    few = n_channels <= len(NAMES)
    return mne.create_info(NAMES[:n_channels] if few else n_channels, sfreq, ch_types)


def make_raw(data, sfreq=100.0, ch_types="eeg", **kwargs):
    info = make_info(len(data), sfreq, ch_types)
    return mne.io.RawArray(np.array(data), info, verbose="error", **kwargs)


def make_epochs(data, sfreq=100.0, ch_types="eeg", **kwargs):
    info = make_info(np.shape(data)[1], sfreq, ch_types)
    return mne.EpochsArray(np.array(data), info, verbose="error", **kwargs)
