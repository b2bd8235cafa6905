"""Contrasts permute the measures' own sums, from one transform."""

import numpy as np
import pytest
from reference import segment_spectra
from signals import make_epochs, make_raw, noise
from test_core import assert_pvalues

import mne_tfsync as tfs
from mne_tfsync.inference.permutations import Relabelling
from mne_tfsync.transforms.convolution import Spectra
from mne_tfsync.transforms.fourier import FourierSegments


@pytest.mark.parametrize(
    ("name", "options", "is_raw"),
    [
        ("plv", {"freqs": 20}, False),
        ("activity", {"freqs": 20}, False),
        ("plv", {"freqs": 20}, True),
        ("phase-lag", {"freqs": 20, "smoothing_cycles": None}, True),
        ("coherence", {}, False),
        ("bicoherence", {"fmax": 5}, True),
        ("band-power", {}, True),
    ],
)
def test_a_contrast_transforms_each_sample_once(name, options, is_raw, monkeypatch):
    counts = []
    for owner, method, place in (
        (Spectra, "load", 2),
        (FourierSegments, "coefficients", 1),
    ):

        def counted(*args, original=getattr(owner, method), place=place):  # noqa: B008
            counts.append(args[place].size)
            return original(*args)

        monkeypatch.setattr(owner, method, counted)
    data = noise(2, 2, 3000) if is_raw else noise(2, 10, 2, 200)
    if "freqs" not in options:
        options = options | {"overlap": 0}
    a, b = map(make_raw if is_raw else make_epochs, data)
    tfs.compare_conditions(name, a, b, n_permutations=19, **options)
    assert sum(counts) == data.size


def test_raws_are_compared_on_the_sums_that_give_their_difference():
    """Locked within each block but at a drifting lag, so not over the whole span."""
    times = np.arange(6000) / 100
    steady, drifting = noise(2, 2, 6000) / 3
    steady += 1e-5 * np.cos(2 * np.pi * 20 * times)
    drifting += 1e-5 * np.cos(2 * np.pi * np.outer([20, 20 + 1 / 30], times))
    result = tfs.compare_conditions(
        "plv",
        make_raw(drifting),
        make_raw(steady),
        freqs=20,
        smoothing_cycles=None,
        block=2,
        rng=0,
    )
    assert result.a < 0.1 and result.b > 0.9 and result.significant(0.01).all()


@pytest.mark.parametrize("power", ["absolute", "relative", "log"])
def test_band_power_of_raws_is_permuted_in_blocks_of_its_segments(power):
    data = noise(2, 1, 1200)
    result = tfs.compare_conditions(
        "band-power",
        *map(make_raw, data),
        bands="sleep",
        block=3,
        segment=1,
        power=power,
    )
    density = np.abs([segment_spectra(x, 100, 50) for x in data.reshape(8, 300)]) ** 2
    blocks = np.add.reduceat(density.mean(1), [1, 4, 8, 13, 30], 1)[:, :4]

    def value(rows):
        mean = blocks[rows].mean(0)
        return {"absolute": mean, "relative": mean / mean.sum(), "log": np.log(mean)}[
            power
        ]

    labels = Relabelling(4, 4, 1000, 0).labels
    draws = np.array([value(row) - value(~row) for row in labels])
    assert_pvalues(result, np.abs(draws), 1e-9 * np.abs(draws).max(0))


def test_a_gap_in_one_channel_leaves_the_contrast_of_the_others_its_trials():
    data = noise(24, 3, 100)
    data[:8, 2, 50] = np.nan
    with pytest.warns(RuntimeWarning, match="Left out up to 8 of 12"):
        result = tfs.compare_conditions(
            "plv", make_epochs(data[:12]), make_epochs(data[12:]), freqs=25, rng=0
        )
    alone = tfs.compare_conditions(
        "plv", make_epochs(data[:12, :2]), make_epochs(data[12:, :2]), freqs=25, rng=0
    )
    np.testing.assert_allclose(result.pvalues[0], alone.pvalues[0])
    assert np.isfinite(result.pvalues[1]).any()


def test_labels_among_some_units_keep_both_counts_and_the_true_first_row():
    null, units = Relabelling(12, 12, 500, 0), np.r_[8:24]
    labels = null.among(units)
    assert labels[0].tolist() == (units < 12).tolist()
    assert (labels.sum(1) == 4).all()
    np.testing.assert_allclose(labels[1:].mean(0), 0.25, atol=0.07)


def test_a_gap_in_every_trial_of_one_condition_keeps_the_others_values():
    data = noise(2, 6, 2, 300)
    data[0, ..., 140:150] = np.nan
    a, b = map(make_epochs, data)
    result = tfs.compare_conditions("activity", a, b, freqs=25, rng=0)
    for side, epochs in ((result.a, a), (result.b, b)):
        expected = tfs.compute_activity(epochs, 25).data
        np.testing.assert_allclose(side, expected, rtol=1e-4, atol=0)
    assert np.isnan(result.pvalues[..., 130:160]).all()
    cropped = tfs.compare_conditions(
        "activity", a.crop(1.5), b.crop(1.5), freqs=25, rng=0
    )
    same = np.isclose(result.pvalues[..., 190:260], cropped.pvalues[..., 40:110])
    assert same.mean() > 0.98
