"""Faults of acquisition that would spoil a spectrum."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..recording.probe import MAINS, chance_ratio, line_height
from ..utils import Workers, verbose
from ..utils.typing import Array, Picks, Verbose
from .channel_stats import FLAT_SECONDS, ChannelStats, gather_stats, join_spans
from .pieces import open_brain_channels

if TYPE_CHECKING:
    import pandas as pd

FINDINGS = (
    *("wrong unit", "no data", "flat", "flat span", "clipping", "few steps"),
    *("spikes", "mains", "aliasing"),
)
_IN_VOLTS = ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")
_LEAVE_OUT = "Add the channel to info['bads']."


class Finding(NamedTuple):
    """A row of the table, without its channel."""

    finding: str
    size: float
    unit: str
    remedy: str


@verbose
def check_recording(
    raw: Any, *, picks: Picks = None, n_jobs: int | None = None, verbose: Verbose = None
) -> "pd.DataFrame":
    """Look for faults of acquisition that would spoil a spectrum.

    The checks follow Lim and others (2000), "Basic requirements for spectrum analysis
    of electroencephalographic effects of central acting drugs". The data are read in
    bounded blocks, and BAD spans, NaN and inf are left out.

    ==============  =============================================================
    ``wrong unit``  The RMS of a voltage is over 10 mV or under 10 nV.
    ``no data``     The channel has no clean sample.
    ``flat``        The channel never changes.
    ``flat span``   It stays at one value for 1 s or more.
    ``clipping``    Samples pile up at its highest or lowest value.
    ``few steps``   Fewer than 64 converter steps hold 99 in 100 samples.
    ``spikes``      As found by :func:`annotate_spikes`.
    ``mains``       A line at 50 or 60 Hz is 10 dB above the spectrum beside it.
    ``aliasing``    Such a line is where mains would fold to, or the top quarter
                    of the spectrum is 6 dB above the part below it.
    ==============  =============================================================

    Parameters
    ----------
    raw : mne.io.Raw | mne.Epochs
        The recording, which need not be preloaded. Check it before filtering or
        re-referencing, which hide clipping and steps.
    picks : str | list | slice | None
        The channels to check. None is the good data channels, without those whose
        labels say that they are not EEG.
    n_jobs : int | None
        The number of threads. None uses all cores.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The columns ``finding``, ``channel``, ``size``, ``unit`` and ``remedy``, with
        no rows if nothing is wrong. When more than four channels are checked and all
        have a finding, it takes one row, with channel ``"all"`` and the median size.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(duration=20, rng=0)
    >>> len(tfs.check_recording(raw))
    0
    >>> raw = raw.apply_function(lambda x: x.clip(-30e-6, 30e-6), picks="O1")
    >>> tfs.check_recording(raw)[["finding", "channel"]]
        finding channel
    0  clipping      O1
    """
    import pandas as pd

    recording = open_brain_channels(raw, picks, ("Raw", "Epochs"))
    rows: dict[str, list[tuple[str, Finding]]] = {name: [] for name in FINDINGS}
    with Workers(n_jobs, "Checks") as workers:
        all_stats, freqs = gather_stats(recording, workers)
        kinds = recording.info.get_channel_types()
        for name, kind, stats in zip(recording.names, kinds, all_stats, strict=True):
            for found in _judge(stats, freqs, recording.sfreq, kind in _IN_VOLTS):
                rows[found.finding].append((name, found))
    table = []
    for group in rows.values():
        names, alike = {name for name, _ in group}, {row.unit for _, row in group}
        if len(names) == recording.n_channels > 4 and len(alike) == 1:
            size = float(np.median([row.size for _, row in group]))
            middle = min(group, key=lambda item: abs(item[1].size - size))[1]
            group = [("all", middle._replace(size=size))]
        table += [(row.finding, name, *row[1:]) for name, row in group]
    columns = ["finding", "channel", "size", "unit", "remedy"]
    return pd.DataFrame(table, columns=columns).astype({"size": float})


def _judge(
    stats: ChannelStats, freqs: Array, sfreq: float, volts: bool
) -> Iterator[Finding]:
    if not stats.n_samples:
        yield Finding("no data", 100.0, "% of samples", _LEAVE_OUT)
        return
    # Filtering leaves rounding noise in a flat channel.
    if np.ptp(stats.levels) <= (1e-15 if volts else 0):
        yield Finding("flat", stats.n_samples / sfreq, "s", _LEAVE_OUT)
        return
    flat = join_spans(stats.flat, 0)
    flat = flat[flat[:, 1] - flat[:, 0] >= FLAT_SECONDS * sfreq]
    yield from _flat_spans(flat, sfreq)
    yield from _clipping(stats)
    yield from _few_steps(stats)
    yield from _spikes(join_spans(stats.spikes, 0.05 * sfreq), flat)
    if stats.n_segments and len(freqs) > 4:
        density = stats.power / stats.n_segments
        if volts:
            yield from _wrong_unit(float(np.sqrt(density.sum() * freqs[1])))
        yield from _lines_and_aliasing(density, freqs, sfreq, stats.n_segments)


def _wrong_unit(rms: float) -> Iterator[Finding]:
    if rms > 0.5:
        cause, factor = "microvolts read as volts", "1e-6"
    elif rms > 0.01:
        cause, factor = "millivolts read as volts", "1e-3"
    elif 1e-15 < rms < 1e-8:
        cause, factor = "volts scaled as if they were microvolts", "1e6"
    else:
        return
    remedy = (
        f"The values look like {cause}. If so, use "
        f"raw.load_data().apply_function(lambda x: x * {factor}, picks=...)."
    )
    yield Finding("wrong unit", rms, "V RMS", remedy)


def _spikes(spikes: Array, flat: Array) -> Iterator[Finding]:
    # The step into or out of a flat span belongs to that finding.
    before = np.searchsorted(flat.ravel(), spikes + [-1, 1])
    if count := np.sum(before[:, 0] == before[:, 1]):
        remedy = "Add annotate_spikes(raw) to the annotations."
        yield Finding("spikes", count, "spikes", remedy)


def _flat_spans(flat: Array, sfreq: float) -> Iterator[Finding]:
    if total := np.diff(flat).sum() / sfreq:
        remedy = (
            "Crop the spans off, or mark them BAD with mne.preprocessing."
            "annotate_amplitude(raw, flat=0, min_duration=0.9, bad_percent=100)."
        )
        yield Finding("flat span", total, "s", remedy)


def _clipping(stats: ChannelStats) -> Iterator[Finding]:
    piled = 0.0
    for order in (slice(None), slice(None, None, -1)):
        counts, level = stats.counts[order], stats.levels[order][0]
        # Samples at exactly zero are padding, not the end of a converter's range.
        if len(counts) > 4 and level and counts[0] >= 5 + 3 * counts[1:4].max():
            piled += counts[0]
    if piled:
        remedy = (
            "Mark the clipped spans BAD or leave the channel out. Record with less "
            "gain or a wider input range."
        )
        yield Finding("clipping", 100 * piled / stats.n_samples, "% of samples", remedy)


def _few_steps(stats: ChannelStats) -> Iterator[Finding]:
    if stats.counts.sum() < stats.n_samples or stats.n_samples < 100:
        return
    share = np.cumsum(stats.counts) / stats.n_samples
    low, high = np.searchsorted(share, [0.005, 0.995])
    gaps = np.diff(stats.levels[low : high + 1].astype(float))
    if not gaps.size:
        return
    steps = gaps / gaps.min()
    # A converter's levels are evenly spaced; those of a periodic signal are not.
    if steps.sum() < 63.5 and np.abs(steps - steps.round()).max() < 0.05:
        remedy = (
            "Rounding noise may hide the high frequencies. Record with more gain or "
            "more bits, or export with a narrower physical range."
        )
        yield Finding("few steps", round(steps.sum()) + 1, "steps", remedy)


def _lines_and_aliasing(
    density: Array, freqs: Array, sfreq: float, n_segments: int
) -> Iterator[Finding]:
    explained = np.zeros(len(freqs), bool)
    lines: dict[float, int] = {}
    for mains in MAINS:
        # Below 15 Hz, a folded line cannot be told from a rhythm of the brain.
        if (seen := _fold(mains, sfreq)) >= 15:
            lines.setdefault(seen, mains)
    for seen, mains in lines.items():
        if not (height := line_height(density, freqs, seen, n_segments)):
            continue
        for harmonic in range(1, 6):
            distance = np.abs(freqs - _fold(harmonic * mains, sfreq))
            explained |= distance <= max(1.5, 3 * freqs[1])
        unit = f"dB at {seen:g} Hz"
        if seen == mains:
            remedy = f"Stay below {mains} Hz, or use raw.notch_filter({mains})."
            yield Finding("mains", height, unit, remedy)
        else:
            remedy = (
                f"This may be {mains} Hz mains, folded by sampling at {sfreq:g} Hz. "
                f"Use raw.notch_filter({seen:g}), and low-pass before sampling."
            )
            yield Finding("aliasing", height, unit, remedy)
    place = freqs / (sfreq / 2)
    top = density[(place >= 0.75) & ~explained]
    below = density[(place >= 0.4) & (place < 0.75) & ~explained]
    if top.size and below.size and top.sum() > 0.01 * density.sum():
        ratio = top.mean() / below.mean()
        if ratio > max(4, chance_ratio(n_segments * top.size, n_segments * below.size)):
            remedy = (
                f"Power rises towards {sfreq / 2:g} Hz, so higher frequencies may have "
                "folded down. No filter undoes that: low-pass before sampling, or "
                "sample faster."
            )
            yield Finding("aliasing", 10 * np.log10(ratio), "dB near Nyquist", remedy)


def _fold(freq: float, sfreq: float) -> float:
    return abs(freq - sfreq * round(freq / sfreq))
