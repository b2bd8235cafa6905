"""A quick look at a few pieces of a recording, for a wrong unit and for mains."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from scipy import special

from ..utils import abs2, name_list, warn
from ..utils.typing import Array
from .bad_spans import touches
from .reader import Recording

MAINS = (50, 60)
_N_PIECES, _SECONDS = 6, 2.0
_ELECTRODES = ("eeg", "seeg", "ecog", "dbs")
#: Microvolts that were read as volts exceed this SD, and a test signal seldom does.
_MOST_VOLTS = 4.0
#: A line is strong if it adds more than this share to a band's power.
_STRONG = 0.5
_LOWEST_ALIAS = 20.0
#: A fall in power by this factor within an octave is a filter's.
_CLIFF = 1e4


def sample_pieces(
    recording: Recording, length: int, n_pieces: int = _N_PIECES
) -> Array:
    """Return piece × channel × sample from all over the span, with NaN in gaps."""
    return np.array(list(_each_piece(recording, length, n_pieces)))


def _each_piece(recording: Recording, length: int, n_pieces: int) -> Iterator[Array]:
    length = min(length, recording.stop - recording.start)
    per_trial = (recording.stop - recording.start) // length
    total = recording.n_trials * per_trial
    places = np.unique(((np.arange(n_pieces) + 0.5) * total / n_pieces).astype(int))
    for trial, place in zip(*np.divmod(places, per_trial), strict=True):
        start = recording.start + int(place) * length
        piece = recording.read(np.array([trial]), slice(None), start, start + length)[0]
        for bad in recording.bad_spans:
            if bad.trial == trial and touches(np.array(start), length, bad):
                piece[bad.channels] = np.nan
        piece[~np.isfinite(piece)] = np.nan
        yield piece


def warn_of_wrong_unit(recording: Recording) -> None:
    """Warn if EEG is so large that it must be in microvolts."""
    is_eeg = np.isin(recording.info.get_channel_types(), _ELECTRODES)
    if not is_eeg.any():
        return
    sds = sample_pieces(recording, max(2, round(recording.sfreq / 2)), 3)[
        :, is_eeg
    ].std(-1)
    least = np.fmin.reduce(sds, 0)
    if (large := least > _MOST_VOLTS).any():
        warn(
            f"{name_list(np.array(recording.names)[is_eeg][large])}: an SD of "
            f"{np.median(least[large]):.3g} V is too large for EEG. These may be "
            "microvolts, or other inputs typed as EEG, and then the result's unit is "
            "wrong. For microvolts, use apply_function(lambda x: x * 1e-6, "
            "picks=...) on these."
        )


def stop_bands(recording: Recording) -> Array:
    """Tell which channels' spectra fall off a cliff, well short of Nyquist."""
    pieces = sample_pieces(recording, round(_SECONDS * recording.sfreq))
    n_steps, n_times = 24, pieces.shape[2]
    if n_times < 4 * n_steps:
        return np.zeros(recording.n_channels, bool)
    spectra = scipy.fft.rfft((pieces - pieces[..., :1]) * np.blackman(n_times) ** 2)
    steps = np.array_split(np.nansum(abs2(spectra), 0), n_steps, 1)
    levels = np.array([np.median(step, 1) for step in steps])
    # Brain signals fall by far less over an octave. Every amplifier filters at the top.
    upper = np.arange(2, n_steps * 3 // 4)
    return (levels[upper // 2] > _CLIFF * levels[upper]).any(0)


def warn_of_mains(
    recording: Recording,
    names: Sequence[str],
    gains: Callable[[Array], Array],
    advice: str,
    length: int | None = None,
    bridged_line: float | None = None,
) -> None:
    """Warn if some bands or wavelets owe much of their power to a mains line.

    ``gains`` maps frequencies to the power gain of each of ``names`` there.
    """
    usual = round(_SECONDS * recording.sfreq)
    n_times = min(length or usual, 2 * usual, recording.stop - recording.start)
    if n_times < 16:
        return
    window = np.hanning(n_times + 1)[:-1]
    freqs = scipy.fft.rfftfreq(n_times, 1 / recording.sfreq)
    power = np.zeros((recording.n_channels, len(freqs)))
    counts = np.zeros(recording.n_channels, int)
    for piece in _each_piece(recording, n_times, _N_PIECES):
        piece -= piece.mean(-1, keepdims=True)
        own = abs2(scipy.fft.rfft(piece * window))
        counts += (is_clean := np.isfinite(own[:, 0]))
        power[is_clean] += own[is_clean]
    spectra = _Spectra(power, freqs, counts, np.array(recording.names))
    for mains in MAINS:
        is_bridged = abs(mains - (bridged_line or 0)) <= 1
        # A line that has folded below Nyquist could be a rhythm, unless mains is known.
        is_known = is_bridged or recording.info["line_freq"] == mains
        is_known = is_known or bool(spectra.rows_with(mains))
        for harmonic in (mains, 2 * mains, 3 * mains):
            line = folded(harmonic, recording.sfreq)
            is_new = (
                line > _LOWEST_ALIAS and abs(line - mains * round(line / mains)) > 1
            )
            if line != harmonic and not (is_known and is_new):
                continue
            # The bridge takes the line itself, and its harmonics up to Nyquist.
            is_covered = is_bridged and (line == harmonic or harmonic == mains)
            remedy = advice.format(mains=mains)
            if is_covered:
                remedy = "It leaks past the bridge: use notch_filter first."
            elif line != harmonic:
                remedy = f"It is {harmonic:g} Hz, aliased: use notch_filter({line:g})."
            if not spectra.rows_with(line):
                continue
            if found := spectra.taken_in(line, gains(freqs).T, is_covered):
                warn(
                    f"{name_list(np.array(names)[found[0]])} include(s) a spectral "
                    f"line at {line:g} Hz, which looks like mains, in {found[1]}. "
                    f"{remedy}"
                )
                break


class _Spectra(NamedTuple):
    """Channel × frequency power, with each channel's number of pieces and its name."""

    power: Array
    freqs: Array
    counts: Array
    names: Array

    def _around(self, line: float, reach: int = 1) -> tuple[Array, Array]:
        """Return the bins near a line, and the floor just beyond them."""
        distance, width = np.abs(self.freqs - line), max(2, 3 * self.freqs[1])
        near = distance < reach * width
        beside = ~near & (distance <= (reach + 1) * width)
        floor = np.median(self.power[:, beside], 1) if beside.any() else np.inf
        return near, np.broadcast_to(floor, len(self.power))

    def rows_with(self, line: float) -> list[int]:
        """Return the channels that have a line."""
        near, floor = self._around(line)
        high = np.flatnonzero(
            self.power[:, near].max(1, initial=0) > 10 * floor
        ).tolist()
        return [
            k
            for k in high
            if line_height(self.power[k], self.freqs, line, self.counts[k])
        ]

    def taken_in(self, line: float, weights: Array, is_bridged: bool) -> Any:
        """Return the bands that a line adds much to, and in which channels, if any."""
        rows, (near, floor) = self.rows_with(line), self._around(line)
        power = self.power[rows]
        clean = np.where(near, floor[rows, None], power)
        if is_bridged:  # what is left is the skirt of the line
            near, floor = self._around(line, 4)
            power, clean = (
                clean,
                np.where(near, np.minimum(clean, 3 * floor[rows, None]), clean),
            )
        strong = power @ weights > (1 + _STRONG) * (clean @ weights)
        if not strong.any():
            return None
        return strong.any(0), name_list(self.names[rows][strong.any(1)])


def lowest_mains(sfreq: float) -> float:
    """Return the lowest frequency at which mains is looked for."""
    lines = (folded(k * mains, sfreq) for mains in MAINS for k in (1, 2, 3))
    return min((line for line in lines if line > _LOWEST_ALIAS), default=np.inf)


def folded(freq: float, sfreq: float) -> float:
    """Return the frequency as which one shows after sampling."""
    return abs(freq - sfreq * round(freq / sfreq))


def line_height(
    density: Array, freqs: Array, freq: float, n_segments: int, least: float = 10
) -> float:
    """Return a line's dB over the spectrum beside it, or 0 below ``least`` times."""
    offset, width = freqs - freq, max(1.0, freqs[1])
    peak = density[np.abs(offset) <= width / 2 + 1e-9].max(initial=0)
    sides = [
        density[(off >= 2 * width) & (off <= 6 * width)] for off in (offset, -offset)
    ]
    sides = [side for side in sides if side.size]
    # A line with under a millionth of the power, as in a stop band, harms nothing.
    if not sides or peak <= 1e-6 * density.sum():
        return 0.0
    # The higher side, so that the slope of a filter is no line.
    ratio = peak / max(np.median(side) for side in sides)
    chance = chance_ratio(2 * n_segments, n_segments * sum(side.size for side in sides))
    return 10 * np.log10(ratio) if ratio > max(least, chance) else 0.0


def seen_mains(sfreq: float) -> dict[float, int]:
    """Map the frequencies at which mains would show to those of the mains."""
    lines: dict[float, int] = {}
    for mains in MAINS:
        # Below 15 Hz, a folded line cannot be told from a rhythm of the brain.
        if (seen := folded(mains, sfreq)) >= 15:
            lines.setdefault(seen, mains)
    return lines


def chance_ratio(upper: float, lower: float) -> float:
    """Return the power ratio that noise seldom passes, by degrees of freedom."""
    return special.fdtri(upper, lower, 1 - 1e-6)
