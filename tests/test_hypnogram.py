import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import make_raw

from mne_tfsync import find_sleep_onset, read_hypnogram

NIGHT = ["W", "W", "N1", "W", "W", "N1", "N1", "N1", "N2"]
RULES = ["first-sleep", "first-n2", "unbroken-sleep"]
STAGES = ["W", "N1", "N2", "N3", "REM"]
CODES = {0: "W", 1: "N1", 2: "N2", 3: "N3", 5: "R"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("hypnogram") / "night.csv"

    def read(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_hypnogram(path, **options)

    return read


def scored(stages, duration=30, **options):
    raw = make_raw(np.zeros((1, 300 * len(stages))), 10.0, **options)
    onsets = 30 * np.arange(len(stages))
    return raw.set_annotations(mne.Annotations(onsets, duration, stages))


@pytest.mark.parametrize(
    "text",
    [
        "W\nN1\nN2\nN3\nR",
        "Night 1, scored 2020-01-02\nEpoch length: 30 s\n\nWake\ns1\nS2\nS4\nrem\n\n",
        "Sleep stage W\nSleep stage 1\nSleep stage 2\nSleep stage 4\nSleep stage R",
        "W N1 N2 N3 R",
        "Epoch,Stage\n1,W\n2,N1\n3,N2\n4,N3\n5,R",
        ",stage\n0,W\n1,N1\n2,N2\n3,N3\n4,R",
        "0 30 Stage W\n30 30 Stage 1\n60 30 Stage 2\n90 30 Stage 3\n120 30 REM",
        "0,30,W\n30,60,N1\n60,90,N2\n90,120,N3\n120,150,R",
        "Stage;Start (min)\nW;0\nN1;0,5\nN2;1\nN3;1,5\nR;2",
        "stage,duration\nW,30\nN1,30\nN2,30\nN3,30\nR,30",
        "00:00:00\tW\n00:00:30\tN1\n00:01:00\tN2\n00:01:30\tN3\n00:02:00\tR",
        "Subject;12\nOnset;Stage\n0;W\n30;N1\n60;N2\n90;N3\n120;R",
    ],
)
def test_layouts_give_the_same_stages(read, text):
    notes = read(text)
    assert notes.description.tolist() == STAGES
    assert notes.onset.tolist() == [0, 30, 60, 90, 120]
    assert notes.duration.tolist() == [30] * 5


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n;;\n"]),
    st.sampled_from([str.upper, str.lower]),
    st.sampled_from(
        [[], ["Onset Duration Stage"], ["Schläfer", "onset duration stage"]]
    ),
)
def test_the_way_of_saving_does_not_matter(read, encoding, marks, end, case, top):
    lines = top + [f"{990.5 + 20 * k} 20.0 {stage}" for k, stage in enumerate(STAGES)]
    text = end.join(
        line.replace(" ", marks[0]).replace(".", marks[1]) for line in lines
    )
    notes = read(case(text), encoding)
    assert notes.description.tolist() == STAGES
    assert notes.onset.tolist() == [990.5 + 20 * k for k in range(5)]
    assert notes.duration.tolist() == [20] * 5


@pytest.mark.parametrize(
    "text",
    [
        "[Hypnogram]\n0\n1\n2\n3\n5",
        "W\n1\n2\n3\nR",
        "0.0\n1.0\n2.0\n3.0\n5.0",
        "epoch;stage\n1;0\n2;1\n3;2\n4;3\n5;5",
        "0,30,0\n30,30,1\n60,30,2\n90,30,3\n120,30,5",
    ],
)
def test_bare_numbers_need_codes(read, text):
    with pytest.raises(ValueError, match="different stages in different labs"):
        read(text)
    notes = read(text, codes=CODES)
    assert notes.description.tolist() == STAGES
    assert notes.onset.tolist() == [0, 30, 60, 90, 120]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no sleep stages"),
        ("onset,duration,stage\n0,30,\n30,30,", "no sleep stages"),
        ("PK\x03\x04\0\0\0\x01", "not a text file"),
        ("W\nLight\nN2", "line 2: 'Light' is not a known"),
        ("Wach\nWach\nN1\nN2", "line 1: 'Wach' is not a known"),
        ("Wkae\nN1\nN2", "line 1: 'Wkae' is not a known"),
        ("onset,stage\nn/a,W\n30,N1\n60,N1", "line 2: 'n/a' in column 1 is not a time"),
        ("onset,stage\n#VALUE!,W\n30,N1\n60,N1", "line 2: '#VALUE!'"),
        ("onset;stage\n990;W\n1.020;N1", "line 3.*thousands"),
        ("onset,duration,stage\n0,60,W\n30,30,N1", "before the row above ends"),
        ("onset,stage\n0,W\n0.5,N1\n1,N2", "0.5 s apart"),
        ("W,300\nN1,60\nN2,90", "not clear what the numbers"),
        ("22:30 W\n22:35 N1\n22:50 N2", "'22:30' in column 1 is not a time"),
        ("W,W\nN1,N2\nN2,N2", "both hold stages"),
    ],
)
def test_ambiguous_files_name_the_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_codes_must_cover_the_file_and_name_stages(read):
    with pytest.raises(ValueError, match="line 2: the stage 4 is not in codes"):
        read("0\n4\n", codes=CODES)
    with pytest.raises(ValueError, match="not a stage"):
        read("0\n", codes={0: "deep"})


