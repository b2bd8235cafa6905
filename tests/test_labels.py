import contextlib

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import noise

from mne_tfsync import standardize_channels
from mne_tfsync.recording.labels import Label, parse_label, parse_labels
from mne_tfsync.recording.positions import (
    is_placed,
    map_channels,
    site_position,
    with_positions,
)
from mne_tfsync.recording.sites import standard_head
from mne_tfsync.viz.heads import draw_topomap

SITES = list(standard_head().sites)
SCALE = {"vmin": -1, "vmax": 1, "cmap": "RdBu_r"}

# MNE 1.13 gave this montage a new name.
TEMPLATE = min(
    {"colin27_1005", "standard_1005"} & set(mne.channels.get_builtin_montages())
)


def raw_of(names, types="eeg"):
    return mne.io.RawArray(noise(len(names), 500), mne.create_info(names, 100.0, types))


def spots(info):
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def placed_at(names):
    return spots(with_positions(raw_of(names).info))


@pytest.mark.parametrize(
    ("labels", "standard"),
    [
        (["Fc5.", "Cz..", "FP1", "FCC5H", " fz "], "FC5 Cz Fp1 FCC5h Fz"),
        (["EEG Fp1-REF", "EEG FP2-LE", "C3-A2", "C4:M1"], "Fp1 Fp2 C3 C4"),
        (["EEG Fp1-CPz", "EEG O1-CPz", "EEG Cz-CPz"], "Fp1 O1 Cz"),
        (["T3", "T4", "T5", "T6"], "T7 T8 P7 P8"),
        (["POL F9", "EEG_C3_AVG", "O1-A1A2"], "F9 C3 O1"),
    ],
)
def test_labels_get_the_name_and_position_of_their_first_electrode(labels, standard):
    expected = raw_of(standard.split()).set_montage(TEMPLATE).info
    raw = raw_of(labels)
    info, fixed = with_positions(raw.info), standardize_channels(raw)
    assert info["ch_names"] == raw.ch_names == labels
    assert not is_placed(raw.info).any()
    assert fixed.ch_names == standard.split()
    for found in (info, fixed.info):
        np.testing.assert_allclose(spots(found), spots(expected), atol=1e-9)
        assert len(found["dig"]) == len(expected["dig"])
        for ours, theirs in zip(found["dig"][:3], expected["dig"], strict=False):
            np.testing.assert_allclose(ours["r"], theirs["r"], atol=1e-7)


@given(
    st.sampled_from(SITES),
    st.sampled_from(["", " ", "EEG ", "eeg-"]),
    st.sampled_from(["", "..", " ", "-REF", "-LE", "-A2", ":M1"]),
    st.sampled_from([str.upper, str.lower, str]),
)
def test_case_padding_and_reference_do_not_change_the_site(site, before, after, case):
    assert parse_label(case(before + site + after))[:2] == ("eeg", site)


@given(st.lists(st.text(max_size=12) | st.sampled_from(SITES), max_size=8))
def test_any_labels_parse_alike_in_any_order(labels):
    assert parse_labels(labels) == parse_labels(labels[::-1])[::-1]


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("ecg", ["ECG ECG", "EEG EKG1-REF", "ECGL"]),
        ("eog", ["EOG1-A1", "HEOG", "LOC-A2", "EEG ROC-REF", "E1-M2"]),
        ("emg", ["EMG submental", "Chin1-Chin2", "Leg L"]),
        ("bio", ["SaO2", "SpO2", "Pleth", "PULSE", "EXG5"]),
        ("resp", ["Resp oro-nasal", "Airflow", "THOR RES", "ABDO"]),
        ("stim", ["Trigger", "TRIG", "Event marker", "PHOTIC-REF"]),
        (
            "misc",
            ["DC01", "POL DC03", "AccX", "Gyro Y", "Position", "POL $A1", "A2-A1"],
        ),
    ],
)
def test_other_inputs_get_their_type_and_stay_off_the_maps(kind, labels):
    raw = raw_of(["Fz", "Cz", *labels])
    for info in (with_positions(raw.info), standardize_channels(raw).info):
        assert info.get_channel_types() == ["eeg"] * 2 + [kind] * len(labels)
        assert map_channels(info).tolist() == [0, 1]
    assert set(raw.get_channel_types()) == {"eeg"}


def test_bipolar_channels_lie_midway_on_the_scalp():
    found = placed_at(["FP1-F7", "FP1-F3", "FZ-CZ", "C3-C4", "T7-T8"])
    for spot, between in zip(found, ["AF7", "AF5h", "FCz", "Cz"], strict=False):
        assert np.linalg.norm(spot - site_position(between)) < 0.012
    scalp = np.array([site_position(site) for site in SITES])
    assert np.linalg.norm(found[:, None] - scalp, axis=-1).min(1).max() < 0.012
    assert standardize_channels(raw_of(["FP1-F7", "F7-T3"])).ch_names[1] == "F7-T7"


def test_a_reversed_pair_is_averaged_on_a_map_without_overshoot():
    info = with_positions(raw_of(["F7-T7", "T7-P7", "P7-T7", "F4-C4", "P4-O2"]).info)
    image = draw_topomap(plt.gca(), np.array([0, 1.0, -1, 0, 0]), info, SCALE)
    assert np.nanmax(abs(image.get_array())) < 1e-9


