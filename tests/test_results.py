"""What results share: selection, averages, tables and figures."""

import io

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from PIL import Image
from reference import assert_close
from signals import annotate, make_epochs, make_raw, noise, rhythm

import mne_tfsync as tfs


def drawn(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def texts(figure):
    figure.savefig(io.BytesIO(), dpi=20)  # parses any maths
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.fixture(scope="module")
def linked():
    data, source = noise(30, 6, 200, seed=2), rhythm(30, 200)
    data[:, 0] += source.real
    data[:, 2] += source.imag
    events = np.c_[200 * np.arange(30), np.zeros(30, int), [1, 2, 3] * 10]
    names = {"target/left": 1, "target/right": 2, "other": 3}
    metadata = pd.DataFrame({"rt": np.arange(30.0)})
    return make_epochs(data, events=events, event_id=names, metadata=metadata)


@pytest.fixture(scope="module")
def plv(linked):
    return tfs.compute_plv(
        linked, [10, 20, 30], decim=4, n_surrogates=199, rng=0, verbose=False
    )


def test_epochs_are_selected_as_on_epochs(linked):
    power = tfs.compute_band_power(linked)
    for item in (
        "target",
        "left",
        ["other", "right"],
        "rt > 20",
        3,
        slice(2, 9, 3),
        [5, 1],
    ):
        part, expected = power[item], tfs.compute_band_power(linked[item])
        assert_close(part.data, expected.data, 1e-12)
        np.testing.assert_array_equal(part.events, expected.events)
        pd.testing.assert_frame_equal(part.metadata, expected.metadata)
        assert part.event_id == expected.event_id
    with pytest.raises(KeyError, match="nothing"):
        power["nothing"]
    with pytest.raises(TypeError, match="no epoch axis"):
        power.average()["target"]


def test_crop_and_pick_cut_every_array_alike_and_in_place(plv):
    part = plv.copy()
    assert part.crop(0.4, 0.8, fmin=15).pick(["Fz", "Pz", "Oz"]) is part
    assert part.pairs == [("Fz", "Pz"), ("Fz", "Oz"), ("Pz", "Oz")]
    rows = [plv.pairs.index(pair) for pair in part.pairs]
    for name in ("data", "pvalues", "pvalues_corrected"):
        np.testing.assert_array_equal(
            getattr(part, name), getattr(plv, name)[rows, 1:, 10:21]
        )
    np.testing.assert_array_equal(part.valid, plv.valid[1:, 10:21])
    with pytest.raises(ValueError, match="run from 0.4 to 0.8 s"):
        part.crop(tmin=5)
    with pytest.raises(ValueError, match="do not apply"):
        part.average("time").crop(tmin=0)


def test_an_average_takes_valid_cells_only(plv):
    spoilt = plv.copy()
    spoilt.data[..., ~plv.valid] = 1e6
    mean = spoilt.average("times")
    assert_close(mean.data[:, 0], plv.data[:, 0, plv.valid[0]].mean(1), 1e-12)
    assert mean.pvalues is None and mean.times is None
    np.testing.assert_allclose(mean.chance, np.sqrt(np.pi / 120))
    with pytest.raises(ValueError, match="valid at 10"):
        plv.copy().crop(tmax=0.25).average()


def test_what_is_left_after_an_average_works_or_says_what_is_missing(plv, linked):
    synchrony = tfs.compute_synchrony(linked, [10, 20], decim=10)
    assert_close(
        synchrony.average("epoch").order_parameter[synchrony.valid],
        synchrony.order_parameter.mean(0)[synchrony.valid],
        1e-12,
    )
    power = tfs.compute_band_power(linked)
    assert_close(power.average().total, power.total.mean(0), 1e-12)
    mean = plv.average("pair")
    for wrong in (mean.plot_head, mean.plot_matrix, lambda: mean.get_data("dense")):
        with pytest.raises(ValueError, match="needs pairs of channels"):
            wrong()


def test_the_table_has_one_labelled_row_a_cell(plv, linked):
    table = plv.to_data_frame().set_index(["first", "second", "freq", "time"])
    row = table.loc["Fz", "Pz", 20.0, 1.0]
    assert len(table) == plv.data.size
    assert (row["value"], row["pvalues"]) == (plv.data[1, 1, 25], plv.pvalues[1, 1, 25])
    table = tfs.compute_band_power(linked[2:]).to_data_frame()
    assert table.iloc[0][["epoch", "condition", "channel", "band"]].tolist() == [
        2,
        "other",
        "Fz",
        "delta",
    ]


def test_a_pairs_map_marks_edges_chance_and_significant_cells(plv):
    figure = plv.plot(("Pz", "Fz"), show=False)
    assert "Pz – Fz" in texts(figure) and "PLV\nchance 0.16" in texts(figure)
    np.testing.assert_array_equal(drawn(figure, "edges")[0].get_array().mask, plv.valid)
    assert drawn(figure, "chance") and drawn(figure, "significant")[0].get_segments()
    assert not drawn(plv.plot(("Cz", "Oz"), show=False), "significant")[
        0
    ].get_segments()
    assert drawn(plv.average().plot(show=False), "chance")


def test_the_matrix_and_the_seed_map_show_the_windows_mean(plv):
    expected = (
        plv.copy().crop(0.5, 1.5, 10, 10).average(["freq", "time"]).get_data("dense")
    )
    figure = plv.plot_matrix(fmax=10, tmin=0.5, tmax=1.5, show=False)
    assert_close(figure.axes[0].images[0].get_array().filled(np.nan), expected, 1e-12)
    figure = plv.plot_seed("Fz", fmax=10, tmin=0.5, tmax=1.5, show=False)
    assert figure.axes[0].images[0].get_clim()[1] == pytest.approx(expected[0, 2])


def test_links_are_chosen_by_significance_count_or_value(plv):
    def count(**options):
        return len(
            drawn(plv.plot_head(show=False, **options), "links")[0].get_segments()
        )

    assert count() == count(alpha=0.01, fmax=12) == count(threshold=0.5, fmax=12) == 1
    assert count(n_links=4) == 4
    assert count(alpha=0.05, correction=None) > 1
    figure = plv.plot_head(fmin=25, show=False)
    assert (
        "No significant link" in texts(figure)
        and not drawn(figure, "links")[0].get_segments()
    )


def test_a_contrast_draws_stronger_links_red_and_weaker_ones_blue_one_head_a_band(
    linked,
):
    plain = make_epochs(noise(30, 6, 200, seed=5))
    for a, b, channel in ((linked, plain, 0), (plain, linked, 2)):
        contrast = tfs.compare_conditions("coherence", a, b, bands="sleep", rng=0)
        heads = drawn(contrast.plot_head(alpha=0.01, show=False), "links")
        assert [len(head.get_segments()) for head in heads] == [0, 0, 1, 0]
        assert np.argmax(heads[2].to_rgba(heads[2].get_array())[0, :3]) == channel
        assert contrast.plot(show=False).axes and contrast.plot_matrix(show=False).axes


def test_plot_tfr_shows_the_unit_the_gaps_the_edges_and_the_signal(tmp_path):
    raw = annotate(make_raw(noise(2, 2000)), 8, 2)
    tfs.compute_tfr(raw, np.geomspace(3, 40, 12), scaling="density").save(
        tmp_path / "a-tfr.h5"
    )
    tfr = mne.time_frequency.read_tfrs(tmp_path / "a-tfr.h5").crop(2, None)
    figure = tfs.plot_tfr(tfr, "Cz", signal=raw, show=False)
    above, below = figure.axes[:2]
    assert "Power (µV²/Hz)" in texts(figure) and below.get_yscale() == "log"
    assert_close(above.lines[0].get_ydata(), 1e6 * raw.get_data("Cz")[0, 200:], 1e-12)
    mesh, valid = below.collections[0], tfs.valid_cells(tfr)
    assert mesh.get_clim()[1] == pytest.approx(1e12 * tfr.data[1][valid].max())
    np.testing.assert_array_equal(mesh.get_array().mask, np.isnan(tfr.data[1]))
    np.testing.assert_array_equal(
        drawn(figure, "edges")[0].get_array().mask, valid | np.isnan(tfr.data[1])
    )


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"kind": "contour"}, "Power density (µV²/Hz)"),
        ({"kind": "waterfall"}, "Height: Power density (µV²/Hz)"),
        ({"dB": True}, "Power density (dB re 1 µV²/Hz)"),
        (
            {"dB": True, "baseline": (0, 20), "mode": "ratio"},
            "Power density / baseline (dB)",
        ),
    ],
)
def test_a_spectrogram_with_a_gap_draws_in_every_way(options, label):
    spectra = tfs.compute_spectrogram(annotate(make_raw(noise(2, 6000)), 30, 12), 5)
    assert label in texts(tfs.plot_tfr(spectra, show=False, **options))


