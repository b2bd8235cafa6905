"""Tests between conditions and between subjects, and grand averages."""

import itertools

import mne
import numpy as np
import pytest
import scipy.stats
from reference import assert_close, bicoherence, morlet, pair_measure, segment_spectra
from signals import annotate, make_epochs, make_raw, noise, pink, rhythm

import mne_tfsync as tfs

WAVELETS = {"freqs": [10, 25], "decim": 10}
CASES = {
    "plv": ("plv", WAVELETS),
    "plv in bands": ("plv", WAVELETS | {"bands": "standard", "tmin": 0.5, "tmax": 1.5}),
    "wpli": ("phase-lag", WAVELETS),
    "coherence across trials": ("wavelet-coherence", WAVELETS | {"over": "trials"}),
    "coherence over time": ("wavelet-coherence", WAVELETS),
    "coherence": ("coherence", {"segment": 1, "fmin": 8, "fmax": 14}),
    "coherence in frames": ("coherence", {"frame": 1, "fmin": 8, "fmax": 14}),
    "bicoherence": (
        "bicoherence",
        {"segment": 0.5, "fmin": 8, "fmax": 14, "norm": "threenorm"},
    ),
    "bicoherence in bands": (
        "bicoherence",
        {"segment": 0.5, "fmax": 16, "bands": "sleep"},
    ),
    "activity": ("activity", WAVELETS),
    "band power": ("band-power", {}),
}
FUNCTIONS = {
    "phase-lag": "phase_lag",
    "wavelet-coherence": "wavelet_coherence",
    "band-power": "band_power",
}


def measure_alone(name, epochs, options):
    """The measure by its own function, averaged as a contrast averages it."""
    options = dict(options)
    bands = options.pop("bands", None)
    result = getattr(tfs, f"compute_{FUNCTIONS.get(name, name)}")(epochs, **options)
    if "epoch" in result.dims:
        return result.data.mean(0)
    if bands is None:
        return result.data
    edges = [(1, 4), (4, 8), (8, 13), (13, 30)]
    masks = [
        mask
        for low, high in edges
        if (mask := (result.freqs >= low) & (result.freqs < high)).any()
    ]
    return np.transpose(
        [result.data[:, mask[:, None] & result.valid].mean(1) for mask in masks]
    )


def in_bands(values, freqs, axis):
    masks = [
        (freqs >= low) & (freqs < high)
        for low, high in [(1, 4), (4, 8), (8, 13), (13, 30)]
    ]
    return np.stack([values.compress(mask, axis).mean(axis) for mask in masks], axis)


def spectra(data, length, hop):
    """Trial × channel × segment × bin."""
    return np.array(
        [[segment_spectra(row, length, hop) for row in trial] for trial in data]
    )


def pair(method, axis):
    return lambda c: pair_measure(
        method, c[:, 0], c[:, 1], lambda x: x.mean(axis), len(c)
    )[None]


def bicoherences(norm, bins):
    def value(c):
        rows = c.swapaxes(0, 1).reshape(2, -1, c.shape[-1])
        return np.array(
            [
                [[bicoherence(row, i, j, norm) for j in bins] for i in bins]
                for row in rows
            ]
        )

    return value


def band_pairs(c):
    freqs = np.arange(2, 17, 2)
    return in_bands(
        in_bands(bicoherences("kim-powers", range(1, 9))(c), freqs, 1), freqs, 2
    )


def wavelets(data):
    return morlet(data, 100, [10, 25], 7)[..., ::10]


# Measures that weight by amplitude: their coefficients, the axes of the observations,
# and their value. Each condition is scaled to unit power before trials are pooled.
WEIGHTED = {
    "wpli": (wavelets, 0, pair("wpli", 0)),
    "coherence across trials": (wavelets, 0, pair("coh", 0)),
    "coherence": (
        lambda x: spectra(x, 100, 50)[..., 8:15],
        (0, 2),
        pair("coh", (0, 1)),
    ),
    "coherence in frames": (
        lambda x: spectra(x, 100, 100)[..., 8:15].swapaxes(2, 3),
        0,
        pair("coh", 0),
    ),
    "bicoherence": (
        lambda x: spectra(x, 50, 25),
        (0, 2),
        bicoherences("threenorm", range(4, 8)),
    ),
    "bicoherence in bands": (lambda x: spectra(x, 50, 25), (0, 2), band_pairs),
}


