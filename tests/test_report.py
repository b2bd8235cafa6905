"""The report and its commands."""

import html
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from signals import annotate, make_raw, noise

import mne_tfsync as tfs
from mne_tfsync.cli import main
from mne_tfsync.report.sections import SECTIONS


def body(page):
    return page.read_text("utf-8").split("</head>")[-1]


def reasons(text):
    return [html.unescape(found) for found in re.findall("Not computed: ([^<]*)", text)]


def report(tmp_path, *arguments):
    assert (
        main(["report", *map(str, arguments), "--out", str(tmp_path / "page.html")])
        == 0
    )
    return body(tmp_path / "page.html")


def test_the_demo_has_every_section_and_loads_nothing_from_the_network(tmp_path):
    command = [sys.executable, "-W", "error", "-m", "mne_tfsync", "demo"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    page = tmp_path / "mne-tfsync-demo.html"
    assert all(section in body(page) for section in SECTIONS) and not reasons(
        body(page)
    )
    assert "Phase locking is highest at Cz" in body(page)
    for loader in (r"<link[^>]+href=", r"\ssrc=", r"url\(", "@import "):
        assert not re.search(loader + r"""["']?(https?:)?//""", page.read_text("utf-8"))


def test_eyes_closed_shows_occipital_alpha(data_dir, tmp_path):
    text = report(
        tmp_path, data_dir / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R02.edf"
    )
    assert re.search("peak is at 10 Hz, largest at (O|Po)", text) and not reasons(text)


def test_targets_show_slow_phase_locking_near_300_ms(data_dir, tmp_path):
    text = report(
        tmp_path, data_dir / "visual_attention/eeglab_data.set", "--events", "square"
    )
    freq, time = re.search(
        r"highest at \w+, at ([\d.]+) Hz and (\d+) ms", text
    ).groups()
    assert float(freq) < 5 and 200 < int(time) < 450 and not reasons(text)


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("clinical/Subject00_2.edf", None),
        ("clinical/chb01_03_Seizure.edf", None),
        ("clinical/MB0400FU.edf", None),
        ("sleep/excerpt3.edf", None),
        ("propofol/induction_raw.fif", "two channels|with positions"),
        ("rat_lfp/ec3_raw.fif", "two channels|with positions"),
        ("formats/biosemi72.bdf", "fewer than two frames|too few"),
        ("formats/sample_audvis_trunc_raw_sss.fif", "fewer than two frames|too few"),
    ],
)
def test_every_real_file_gets_a_report_or_a_reason_for_each_missing_part(
    data_dir, tmp_path, name, allowed
):
    text = report(tmp_path, data_dir / name)
    assert text.count("<figure") >= 5
    assert [
        why for why in reasons(text) if not allowed or not re.search(allowed, why)
    ] == []


def test_text_stays_text_and_one_channel_says_why_parts_are_missing(tmp_path):
    data = noise(1, 2000)
    data[0, 500] = np.nan
    raw = annotate(make_raw(data), 3, 1, "<script>$a^$").rename_channels(
        {"Fz": "<b>A&B $1"}
    )
    made = tfs.make_report(raw, title="<i>$x$", fname=tmp_path / "page.html")
    text = body(tmp_path / "page.html")
    assert isinstance(made, mne.Report) and not plt.get_fignums()
    assert "&lt;b&gt;A&amp;B $1" in text and "&lt;i&gt;$x$" in text
    assert "<b>A" not in text and "<i>$" not in text
    assert "ICA needs at least two channels, but there is one." in reasons(text)


def test_epochs_files_and_trigger_codes_are_analysed_across_trials(tmp_path):
    data = noise(3, 4000)
    data[2] = 0
    data[2, 200:3800:300] = 7
    raw = make_raw(data, ch_types=["eeg", "eeg", "stim"])
    raw.save(tmp_path / "a_raw.fif")
    mne.make_fixed_length_epochs(raw, 2).save(tmp_path / "a-epo.fif")
    assert "across 20 trials" in report(tmp_path, tmp_path / "a-epo.fif")
    text = report(
        tmp_path,
        tmp_path / "a_raw.fif",
        "--events",
        7,
        "--tmin",
        -0.5,
        "--tmax",
        1,
        "--overwrite",
    )
    assert "across 12 trials of 7, -0.5 to 0.99 s" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.edf"], "There is no file missing.edf"),
        (["junk.edf"], "junk.edf cannot be read"),
        (["junk.fif"], "junk.fif cannot be read"),
        (["junk.txt"], "junk.txt cannot be read"),
        (["a_raw.fif", "--events", "targte"], "Did you mean 'target'"),
        (["a_raw.fif", "--events", "target", "--tmax", "500"], "None of the 1 trials"),
        (["a_raw.fif", "--tmin", "500"], "The data run from 0 to 9.99 s"),
        (["a_raw.fif", "--out", "junk.html"], "--overwrite"),
        (["a_raw.fif", "--out", "a_raw.fif", "--overwrite"], "must end in .html"),
    ],
)
def test_bad_input_gives_one_line_and_a_non_zero_exit(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    annotate(make_raw(noise(2, 1000)), 3, 0, "target").save("a_raw.fif")
    for suffix in ("edf", "fif", "txt", "html"):
        (tmp_path / f"junk.{suffix}").write_text("junk")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-tfsync: error: ") and message in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
