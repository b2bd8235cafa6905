"""Bicoherence between channels, and the wave shape of a biphase."""

import mne
import numpy as np
import pytest
import reference
import scipy.signal
from reference import assert_close
from signals import make_epochs, make_raw, noise

import mne_tfsync as tfs
from mne_tfsync.batch.measures import make_measures
from mne_tfsync.batch.summary import summarize
from mne_tfsync.results.bands import check_bands
from mne_tfsync.stats.counts import equalize_groups
from mne_tfsync.utils import sizes

NORMS = ["kim-powers", "power", "threenorm", "magnitude"]
PAIR = [("Fz", "Cz")]
FORMS = pytest.mark.parametrize("antisymmetric", [False, True])
BANDS = {"low": (4, 12), "high": (12, 25)}


def root_of_divisor(a, b, c, norm):
    a, b, c = np.abs([a, b, c])
    return {
        "kim-powers": np.sqrt(np.mean((a * b) ** 2, 0) * np.mean(c**2, 0)),
        "power": np.sqrt(np.mean(a**2, 0) * np.mean(b**2, 0) * np.mean(c**2, 0)),
        "threenorm": np.cbrt(np.mean(a**3, 0) * np.mean(b**3, 0) * np.mean(c**3, 0)),
        "magnitude": np.mean(a * b * c, 0),
    }[norm]


def formula(x1, x2, y1, y2, y3, norm, antisymmetric):
    """The value and the bispectrum, from coefficients with observations first."""
    above, below = np.mean(x1 * y2 * y3.conj(), 0), root_of_divisor(x1, y2, y3, norm)
    if antisymmetric:
        above = above - np.mean(y1 * x2 * y3.conj(), 0)
        below = below + root_of_divisor(y1, x2, y3, norm)
    return np.abs(above / below) ** 2, above


def cell(result, f1, f2, row=0):
    return row, *(np.abs(result.freqs - f).argmin() for f in (f1, f2))


def skewed(*shape, seed=0):
    data = noise(*shape, seed=seed)
    data += 1e5 * np.roll(data, 1, -2) ** 2
    return data * 3.0 ** np.arange(shape[-2])[:, None]


def coupled(mixed=False, n=200, seed=0):
    """Fz has 10 Hz, and Cz has 40 Hz and the sum of the two phases at 50 Hz."""
    rng, turns = np.random.default_rng(seed), 2 * np.pi * np.arange(200) / 200
    a, b = rng.uniform(0, 2 * np.pi, (2, n, 1))
    x, y = np.cos(10 * turns + a), np.cos(40 * turns + b) + np.cos(50 * turns + a + b)
    data = np.stack([x + y, 0.6 * (x + y)] if mixed else [x, y], 1)
    return make_epochs(data + rng.normal(0, 0.1, data.shape), 200.0)


@FORMS
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shared", [sizes.SHARED, 2**19, 2**17])
def test_every_cell_of_a_pair_follows_the_formula(
    norm, antisymmetric, shared, monkeypatch
):
    # The three blocks of segments are summed at once, or in turns, or pair by pair.
    monkeypatch.setattr(sizes, "TASK_SEGMENTS", 20)
    monkeypatch.setattr(sizes, "SHARED", shared)
    data, options = skewed(3, 1000), {"segment": 0.4, "fmin": 5, "n_fft": 50}
    result = tfs.compute_bicoherence(
        make_raw(data), pairs="all", antisymmetric=antisymmetric, norm=norm, **options
    )
    assert result.dims == ("pair", "f1", "f2") and len(set(result.pairs)) == 6
    spectra = [reference.segment_spectra(x, 40, 20, n_fft=50) for x in data]
    f1, f2 = np.mgrid[3:26, 3:26]
    for row, pair in enumerate(result.pairs):
        x, y = (spectra[result.ch_names.index(name)] for name in pair)
        third = y[:, np.minimum(f1 + f2, 25)]
        expected = formula(
            x[:, f1], x[:, f2], y[:, f1], y[:, f2], third, norm, antisymmetric
        )
        for found, values in zip(
            (result.data, result.bispectrum), expected, strict=True
        ):
            assert_close(found[row], np.where(f1 + f2 > 25, np.nan, values), 1e-10)
    np.testing.assert_array_equal(
        result.valid, (f1 + f2 <= 25) & ~(antisymmetric & (f1 == f2))
    )


@FORMS
def test_real_eeg_gives_the_known_values_and_pybispectras(
    read_run, antisymmetric, pybispectra
):
    peer = pybispectra
    data = read_run(2).get_data(["O1..", "O2.."], stop=9600)
    data = scipy.signal.detrend(data.reshape(2, 30, 320).swapaxes(0, 1))
    options = {"norm": "magnitude", "window": np.hanning(320), "fmin": 8, "fmax": 22}
    ours = tfs.compute_bicoherence(
        make_epochs(data, 160.0), pairs=PAIR, antisymmetric=antisymmetric, **options
    )
    expected = 0.1228 if antisymmetric else 0.4425
    assert ours.data[cell(ours, 10, 20)] ** 0.5 == pytest.approx(expected, abs=5e-5)
    pac = peer.PAC(*peer.compute_fft(data, 160, verbose=False), 160, verbose=False)
    pac.compute(((0,), (1,)), (8, 22), (8, 22), antisym=antisymmetric, norm=True)
    half = np.isfinite(theirs := pac.results.get_results())
    assert_close(ours.data[half] ** 0.5, theirs[half], 1e-9)