@pytest.mark.parametrize("case", CASES)
def test_p_values_equal_those_of_recomputing_every_relabelling(case):
    (name, options), data = CASES[case], noise(7, 2, 200)
    data[3:] *= 3
    contrast = tfs.compare_conditions(
        name, make_epochs(data[:3]), make_epochs(data[3:]), **options
    )
    trials, tolerance = data, 1e-9

    def value(some):
        return measure_alone(name, make_epochs(some), options)

    if case in WEIGHTED:
        transform, axis, value = WEIGHTED[case]
        sides, tolerance = [transform(side) for side in (data[:3], data[3:])], 1e-4
        trials = np.vstack(
            [c / np.sqrt((np.abs(c) ** 2).mean(axis, keepdims=True)) for c in sides]
        )
    null = np.array(
        [
            value(trials[list(chosen)]) - value(np.delete(trials, chosen, 0))
            for chosen in itertools.combinations(range(7), 3)
        ]
    )
    assert_close(contrast.difference, null[0], tolerance)
    distance, valid = (
        np.abs(null - null.mean(0)),
        np.broadcast_to(contrast.valid, contrast.shape),
    )
    expected = (distance >= distance[0] * (1 - 1e-9)).mean(0)
    kinds = slice(case == "activity", None)  # evoked power has a null of its own
    assert np.mean(np.isclose(contrast.pvalues, expected)[kinds][valid[kinds]]) > 0.98
    assert np.isnan(contrast.pvalues[~valid]).all()


@pytest.mark.parametrize("case", CASES)
def test_unequal_counts_make_no_false_findings(case):
    (name, options), cells, families = CASES[case], [], []
    for seed in range(20):
        data = pink(50, 3, 200, seed=seed)
        contrast = tfs.compare_conditions(
            name,
            make_epochs(data[:8]),
            make_epochs(data[8:]),
            n_permutations=59,
            rng=seed,
            n_jobs=1,
            **options,
        )
        cells.append(np.mean(contrast.pvalues[np.isfinite(contrast.pvalues)] <= 0.05))
        families.append(contrast.significant().any())
    assert np.mean(cells) == pytest.approx(0.05, abs=0.04)
    assert sum(families) <= 4


def coupled(*shape, seed=0):
    data, source = (
        noise(*shape, seed=seed),
        rhythm(*shape[:-2], shape[-1], seed=seed + 50),
    )
    data[..., 0, :] += source.real
    data[..., 2, :] += source.imag
    return data


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if "plv" in case or case.startswith(("coh", "wpli"))],
)
def test_a_link_of_one_condition_is_found_and_no_other(case):
    name, options = CASES[case]
    a, b = make_epochs(coupled(40, 4, 200)), make_epochs(noise(30, 4, 200, seed=1))
    contrast = tfs.compare_conditions(name, a, b, rng=0, **options)
    passed = contrast.significant(0.01)
    assert passed.reshape(6, -1).any(1).tolist() == [
        pair == ("Fz", "Pz") for pair in contrast.pairs
    ]
    assert (contrast.difference[passed] > 0).all()


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        (tfs.compute_coherence, {"bands": "sleep"}),
        (tfs.compute_plv, {"freqs": [10, 25], "decim": 5}),
        (tfs.compute_phase_lag, {"freqs": [10, 25], "smoothing_cycles": None}),
    ],
)
def test_raws_are_compared_in_blocks_around_their_gaps(measure, options):
    data = coupled(3, 6000)
    data[1, 700:900] = np.nan
    a, b = annotate(make_raw(data), 30, 8), make_raw(noise(3, 9000, seed=1))
    contrast = tfs.compare_conditions(measure, a, b, rng=0, **options)
    assert contrast.significant(0.01).any(1).tolist() == [False, True, False]
    assert np.isfinite(contrast.pvalues).all() and contrast.params["block"] == 6


@pytest.mark.parametrize("case", WEIGHTED)
def test_a_change_of_power_alone_changes_no_p_value(case):
    (name, options), data = CASES[case], noise(30, 2, 200)
    same, louder = (
        tfs.compare_conditions(
            name, make_epochs(gain * data[:8]), make_epochs(data[8:]), rng=0, **options
        )
        for gain in (1, 5)
    )
    np.testing.assert_allclose(louder.pvalues, same.pvalues, atol=2e-3)


def test_closing_the_eyes_raises_occipital_alpha(read_run):
    closed, opened = read_run(2), read_run(1)
    contrast = tfs.compare_conditions("band_power", closed, opened, power="log", rng=0)
    at = (contrast.ch_names.index("Oz.."), 2)
    assert contrast.significant(0.01)[at] and contrast.difference[at] > 1
    assert contrast.unit == "dimensionless"
    ratio = tfs.compute_band_power(closed).data / tfs.compute_band_power(opened).data
    assert_close(contrast.percent_change, 100 * (ratio - 1), 1e-9)