def test_plot_tfr_takes_mnes_own_results_and_given_axes(linked):
    _, axis = plt.subplots()
    tfr = linked.compute_tfr("morlet", [10, 20, 30], n_cycles=3)
    assert tfs.plot_tfr(tfr, axes=axis, show=False) is axis.figure
    with pytest.raises(ValueError, match="2 Matplotlib Axes"):
        tfs.plot_tfr(tfr, signal=linked, axes=axis)
    with pytest.raises(ValueError, match="Phases cannot be averaged"):
        tfs.plot_tfr(tfs.compute_tfr(linked, 10, output="phase"))


def test_activity_draws_four_labelled_maps(linked):
    labels = texts(tfs.compute_activity(linked, [10, 20, 30]).plot("Fz", show=False))
    assert all(
        label in labels
        for label in ("Evoked power (µV²)", "Total: Fz", "Induced power (µV²)", "ITC")
    )


def test_band_power_over_time_draws_annotations_maps_and_a_gif(tmp_path):
    raw = annotate(make_raw(noise(8, 3000), first_samp=500), 12, 10, "infusion")
    power = tfs.compute_band_power(raw, {"slow": (1, 8), "fast": (8, 30)}, frame=10)
    figure = power.plot("Cz", show=False)
    assert "infusion" in texts(figure) and figure.axes[1].lines[-1].get_xdata()[0] == 12
    assert_close(figure.axes[2].lines[0].get_ydata(), 1e12 * power.data[1, 1], 1e-12)
    maps = [
        axis.images[0]
        for axis in power.plot_chronotopogram(show=False).axes
        if axis.images
    ]
    assert [image.get_clim()[1] for image in maps] == pytest.approx(
        1e12 * power.data.max((0, 2)).repeat(3)
    )
    power.animate(tmp_path / "a.gif", show=False)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 3