def test_mixing_gives_plain_coupling_and_no_antisymmetric_one():
    options = {
        "norm": "magnitude",
        "fmin": 10,
        "fmax": 40,
        "n_surrogates": 99,
        "rng": 0,
    }
    for mixed, antisymmetric, value in [(0, 0, 1), (0, 1, 1), (1, 0, 1), (1, 1, 0)]:
        result = tfs.compute_bicoherence(
            coupled(mixed), pairs=PAIR, antisymmetric=bool(antisymmetric), **options
        )
        at = cell(result, 10, 40)
        assert result.data[at] ** 0.5 == pytest.approx(value, abs=0.02)
        assert result.significant()[at] == value


def test_the_order_of_a_pair_and_of_its_frequencies_matters():
    result = tfs.compute_bicoherence(coupled(), pairs="all", fmin=10, fmax=40)
    _, low, high = cell(result, 10, 40)
    forth, back = result.get_pair("Fz", "Cz"), result.get_pair("Cz", "Fz")
    assert forth[low, high] > 0.99 and max(forth[high, low], back[low, high]) < 0.05
    with pytest.raises(ValueError, match="was not computed"):
        tfs.compute_bicoherence(coupled(), pairs=PAIR, fmax=9).get_pair("Cz", "Fz")


@pytest.mark.parametrize("overlap", [0.5, 0.8])
def test_a_steady_rhythm_in_two_channels_passes_only_the_plain_test(overlap):
    """Its segments agree far more than those of noise, however they overlap."""
    source, passed = 1e-5 * ((8 * np.arange(4000) / 100) % 1), np.zeros(2)
    options = {
        "segment": 1,
        "overlap": overlap,
        "fmin": 8,
        "fmax": 17,
        "n_surrogates": 39,
    }
    for seed in range(24):
        level = (0, 0.01, 0.3)[seed % 3] * np.c_[[1, seed % 2]]
        raw = make_raw(
            np.c_[[1, (-7.0) ** (seed % 4 - 2)]]
            * (source + level * noise(2, 4000, seed=seed))
        )
        for k, form in enumerate((False, True)):
            result = tfs.compute_bicoherence(
                raw, pairs=PAIR, antisymmetric=form, rng=seed, **options
            )
            passed[k] += result.significant().any()
    assert passed[0] == 24 and passed[1] <= 2


@FORMS
@pytest.mark.parametrize("norm", ["kim-powers", "magnitude"])
def test_coherent_noise_gives_the_chance_level_of_a_pair(norm, antisymmetric):
    raw = make_raw(noise(3, 4000) + 2 * noise(4000, seed=1))
    options = {"segment": 1, "overlap": 0.75, "fmin": 2, "fmax": 24, "norm": norm}
    result = tfs.compute_bicoherence(
        raw, pairs="all", antisymmetric=antisymmetric, **options
    )
    data, chance, level = (
        x[:, result.valid] for x in (result.data, result.chance, result.threshold())
    )
    assert data.mean() == pytest.approx(chance.mean(), rel=0.1)
    assert np.mean(data > level) == pytest.approx(0.05, abs=0.02)


def test_tables_clusters_and_summaries_keep_both_halves_of_a_pairs_map():
    a, b = coupled(n=40), make_epochs(noise(40, 2, 200), 200.0)
    options = {
        "pairs": PAIR,
        "fmin": 8,
        "fmax": 42,
        "segment": 0.5,
        "n_permutations": 99,
        "rng": 0,
    }
    contrast = tfs.compare_conditions(
        "bicoherence", a, b, correction="cluster", **options
    )
    assert_close(
        contrast.a,
        tfs.compute_bicoherence(a, pairs=PAIR, fmin=8, fmax=42, segment=0.5).data,
        1e-9,
    )
    passed = contrast.significant()
    assert passed[cell(contrast, 10, 40)] and not passed[cell(contrast, 40, 10)]
    assert len(contrast.to_table(BANDS)) == 4
    for form, n_rows in ((False, 4), (True, 3)):
        result = tfs.compute_bicoherence(a, pairs=PAIR, antisymmetric=form, fmax=25)
        (rows,) = summarize(result, check_bands(BANDS))
        assert len(rows) == n_rows and set(rows.channel2) == {"Cz"}