def test_a_clash_of_old_and_new_names_is_reported():
    with pytest.warns(RuntimeWarning, match="T3 and T7 are T7"):
        fixed = standardize_channels(raw_of(["T3", "T7", "T4", "CZ"]))
    assert fixed.ch_names == ["T3", "T7", "T8", "Cz"]


def rows(letters, count):
    return [f"{letter}{k}" for letter in letters for k in range(1, count + 1)]


@pytest.mark.parametrize(
    "labels",
    [
        rows("ABCD", 32),
        rows("FPT", 10),
        rows("C", 8),
        rows(["F", "FC", "C"], 6),
        [*rows("E", 64), "Cz"],
        rows(["ACC", "LOC", "X"], 8),
        [f"F{k}-F{k + 1}" for k in range(1, 8)],
    ],
)
def test_grids_and_depth_contacts_are_not_placed(labels):
    assert set(parse_labels(labels)) == {Label()}
    with pytest.raises(ValueError, match="set_montage"):
        map_channels(with_positions(raw_of(labels).info))
    with pytest.warns(RuntimeWarning, match="set_montage"):
        assert standardize_channels(raw_of(labels)).ch_names == labels


def test_an_unknown_label_among_known_ones_is_named_when_a_map_is_drawn():
    names = ["Fp1", "Fp2", "O1", "O2", "P9", "P10", "Pz", "P11", *rows("T", 6)]
    with pytest.warns(RuntimeWarning, match="position: P11, T1, T2.$"):
        assert len(map_channels(with_positions(raw_of(names).info))) == 11


def test_the_users_montage_wins():
    raw = raw_of(["FZ", "Cz", "EOG1"])
    own = {"FZ": [0.01, 0.02, 0.09], "EOG1": [0.03, 0.08, 0.0]}
    montage = mne.channels.make_dig_montage(own, coord_frame="head")
    raw.set_montage(montage, on_missing="ignore")
    info = with_positions(raw.info)
    with pytest.warns(RuntimeWarning, match="No position for Cz"):
        fixed = standardize_channels(raw)
    for found in (info, fixed.info):
        np.testing.assert_array_equal(spots(found), spots(raw.info))
    assert info.get_channel_types()[2] == "eeg"
    assert fixed.get_channel_types()[2] == "eog"


def test_positions_of_depth_contacts_survive():
    raw = raw_of(["Fz", "Cz", "H1"], ["eeg", "eeg", "seeg"])
    raw.info["chs"][2]["loc"][:3] = 0.01
    found = spots(with_positions(raw.info))
    np.testing.assert_allclose(found[1:], [site_position("Cz"), [0.01] * 3])


def test_unloaded_epochs_and_evoked_keep_their_data_bads_and_projector(tmp_path):
    raw = raw_of(["EEG FZ-REF", "EEG T3-REF", "EEG PZ-REF", "EKG"])
    raw.info["bads"] = ["EEG PZ-REF"]
    raw.set_eeg_reference(projection=True).save(tmp_path / "raw.fif")
    raw = mne.io.read_raw(tmp_path / "raw.fif")
    epochs = mne.make_fixed_length_epochs(raw, proj=False)
    for inst in (raw, epochs, epochs.copy().average()):
        fixed = standardize_channels(inst)
        assert fixed.ch_names == ["Fz", "T7", "Pz", "EKG"]
        assert fixed.info["bads"] == ["Pz"]
        assert fixed.info["projs"][0]["data"]["col_names"][:2] == ["Fz", "T7"]
        assert inst.ch_names[0] == "EEG FZ-REF"
        np.testing.assert_array_equal(fixed.get_data("all"), inst.get_data("all"))
    assert not standardize_channels(raw).preload


def test_an_unknown_site_gets_the_nearest_name():
    with pytest.raises(ValueError, match="Did you mean 'Cz'"):
        site_position("Czz")


@pytest.mark.parametrize(
    ("path", "count"),
    [
        ("MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R02.edf", 64),
        ("clinical/MB0400FU.edf", 21),
        ("clinical/Subject00_2.edf", 19),
        ("clinical/chb01_03_Seizure.edf", 23),
        ("formats/biosemi72.bdf", 66),
        ("formats/sample_audvis_trunc_raw_sss.fif", 60),
        ("sleep/excerpt3.edf", 3),
        ("visual_attention/eeglab_data.set", 32),
    ],
)
def test_topomaps_draw_for_real_scalp_recordings(data_dir, path, count):
    raw = mne.io.read_raw(data_dir / path, verbose="error")
    info = with_positions(raw.info)
    scalp = mne.pick_info(info, map_channels(info))
    assert scalp["nchan"] == count
    image = draw_topomap(plt.gca(), np.ones(count), scalp, SCALE, contours=0)
    assert np.nanmean(image.get_array()) == pytest.approx(1)
    data = noise(info["nchan"], 1, 1)
    tfr = mne.time_frequency.AverageTFRArray(info, data, np.zeros(1), np.ones(1))
    assert tfr.plot_topomap(ch_type="eeg", colorbar=False, show=False).axes[0].images
    repeats = pytest.warns(RuntimeWarning, match="T8-P8-0 and T8-P8-1")
    with repeats if "chb" in path else contextlib.nullcontext():
        assert "EOG1" not in standardize_channels(raw).pick("eeg").ch_names
