import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from signals import make_epochs, make_raw, noise

import mne_tfsync as tfs
from mne_tfsync.utils import sizes

COLUMNS = ["mean", "std", "skewness", "kurtosis"]


def reference(data):
    moments = (np.mean, np.std, stats.skew, stats.kurtosis)
    return np.transpose([moment(data, axis=-1) for moment in moments])


def test_moments_of_a_real_recording_equal_scipys(read_run):
    raw = read_run(1)
    table = tfs.compute_moments(raw)
    assert table["channel"].tolist() == raw.ch_names
    assert set(table["unit"]) == {"V"}
    np.testing.assert_allclose(table[COLUMNS], reference(raw.get_data()), rtol=1e-9)


def test_blocks_do_not_change_the_moments(monkeypatch):
    data = noise(3, 1000) ** 2
    monkeypatch.setattr(sizes, "READ", 1000)
    table = tfs.compute_moments(make_raw(data), tmin=1)
    np.testing.assert_allclose(table[COLUMNS], reference(data[:, 100:]))


def test_epochs_are_pooled_within_the_span():
    data = noise(5, 2, 100) ** 2
    table = tfs.compute_moments(make_epochs(data), tmax=0.49)
    np.testing.assert_allclose(table[COLUMNS], reference(np.hstack(data[..., :50])))


def test_each_channel_leaves_out_only_its_own_gaps():
    data = noise(3, 1000)
    raw = make_raw(data)
    raw[1, 100:200] = np.inf
    raw.set_annotations(mne.Annotations([9], [1], ["bad"], ch_names=[["Pz"]]))
    table = tfs.compute_moments(raw)
    kept = [data[0], np.delete(data[1], slice(100, 200)), data[2, :900]]
    assert table["n_samples"].tolist() == [1000, 900, 900]
    np.testing.assert_allclose(table[COLUMNS], [reference(row) for row in kept])


def test_flat_channel_is_named_and_has_no_kurtosis():
    data = noise(2, 500)
    data[1] = 0.03
    with pytest.warns(RuntimeWarning, match="Flat channels: Cz"):
        table = tfs.compute_moments(make_raw(data))
    np.testing.assert_array_equal(
        table.loc[1, COLUMNS].tolist(), [0.03, 0, *[np.nan] * 2]
    )


def test_each_sensor_type_keeps_its_unit():
    raw = make_raw(noise(3, 100), ch_types=["eeg", "mag", "grad"])
    assert tfs.compute_moments(raw)["unit"].tolist() == ["V", "T", "T/m"]


@given(st.integers(-13, 6), st.floats(-0.03, 0.03), st.integers(0, 99))
def test_shape_depends_on_neither_unit_nor_offset(power, offset, seed):
    data = noise(1, 300, seed=seed)
    table = tfs.compute_moments(
        make_raw((data + offset) * 10.0**power, ch_types="misc")
    )
    np.testing.assert_allclose(table[COLUMNS[2:]], reference(data)[:, 2:], atol=1e-8)