@FORMS
@pytest.mark.filterwarnings("ignore:The amounts of data differ")
def test_subjects_with_unequal_counts_keep_the_symmetry_of_their_maps(antisymmetric):
    options = {
        "pairs": PAIR,
        "antisymmetric": antisymmetric,
        "fmin": 10,
        "fmax": 40,
        "segment": 0.2,
    }
    few, many = (
        [tfs.compute_bicoherence(coupled(n=n, seed=k), **options) for k in range(6)]
        for n in (5, 15)
    )
    lowered = equalize_groups([few, many], True, 0)[1][0].data - many[0].data
    assert np.allclose(lowered, lowered.swapaxes(1, 2), atol=0) is antisymmetric
    found = tfs.compare_subjects(many, "chance", correction="cluster", rng=0)
    assert found.significant()[cell(found, 10, 40)]
    assert len(found.to_table(BANDS)) == 4 - antisymmetric


@pytest.mark.parametrize(
    ("degrees", "name"),
    [
        (0, "sharp peaks"),
        (180, "sharp troughs"),
        (-90, "fast rise"),
        (90, "slow rise"),
        (-45, "sharp peaks and fast rise"),
    ],
)
def test_a_shape_is_named_as_the_wave_looks_and_only_where_it_is_coupled(degrees, name):
    turns = 2 * np.pi * 8 * np.arange(8000) / 200 + np.cumsum(noise(8000) * 5e3)
    wave = np.cos(turns) + 0.3 * np.cos(2 * turns - np.radians(degrees))
    # Sharp peaks skew the values, and a fast rise their slope.
    for word, opposite, values in (
        ("peaks", "troughs", wave),
        ("fast", "slow", np.diff(wave)),
    ):
        assert np.round(np.mean(values**3) / values.std() ** 3 * 1.5) == (
            word in name
        ) - (opposite in name)
    raw = make_raw([1e-5 * wave + noise(8000, seed=1), noise(8000, seed=2)], 200.0)
    for result in (
        tfs.compute_bicoherence(raw, segment=1, fmax=20),
        tfs.compute_bicoherence(raw, segment=1, fmax=20, n_surrogates=99, rng=0),
        tfs.compute_wavelet_bicoherence(raw, [8, 20], over="time", decim=4),
    ):
        words = result.wave_shape()
        assert words[cell(result, 8, 8)] == name
        assert words[cell(result, 20, 20)] == "" and set(words[1].flat) == {""}


def test_rat_theta_rises_fast(data_dir):
    rat = mne.io.read_raw(data_dir / "rat_lfp/ec3_raw.fif")
    data = scipy.signal.detrend(rat.get_data()[0, :75000].reshape(60, 1, 1250))
    options = {"window": np.hanning(1250), "fmin": 8, "fmax": 8}
    fourier, cubic = (
        tfs.compute_bicoherence(make_epochs(data, 1250.0), norm=norm, **options)
        for norm in ("magnitude", "threenorm")
    )
    wavelet = tfs.compute_wavelet_bicoherence(
        rat, 8, over="time", norm="magnitude", tmin=1, tmax=rat.times[-1] - 1
    )
    assert cubic.data.item() ** 0.5 == pytest.approx(0.748, abs=5e-4)
    for result, value, degrees in (
        (fourier, 0.8526, -107.4),
        (wavelet, 0.8379, -110.4),
    ):
        assert result.data.item() ** 0.5 == pytest.approx(value, abs=5e-5)
        assert np.degrees(result.biphase.item()) == pytest.approx(degrees, abs=0.05)
        assert result.wave_shape().item() == "fast rise"


def test_the_command_line_keeps_bicoherence_within_channels():
    raw, run = make_raw(noise(3, 1000)), {"rng": 0, "n_jobs": 1}
    measures = make_measures(
        ["bicoherence", "cross-bicoherence"], {"pairs": PAIR, "antisymmetric": True}
    )
    assert measures["bicoherence"](raw, **run).dims[0] == "channel"
    between = measures["cross-bicoherence"](raw, **run)
    assert between.pairs == PAIR and between.params["antisymmetric"]
    with pytest.raises(ValueError, match="use --measure cross-bicoherence"):
        make_measures(["bicoherence"], {"pairs": PAIR})


def test_what_makes_no_sense_is_refused():
    raw = make_raw(noise(2, 1000))
    for call, message in [
        (lambda: tfs.compute_bicoherence(raw, antisymmetric=True), "Pass pairs"),
        (lambda: tfs.compute_bicoherence(raw, pairs="every"), "or 'all'"),
        (lambda: tfs.compute_bicoherence(raw, pairs=PAIR).wave_shape(), "their lag"),
        (lambda: tfs.compute_bicoherence(raw).plot_over_time(8), "f2 and time"),
        (lambda: tfs.compute_wavelet_bicoherence(raw, 8), 'over="time"'),
        (
            lambda: tfs.compute_wavelet_bicoherence(raw, 30, over="time"),
            "at most 25 Hz",
        ),
        (lambda: tfs.compute_wavelet_bicoherence(raw, 8, frame=2), "frame is for"),
        (
            lambda: tfs.compute_wavelet_bicoherence(raw, 8, over="time", tmax=0.2),
            "no valid samples",
        ),
        (
            lambda: tfs.compute_bicoherence(
                raw, pairs=PAIR, segment=6, n_surrogates=99
            ),
            "share no samples",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
