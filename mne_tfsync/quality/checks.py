"""Faults of acquisition that would spoil a spectrum."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..recording.probe import chance_ratio, folded, line_height, seen_mains
from ..utils import name_list, verbose
from ..utils.typing import Array, Picks, Verbose
from .channel_stats import ChannelStats
from .pieces import open_brain_channels
from .screening import IN_VOLTS, Channel, Screening, screen
from .spans import NO_SPANS, join_spans, overlaps, total

if TYPE_CHECKING:
    import pandas as pd

FINDINGS = (
    *("wrong unit", "no data", "flat", "flat span", "clipping", "few steps"),
    *("spikes", "mains", "aliasing", "noisy", "weak", "transients", "dropout", "jumps"),
)
COLUMNS = ("finding", "channel", "size", "unit", "remedy", "onset", "duration")
_LEAVE_OUT = "Add the channel to info['bads']."
_MARK = "Add annotate_artifacts(raw) to the annotations."


class Finding(NamedTuple):
    """A row of the table, without its channel."""

    finding: str
    size: float
    unit: str
    remedy: str
    spans: Array = NO_SPANS


@verbose
def check_recording(
    raw: Any,
    *,
    picks: Picks = None,
    each: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> "pd.DataFrame":
    """Check a recording for acquisition problems that would distort its spectrum.

    The checks follow the requirements of :footcite:t:`LimEtAl2000`. BAD spans, NaN and
    infinite values are skipped, and one large artefact does not affect the findings in
    the rest of the data.

    Parameters
    ----------
    raw : mne.io.Raw | mne.Epochs
        The recording, which is read in blocks and need not be preloaded. Check it
        before filtering or re-referencing, which hide clipping and quantisation.
    picks : str | list | slice | None
        The channels to check. None selects the good data channels, except those whose
        names show that they are not EEG.
    each : bool
        Whether to list every occurrence of a problem in its own row, with its own time.
    {n_jobs}
    {verbose}

    Returns
    -------
    findings : pandas.DataFrame
        The columns ``finding``, ``channel``, ``size``, ``unit``, ``remedy``, ``onset``
        and ``duration``, with no rows if nothing is wrong. The last two cover the time
        from the first occurrence to the end of the last, in seconds from the start of
        the data (with epochs concatenated). They are NaN for a problem that affects the
        whole recording. If more than four channels are checked and all have the same
        problem, it is listed once, with channel ``"all"`` and the median size.

    See Also
    --------
    annotate_artifacts, annotate_spikes, correct_channel_skew

    Notes
    -----
    The ``finding`` column has these values:

    ==============  ==================================================================
    ``wrong unit``  The median RMS of a voltage is above 10 mV or below 10 nV.
    ``no data``     The channel has no usable samples.
    ``flat``        The channel is constant throughout.
    ``flat span``   The channel is constant for at least 1 s.
    ``clipping``    Samples accumulate at the channel's highest or lowest value.
    ``few steps``   99 % of the samples span fewer than 64 quantisation steps.
    ``spikes``      Spikes, as detected by :func:`annotate_spikes`.
    ``mains``       Line noise at 50 or 60 Hz is 10 dB above the nearby spectrum.
    ``aliasing``    Such a peak lies at an alias of the line frequency, or the top
                    quarter of the spectrum is 6 dB above the range below it.
    ``noisy``       The typical amplitude is far above that of other channels of the
                    same type.
    ``weak``        The typical amplitude is below 1/50 of that of those channels.
    ``transients``  Large deflections, as detected by :func:`annotate_artifacts`.
    ``dropout``     The signal temporarily almost vanishes.
    ``jumps``       Many channels jump at once, as at an unmarked boundary.
    ==============  ==================================================================

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(duration=20, rng=0)
    >>> raw = raw.apply_function(lambda x: x.clip(-30e-6, 30e-6), picks="O1")
    >>> findings = tfs.check_recording(raw)
    >>> findings[["finding", "channel"]]
        finding channel
    0  clipping      O1
    """
    recording = open_brain_channels(raw, picks, ("Raw", "Epochs"))
    return tabulate(screen(recording, n_jobs), recording.names, each)


def tabulate(
    screening: Screening, names: list[str], each: bool = False
) -> "pd.DataFrame":
    """Return the table of findings for some of the screened channels."""
    import pandas as pd

    rows: dict[str, list[tuple[str, Finding]]] = {name: [] for name in FINDINGS}
    for name in names:
        for found in _judge(screening.channels[name], screening):
            rows[found.finding].append((name, found))
    table = []
    for group in rows.values():
        alike = len({row.unit for _, row in group}) == 1
        if alike and len({name for name, _ in group}) == len(names) > 4:
            size = float(np.median([row.size for _, row in group]))
            middle = min(group, key=lambda item: abs(item[1].size - size))[1]
            spans = join_spans(row.spans for _, row in group)
            group = [("all", middle._replace(size=size, spans=spans))]
        for name, row in group:
            table += _timed_rows(name, row, screening.seconds(row.spans), each)
    numbers = dict.fromkeys(("size", "onset", "duration"), float)
    return pd.DataFrame(table, columns=list(COLUMNS)).astype(numbers)


def _timed_rows(
    name: str, row: Finding, times: Array, each: bool
) -> list[tuple[Any, ...]]:
    finding, size, unit, remedy, _ = row
    if not len(times):
        return [(finding, name, size, unit, remedy, np.nan, np.nan)]
    if each:
        return [
            (finding, name, stop - start, "s", remedy, start, stop - start)
            for start, stop in times
        ]
    if len(times) > 1:
        remedy += f" Onsets in s: {name_list((f'{x:.1f}' for x in times[:, 0]), 8)}."
    return [(finding, name, size, unit, remedy, times[0, 0], np.ptp(times))]


def _judge(channel: Channel, screening: Screening) -> Iterator[Finding]:
    stats, sfreq, freqs = channel.stats, screening.sfreq, screening.freqs
    if channel.fault == "no data":
        yield Finding("no data", 100.0, "% of samples", _LEAVE_OUT)
        return
    if channel.fault == "flat":
        yield Finding("flat", stats.n_samples / sfreq, "s", _LEAVE_OUT)
        return
    yield from _spans(channel, screening)
    yield from _spikes(channel, screening.jumps, sfreq)
    yield from _few_steps(stats)
    wrong_unit = list(_wrong_unit(channel.rms)) if channel.kind in IN_VOLTS else []
    yield from wrong_unit
    if channel.fault and not wrong_unit:
        yield Finding(channel.fault, channel.ratio, "× the median channel", _LEAVE_OUT)
    if stats.n_segments and len(freqs) > 4:
        yield from _lines_and_aliasing(stats.power, freqs, sfreq, stats.n_segments)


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


def _spikes(channel: Channel, jumps: Array, sfreq: float) -> Iterator[Finding]:
    at_jump = overlaps(channel.spikes, jumps)
    if len(spikes := channel.spikes[~at_jump]):
        remedy = (
            "Add annotate_artifacts(raw) to the annotations, and annotate_spikes(raw) "
            "for the small ones."
        )
        yield Finding("spikes", len(spikes), "spikes", remedy, spikes)
    if len(steps := channel.spikes[at_jump]):
        remedy = (
            "Recordings may have been joined here. Annotate each time as 'EDGE "
            "boundary', or add annotate_spikes(raw) to the annotations."
        )
        yield Finding("jumps", len(steps), "jumps", remedy, steps)
    # A large spike is a transient too, and is named once.
    spans = channel.artifacts["transient"]
    named = overlaps(spans, join_spans([channel.spikes, jumps]))
    if len(spans := spans[~named | (np.diff(spans)[:, 0] > 2 * sfreq)]):
        yield Finding("transients", len(spans), "transients", _MARK, spans)


def _spans(channel: Channel, screening: Screening) -> Iterator[Finding]:
    sfreq, dropouts = screening.sfreq, channel.artifacts["dropout"]
    # Writers of EDF fill the last record with zeros, which is no fault.
    padding = (dropouts[:, 1] == screening.n_times) & (np.diff(dropouts)[:, 0] < sfreq)
    for finding, spans in (
        ("flat span", channel.artifacts["flat"]),
        ("dropout", dropouts[~padding]),
    ):
        if len(spans):
            yield Finding(finding, total(spans) / sfreq, "s", _MARK, spans)
    if piled := sum(channel.stats.rails().values()):
        remedy = f"{_MARK} Record with less gain or a wider input range."
        size = 100 * piled / channel.stats.n_samples
        spans = channel.artifacts["clipping"]
        yield Finding("clipping", size, "% of samples", remedy, spans)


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
    for seen, mains in seen_mains(sfreq).items():
        if not (height := line_height(density, freqs, seen, n_segments)):
            continue
        for harmonic in range(1, 6):
            distance = np.abs(freqs - folded(harmonic * mains, sfreq))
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
