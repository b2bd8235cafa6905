"""Contrasts and surrogates on real EEG with gaps, overlap and unequal data."""

import calibration
import numpy as np
import pytest
from reference import assert_close
from signals import annotate, make_epochs, make_raw, noise

import mne_tfsync as tfs
from mne_tfsync.inference.surrogates import Circle, CircularShift
from mne_tfsync.stats.design import UNTESTED, Design, segment_units
from mne_tfsync.stats.pieces import Cutting, Runs, equal_pieces

leaves_out = pytest.mark.filterwarnings("ignore:The (surrogate )?test uses")


@pytest.mark.usefixtures("data_dir")
@pytest.mark.parametrize(
    ("run", "name", "design"),
    [
        (calibration.contrast, "Fourier coherence", "Gaps in a Raw"),
        (calibration.contrast, "Bicoherence", "Gaps in a Raw"),
        (calibration.contrast, "Fourier coherence", "2 and 4 s"),
        (calibration.contrast, "PLV over the whole span", "2 and 4 s"),
        (calibration.contrast, "PLV over the whole span", "Gaps in epochs"),
        (calibration.contrast, "Log band power", "75 % overlap"),
        (calibration.contrast, "PLV across trials", "Stimuli every 0.3 s"),
        (calibration.contrast, "Activity", "9 times the power"),
        (calibration.surrogates, "Shuffle or shift, Fourier coherence", "75 % overlap"),
        (calibration.surrogates, "Random biphase", "75 % overlap"),
    ],
)
def test_strangers_give_few_findings(run, name, design):
    assert calibration.count_findings(run, name, design, range(20)) <= 3


def test_the_effect_has_the_true_sign_when_counts_are_unequal():
    data = noise(180, 2, 200)
    data[15:, 1] += 0.2 * data[15:, 0]
    contrast = tfs.compare_conditions(
        "plv",
        make_epochs(data[:15]),
        make_epochs(data[15:]),
        freqs=np.arange(8, 31),
        bands={"wide": (8, 31)},
        decim=5,
        rng=0,
    )
    assert contrast.significant().all() and contrast.effect < 0 < contrast.difference
    assert_close(contrast.difference, contrast.a - contrast.b, 1e-12)
    assert contrast.to_table()["direction"].tolist() == ["a < b"]
    assert contrast.clusters["direction"].tolist() == ["a < b"]
    links = contrast.plot_head(show=False).findobj(lambda x: x.get_gid() == "links")
    assert_close(links[0].get_array().data, contrast.effect[0], 1e-12)


def test_with_equal_counts_the_effect_is_the_difference():
    a, b = map(make_epochs, noise(2, 10, 2, 200))
    contrast = tfs.compare_conditions("plv", a, b, freqs=20, rng=0)
    assert contrast.effect is contrast.difference


@pytest.mark.parametrize("sizes", [(6, 6), (5, 7)])
def test_an_exhaustive_test_finds_the_most_extreme_labelling(sizes):
    a, b = (
        make_epochs(10 * noise(sizes[0], 1, 200)),
        make_epochs(noise(sizes[1], 1, 200, seed=1)),
    )
    contrast = tfs.compare_conditions("band-power", a, b, power="log")
    np.testing.assert_allclose(
        contrast.pvalues, 2 / 924 if sizes == (6, 6) else 1 / 792
    )


def test_the_first_of_all_labellings_are_a_fair_sample():
    a, b = make_epochs(10 * noise(6, 1, 200)), make_epochs(noise(6, 1, 200, seed=1))
    contrast = tfs.compare_conditions("activity", a, b, freqs=20, decim=20)
    assert np.nanmedian(contrast.pvalues[1]) < 0.01


def test_evoked_power_does_not_follow_induced_power(read_run):
    closed, opened = (read_run(k).pick(["O1.."]) for k in (2, 1))
    found = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        a, b = (
            make_epochs(
                np.roll(x.get_data(), rng.integers(9000))[:, : 240 * n].reshape(
                    n, 1, -1
                ),
                160,
            )
            for x, n in ((closed, 12), (opened, 39))
        )
        contrast = tfs.compare_conditions(
            "activity",
            a,
            b,
            freqs=[8, 10, 12],
            n_cycles=4,
            decim=16,
            n_permutations=199,
            rng=0,
        )
        found += contrast.significant().any((1, 2, 3))
    assert found[0] <= 1 and found[1] >= 6


def test_a_larger_evoked_response_is_still_found():
    response = 1e-5 * np.cos(2 * np.pi * 20 * np.arange(200) / 100)
    a, b = (
        make_epochs(3 * noise(15, 1, 200) + 2 * response),
        make_epochs(noise(40, 1, 200, seed=1) + response / 2),
    )
    contrast = tfs.compare_conditions("activity", a, b, freqs=20, bands="sleep", rng=0)
    assert contrast.significant(0.01)[0].all()
    assert contrast.effect[0].item() == pytest.approx(
        (4 - 0.25) * 1e-10, rel=0.25, abs=0
    )