def test_the_tables_give_both_conditions_and_lee_and_yoos_ratio():
    a, b = make_epochs(coupled(20, 3, 200)), make_epochs(noise(20, 3, 200, seed=1))
    table = tfs.compare_conditions(
        "coherence", b, a, method="msc", bands="sleep", rng=0
    ).to_table()
    row = table.query("first == 'Fz' and second == 'Pz' and band == 'alpha'").iloc[0]
    msc = (
        tfs.compute_coherence(a, method="msc", fmin=8, fmax=12.5)
        .get_pair("Fz", "Pz")
        .mean()
    )
    assert row["b"] == pytest.approx(msc) and row["pvalues_corrected"] < 0.01
    assert row["attention_ratio"] == pytest.approx(abs(row["a"] - msc) / msc * 100)
    assert row["percent_change"] == -row["attention_ratio"]
    table = tfs.compare_conditions(
        "bicoherence", a, b, fmax=20, picks="Fz", n_permutations=20
    ).to_table("sleep")
    assert len(table) == 10 and table.iloc[1][["band1", "band2"]].tolist() == [
        "delta",
        "theta",
    ]
    plain = tfs.compute_bicoherence(a, fmax=20).data[0, 1:7, 7:15].mean()
    assert table["a"][1] == pytest.approx(plain)


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        ("coherance", {}, "Did you mean 'coherence'"),
        ("plv", {"freq": 10}, "Did you mean 'freqs'"),
        ("plv", {}, "needs freqs"),
        ("coherence", {"block": 5}, "block is for Raw"),
        ("activity", {"freqs": 10, "output": "amplitude"}, "power"),
    ],
)
def test_bad_options_of_a_contrast_are_named(measure, options, message):
    epochs = make_epochs(noise(5, 2, 200))
    with pytest.raises((ValueError, TypeError), match=message):
        tfs.compare_conditions(measure, epochs, epochs, **options)


def powers(n, gain=1.0, seed=0):
    raws = [
        make_raw(noise(3, 1000, seed=seed + k) * [[gain], [1], [1]]) for k in range(n)
    ]
    return [tfs.compute_band_power(raw).log() for raw in raws]


def test_the_paired_test_equals_mnes_max_t():
    a, b = powers(8, 1.4), powers(8, seed=20)
    contrast = tfs.compare_subjects(a, b)
    change = np.array([x.data - y.data for x, y in zip(a, b, strict=True)]).reshape(
        8, -1
    )
    t, p, _ = mne.stats.permutation_t_test(change, "all", verbose=False)
    np.testing.assert_allclose(contrast.t_values.ravel(), t)
    np.testing.assert_allclose(contrast.pvalues_corrected.ravel(), p, atol=1.01 / 128)
    assert contrast.significant()[0].any() and not contrast.significant()[1:].any()


def test_the_unpaired_test_equals_scipys():
    a, b = powers(4, 2), powers(6, seed=20)
    contrast = tfs.compare_subjects(a, b, paired=False)

    def size_of_t(x, y, axis):
        return np.abs(scipy.stats.ttest_ind(x, y, axis=axis, equal_var=False).statistic)

    groups = [np.array([result.data for result in group]) for group in (a, b)]
    expected = scipy.stats.permutation_test(groups, size_of_t, alternative="greater")
    np.testing.assert_allclose(np.abs(contrast.t_values), expected.statistic)
    np.testing.assert_allclose(contrast.pvalues, expected.pvalue)
    with pytest.raises(ValueError, match="paired=False"):
        tfs.compare_subjects(a, b)
    with pytest.warns(RuntimeWarning, match="smallest p-value is 0.125"):
        tfs.compare_subjects(a, b[:4])


@pytest.mark.parametrize(
    "function",
    [
        lambda x: tfs.compute_plv(x, [10, 20], decim=4),
        lambda x: tfs.compute_activity(x, [10, 20], decim=4),
        lambda x: tfs.compute_tfr(x, [10, 20], decim=4),
        lambda x: tfs.compute_synchrony(x, [10, 20], decim=4),
        lambda x: tfs.compute_bicoherence(x, fmax=8),
        tfs.compute_band_power,
    ],
)
def test_every_measure_averages_and_compares_across_subjects(function):
    results = [function(make_epochs(noise(4, 3, 200, seed=seed))) for seed in range(12)]
    mean = tfs.grand_average(results[:6])
    expected = np.mean([result.data for result in results[:6]], 0)
    assert_close(
        mean.data,
        expected if expected.ndim == mean.data.ndim else expected.mean(0),
        1e-12,
    )
    assert isinstance(mean, type(results[0]) | mne.time_frequency.AverageTFR)
    contrast = tfs.compare_subjects(results[:6], results[6:])
    assert_close(contrast.a, mean.data, 1e-12)
    np.testing.assert_array_equal(
        np.isfinite(contrast.pvalues), np.broadcast_to(contrast.valid, contrast.shape)
    )


def test_results_that_do_not_line_up_are_refused_with_the_difference():
    epochs = make_epochs(noise(4, 3, 200))
    first = tfs.compute_plv(epochs, [10, 20])
    for other, message in [
        (tfs.compute_plv(epochs, [10, 21]), "frequencies .* 20 against 21"),
        (
            tfs.compute_plv(epochs, [10, 20], decim=2),
            "times .* 200 from 0 to 1.99 against 100",
        ),
        (tfs.compute_plv(epochs, [10, 20], method="ppc"), "PLV against PPC"),
    ]:
        with pytest.raises(ValueError, match=message):
            tfs.grand_average([first, other])