def test_labels_appear_as_typed_in_figures_and_reprs():
    raw = annotate(make_raw(noise(4, 3000)), 5, 1, "$x^$ <b>")
    raw = tfs.standardize_channels(raw).rename_channels(
        {"Fz": "POL $A1", "Cz": "<i>&$A2^"}
    )
    coherence, pair = tfs.compute_coherence(raw), ("POL $A1", "<i>&$A2^")
    phases = tfs.compute_synchrony(raw, 10, tmax=3)
    for figure, typed in [
        (coherence.plot(pair, show=False), "POL $A1 – <i>&$A2^"),
        (coherence.plot_matrix(show=False), "<i>&$A2^"),
        (coherence.plot_head(show=False), "POL $A1"),
        (
            tfs.compute_band_power(raw, frame=10).plot(list(pair), show=False),
            "$x^$ <b>",
        ),
        (phases.plot(list(pair), show=False), "POL $A1, <i>&$A2^"),
    ]:
        assert typed in texts(figure)
        assert not any(
            text.get_parse_math()
            for text in figure.findobj(Text)
            if typed in text.get_text()
        )
    assert "&lt;i&gt;&amp;$A2^" in coherence._repr_html_()
    assert phases.plot_phases(show=False).axes and phases.plot_topomap(show=False).axes