def test_rotated_phases_see_through_shared_amplitude(read_run):
    data = read_run(5).pick(["Fp1.", "F8.."]).get_data()[:, :19200].reshape(2, 60, 320)
    spectrum, found = np.fft.rfft(data[1]), {None: 0, "phase": 0}
    for seed in range(16):
        turns = np.exp(2j * np.pi * np.random.default_rng(seed).random((60, 1)))
        epochs = make_epochs(
            np.stack([data[0], np.fft.irfft(spectrum * turns)], 1), 160
        )
        for surrogate in found:
            result = tfs.compute_coherence(
                epochs,
                method="imcoh",
                fmax=30,
                n_surrogates=99,
                surrogate=surrogate,
                rng=seed,
            )
            found[surrogate] += result.significant().any()
    assert found["phase"] <= 2 and found[None] >= 6


def test_a_surrogate_needs_draws():
    with pytest.raises(ValueError, match="needs n_surrogates"):
        tfs.compute_plv(make_epochs(noise(4, 2, 100)), 20, surrogate="phase")


@pytest.mark.parametrize("seed", range(20))
def test_pieces_are_equal_clean_and_share_no_samples(seed):
    rng = np.random.default_rng(seed)
    skip, block = int(rng.integers(4)), [None, 12][seed % 2]
    shapes = [(1, 300), (1, 500)] if block else [(30, 8), (20, 20)]
    used = [
        rng.random(shape) > share
        for shape, share in zip(shapes, (0.1, 0.01), strict=True)
    ]
    for mask in used:  # a gap takes every segment that touches it
        mask &= np.logical_and.reduce([np.roll(mask, k, 1) for k in range(skip + 1)])
        mask[:, :skip] = False
    (units,), _ = segment_units(
        Design(None, False), [used], [True], Cutting(skip, block)
    )
    sizes = [np.unique(x[x != UNTESTED], return_counts=True)[1] for x in units]
    assert len(set(np.concatenate(sizes))) == 1 and min(map(len, sizes)) >= 10
    for numbers, mask in zip(units, used, strict=True):
        assert mask[numbers != UNTESTED].all()
        for lag in range(1, skip + 1):
            first, second = numbers[:, :-lag], numbers[:, lag:]
            assert (
                (first == second) | (first == UNTESTED) | (second == UNTESTED)
            ).all()


def test_a_few_damaged_epochs_are_dropped_and_the_rest_kept_whole():
    clean = np.ones((20, 7), bool)
    damaged = clean.copy()
    damaged[:2, 3:5] = False
    a, b = equal_pieces([Runs.of(damaged), Runs.of(clean)], Cutting(1))
    assert (a.length, a.units.tolist(), b.share) == (7, list(range(2, 20)), 1)


@leaves_out
@pytest.mark.parametrize("options", [{}, {"frame": 1, "segment": 0.5}])
@pytest.mark.parametrize(
    ("measure", "own"),
    [
        ("coherence", {"fmax": 10}),
        (
            "band-power",
            {"bands": {"x": (4, 20)}, "power": "log", "average_time": False},
        ),
    ],
)
def test_damaged_epochs_are_tested_as_if_dropped(measure, own, options):
    data = noise(2, 12, 2, 200)
    data[0, :2, :, [60, 160]] = np.nan
    options = own | {"segment": 1, "rng": 0} | options
    whole, dropped = (
        tfs.compare_conditions(measure, make_epochs(a), make_epochs(data[1]), **options)
        for a in (data[0], data[0, 2:])
    )
    np.testing.assert_allclose(whole.pvalues, dropped.pvalues)
    assert_close(whole.effect, dropped.effect, 1e-9)


def test_log_power_of_two_epoch_lengths_has_no_effect():
    a, b = make_epochs(noise(200, 12, 100)), make_epochs(noise(50, 12, 400, seed=1))
    contrast = tfs.compare_conditions(
        "band-power", a, b, power="log", bands={"x": (4, 6)}, rng=0
    )
    assert contrast.difference.mean() < -0.08 and abs(contrast.effect.mean()) < 0.02


def test_epochs_that_lack_a_cell_do_not_narrow_its_null():
    data = noise(2, 30, 12, 150)
    data[0, 3:, :, :10] = np.nan
    options = {"freqs": [20, 30, 40], "over": "time", "smoothing_cycles": 5, "decim": 5}
    contrast = tfs.compare_conditions("plv", *map(make_epochs, data), rng=0, **options)
    lacking = np.isfinite(contrast.pvalues) & (
        np.cumsum(np.isfinite(contrast.pvalues), -1) < 3
    )
    assert np.mean(contrast.pvalues[lacking] <= 0.05) < 0.1


