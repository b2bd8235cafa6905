"""What the commands do to a recording: finding its events, and filtering it."""

import mne
import numpy as np
import pytest
from reference import assert_close
from signals import annotate, make_raw, noise

from mne_tfsync.recording.events import select_trials
from mne_tfsync.recording.filtering import high_pass


def with_triggers(codes, idle=0):
    stim = np.zeros(6000)
    for k in range(10):
        stim[200 + 500 * k :][: 5 * len(codes)] = np.repeat(codes, 5)
    return make_raw(np.array([noise(6000), stim + idle]), ch_types=["eeg", "stim"])


@pytest.mark.parametrize(
    ("codes", "idle", "name"),
    [
        ([8, 2], 0, 2),
        ([2, 8], 0, 2),
        ([8, 10, 8], 0, 8),
        ([5], 65280, 5),
        ([5], 65280, 65285),
    ],
)
def test_every_trigger_is_one_trial(codes, idle, name):
    assert len(select_trials(with_triggers(codes, idle), [name], None, None)) == 10


def test_events_that_coincide_or_are_lost_are_counted():
    raw = make_raw(noise(1, 3000))
    raw.set_annotations(mne.Annotations([5, 10, 15, 5, 10, 29.5], 0, list("aaabbc")))
    with pytest.warns(RuntimeWarning, match="2 of 5 events fall on the same sample"):
        epochs = select_trials(raw, "ab", None, None)
    assert (len(epochs["a"]), len(epochs["b"])) == (3, 2)
    with pytest.warns(RuntimeWarning, match="1 of 4 trials.* None is left of c"):
        select_trials(raw, "ac", None, None)


@pytest.mark.parametrize(
    "mark", [{"text": "boundary"}, {"text": "BAD_ecg", "ch_names": [["O1"]]}]
)
def test_a_filter_leaves_no_clean_sample_unfiltered(mark):
    raw = make_raw(noise(4, 6000) + 5e-3)
    raw.rename_channels({raw.ch_names[3]: "O1"})
    filtered = high_pass(annotate(raw, 30, 2, **mark), 1.0)
    assert (
        np.abs(filtered.get_data()[:3]).max() < 1e-4 and filtered.info["highpass"] == 1
    )
    plain = raw.copy().apply_function(lambda x: x - x.mean()).filter(1.0, None)
    assert_close(filtered.get_data()[:, :2000], plain.get_data()[:, :2000], 1e-3)


def test_a_filter_does_not_spread_a_gap_through_its_epoch():
    data = noise(3, 2, 300)
    data[1, 0, 100] = np.nan
    epochs = mne.EpochsArray(data, mne.create_info(2, 100, "eeg"))
    assert np.isnan(high_pass(epochs, 1.0, "iir").get_data()).sum() == 1


def test_every_trigger_channel_is_read_and_doubts_are_named():
    pulses = np.zeros((3, 6000))
    pulses[1, 150::1000], pulses[2, 200::500] = 1, 1
    info = mne.create_info(["Cz", "Photic", "Trigger"], 100, ["eeg", "stim", "stim"])
    with pytest.warns(RuntimeWarning, match="6 on Photic, 12 on Trigger"):
        assert len(select_trials(mne.io.RawArray(pulses, info), [1], None, None)) == 12
    pulses[1], pulses[2, 700] = 0, 257
    with pytest.warns(RuntimeWarning, match="1 more triggers .* name 257"):
        assert len(select_trials(mne.io.RawArray(pulses, info), [1], None, None)) == 11