def test_times_of_day_run_past_midnight_from_the_first_row(read):
    with pytest.warns(RuntimeWarning, match="count from its first row"):
        notes = read("11:59:30 PM;W\n12:00:00 AM;N1\n12:02:00 AM;N2")
    assert notes.onset.tolist() == [0, 30, 150]
    assert notes.duration.tolist() == [30, 120, 30]


def test_events_among_timed_stages_are_left_out_and_named(read):
    with pytest.warns(RuntimeWarning, match="Lights off"):
        notes = read("onset,duration,event\n0,60,W\n5,0,Lights off\n60,30,N1")
    assert notes.onset.tolist() == [0, 60]


@pytest.mark.parametrize("suffix", ["txt", "csv"])
def test_annotations_saved_by_mne_are_read(tmp_path, suffix):
    mne.Annotations([30, 90], [60, 30], ["W", "N2"]).save(tmp_path / f"a.{suffix}")
    notes = read_hypnogram(tmp_path / f"a.{suffix}")
    assert (notes.onset.tolist(), notes.duration.tolist()) == ([30, 90], [60, 30])


def test_edf_annotations_are_read(tmp_path):
    rows = [
        (0, 60, "Sleep stage W"),
        (9, None, "Lights off"),
        (60, 30, "Sleep stage 4"),
    ]
    path = tmp_path / "night.edf"
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*row) for row in rows]).write(path)
    notes = read_hypnogram(path)
    assert notes.description.tolist() == ["W", "N3"]
    assert (notes.onset.tolist(), notes.duration.tolist()) == ([0, 60], [60, 30])


@pytest.mark.parametrize("duration", [30, 0])
@pytest.mark.parametrize("date", [None, 1e9])
@pytest.mark.parametrize("cut", [0, 25.5])
def test_each_rule_finds_its_onset_also_after_cropping(duration, date, cut):
    raw = scored(NIGHT, duration, first_samp=70).set_meas_date(date).crop(cut)
    found = [find_sleep_onset(raw, rule=rule) for rule in RULES]
    assert found == pytest.approx([60 - cut, 240 - cut, 150 - cut])


def test_time_that_is_not_scored_breaks_sleep():
    raw = scored(["W", "N1", "N1", "lights", "N2", "MT", "N2", "N3", "R"])
    assert find_sleep_onset(raw, rule="unbroken-sleep") == 180
    assert find_sleep_onset(raw, rule="unbroken-sleep", min_duration=60) == 30


def test_sleep_that_ends_at_the_crop_does_not_count():
    assert find_sleep_onset(scored(NIGHT).crop(90)) == 60


def test_a_recording_that_starts_asleep_is_flagged():
    with pytest.warns(RuntimeWarning, match="may have begun earlier"):
        assert find_sleep_onset(scored(NIGHT).crop(70)) == 0


@pytest.mark.parametrize(
    ("stages", "rule", "message"),
    [
        (["W", "W"], "first-sleep", "no sleep in this recording"),
        (["W", "N1"], "first-n2", "no N2 sleep"),
        (["W", "N1", "N2"], "unbroken-sleep", "longest lasts 60 s"),
        (["T0"], "first-sleep", "no sleep stages.*T0"),
        (NIGHT, "first-N2", "Did you mean 'first-n2'"),
    ],
)
def test_no_onset_is_an_error_that_says_why(stages, rule, message):
    with pytest.raises(ValueError, match=message):
        find_sleep_onset(scored(stages), rule=rule)


def test_onsets_of_the_real_nap(data_dir):
    codes = {5: "W", 4: "REM", 3: "N1", 2: "N2", 1: "N3", 0: "N3"}
    path = data_dir / "sleep/Hypnogram_excerpt4.txt"
    raw = make_raw(np.zeros((1, 18000)), 10.0)
    raw.set_annotations(read_hypnogram(path, epoch=5, codes=codes))
    assert [find_sleep_onset(raw, rule=rule) for rule in RULES[:2]] == [340, 440]