def test_clusters_permute_the_same_epochs_in_every_channel():
    data = noise(2, 12, 3, 100)
    data[0, :4, 2, 50] = np.nan
    options = {"freqs": 25, "correction": "cluster", "rng": 0}
    with pytest.warns(RuntimeWarning) as caught:
        contrast = tfs.compare_conditions("plv", *map(make_epochs, data), **options)
    assert "uses 67% of the clean data of a" in str(caught[-1].message)
    dropped = tfs.compare_conditions(
        "plv", make_epochs(data[0, 4:]), make_epochs(data[1]), **options
    )
    np.testing.assert_allclose(contrast.pvalues_corrected, dropped.pvalues_corrected)
    assert_close(
        contrast.a[0], tfs.compute_plv(make_epochs(data[0, :, :2]), 25).data[0], 1e-5
    )


@pytest.mark.parametrize(
    ("measure", "method"),
    [
        ("phase-lag", "wpli"),
        ("phase-lag", "pli"),
        ("plv", "plv"),
        ("wavelet-coherence", "coh"),
    ],
)
def test_a_change_of_lag_does_not_hide_a_change_of_strength(measure, method):
    a, b = noise(2, 2, 6000)
    a[1] += 1.2 * np.roll(a[0], 2)
    b[1] += 0.6 * np.roll(b[0], -2)
    contrast = tfs.compare_conditions(
        measure,
        make_raw(a),
        make_raw(b),
        freqs=[10, 14],
        method=method,
        smoothing_cycles=None,
        rng=0,
    )
    assert contrast.significant(0.01).all() and (contrast.effect > 0).all()


def test_pairs_with_too_little_clean_data_are_named():
    data = noise(2, 3, 3000)
    data[0, 2, 300:] = np.nan
    with pytest.warns(RuntimeWarning, match="Fz–Pz, Cz–Pz cannot be tested"):
        contrast = tfs.compare_conditions(
            "coherence", *map(make_raw, data), bands="sleep", rng=0
        )
    assert np.isfinite(contrast.pvalues).all(1).tolist() == [True, False, False]
    with pytest.raises(ValueError, match="30 s holds fewer than two blocks of 20 s"):
        tfs.compare_conditions("coherence", *map(make_raw, data), block=20)


def test_a_shift_test_leaves_out_next_to_no_shifts():
    partners = CircularShift(20_000, 0).partners(Circle(10_000, clearance=500))
    shifts = partners(np.array([0]), slice(1, None))[:, 0]
    assert 10 <= np.minimum(shifts, 10_000 - shifts).min() < 15


def test_gaps_in_one_period_do_not_raise_its_coherence():
    raws = [make_raw(noise(3, 24_000, seed=seed)) for seed in range(2)]
    for k in range(6):
        raws = [annotate(raw, 122 + 20 * k, 6) for raw in raws]
    periods = {"before": (-120, 0), "after": (0, 120)}
    values = tfs.compare_periods(raws, [120, 120], periods=periods, frame=10).data
    before, after = values[:, 1].mean((0, 1))
    assert after == pytest.approx(before, rel=0.15)


def test_one_sample_of_smoothing_is_named():
    with pytest.warns(RuntimeWarning, match="smoothing_cycles=0.3 .* from 40 Hz up"):
        plv = tfs.compute_plv(
            make_raw(noise(2, 500)), [10, 40], over="time", smoothing_cycles=0.3
        )
    assert plv.valid.any(1).tolist() == [True, False]


def test_a_flat_span_has_no_phase_lag(read_run):
    raw = read_run(1).pick(["Fz..", "Cz.."]).crop(0, 30)
    raw[1, 480:1440] = 0
    wpli = tfs.compute_phase_lag(raw, [10, 40], over="time")
    assert (
        np.isnan(wpli.data[..., 800:1100]).all()
        and np.isfinite(wpli.data[..., 1600:]).all()
    )


def test_epochs_of_two_lengths_get_the_shorter_as_their_segment():
    a, b = make_epochs(noise(20, 2, 200)), make_epochs(noise(10, 2, 400, seed=1))
    assert tfs.compare_conditions("coherence", a, b).params["segment"] == 2
    with pytest.raises(ValueError, match="average_time=True"):
        tfs.compare_conditions("plv", a, b, freqs=20, over="time")


def test_evoked_power_of_few_loud_trials_has_uniform_p_values():
    a, b = (
        make_epochs(4 * noise(12, 150, 100)),
        make_epochs(noise(39, 150, 100, seed=1)),
    )
    contrast = tfs.compare_conditions(
        "activity", a, b, freqs=[20, 40], n_cycles=3, decim=5, n_permutations=199, rng=0
    )
    evoked = contrast.pvalues[0]
    assert np.mean(evoked[np.isfinite(evoked)] <= 0.05) == pytest.approx(
        0.05, abs=0.012
    )
