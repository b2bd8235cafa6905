"""What the sources' time courses are like, and which components look like eyes."""

from typing import Any, NamedTuple

import mne
import numpy as np

from ..recording.gaps import GapIndex
from ..recording.positions import eeg_labels
from ..recording.reader import Recording
from ..recording.samples import CleanSamples, Piece
from ..utils import Workers, chunks
from ..utils.typing import Array
from .location import HEAD_CENTRE, head_positions

#: An eye component correlates at least this much with an EOG channel, or else has
EOG_CORRELATION = 0.6
#: at least this share of its power up to ``SLOW`` Hz,
SLOW_SHARE, SLOW = 0.6, 5.0
#: and a map this many times stronger by the eyes than over the rest of the scalp,
FRONT_RATIO = 2.0
#: with this share of its peak on each side, and at half of the frontal channels.
BREADTH = 0.2
# Each window of this many seconds loses its mean, so that drifts do not count.
_WINDOW = 2.0
# Degrees above the centre of the head: between the AF row and F3.
_LOW_ELEVATION = 18


class Traces(NamedTuple):
    """Each source's kurtosis, share of slow power, and correlation with each EOG."""

    kurtosis: Array
    slow_share: Array
    eog: dict[str, Array]


def eog_samples(
    inst: Any, tmin: float | None, tmax: float | None, workers: Workers
) -> GapIndex | None:
    """Find the gaps of the good channels that are EOG by type or by label."""
    good = ~np.isin(inst.ch_names, inst.info["bads"])
    index = np.flatnonzero((_true_types(inst.info) == "eog") & good)
    return GapIndex(Recording(inst, index, tmin, tmax), workers) if index.size else None


def _true_types(info: mne.Info) -> Array:
    """Return the channels' types, going by the label for those typed EEG."""
    labels = eeg_labels(info)
    typed = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return np.array([labels[n].kind if n in labels else kind for n, kind in typed])


def trace_sources(
    samples: CleanSamples, filters: Array, mean: Array, eog: GapIndex | None
) -> Traces:
    """Describe the sources in one pass over the clean samples."""
    sfreq, names = samples.recording.sfreq, eog.recording.names if eog else []
    powers, spectrum = np.zeros((4, len(filters))), np.zeros((2, len(filters)))
    products = np.zeros((len(names), 3, len(filters)))
    for piece, data in samples.blocks():
        sources = filters @ (data - mean[:, None])
        squares = sources**2
        powers[:2] += sources.sum(1), squares.sum(1)
        powers[2:] += [np.einsum("ij,ij->i", squares, x) for x in (sources, squares)]
        eyes = _read_with_gaps(eog, piece) if eog else np.empty((0, data.shape[1]))
        for span in chunks(data.shape[1], _WINDOW * sfreq):
            window = sources[:, span] - sources[:, span].mean(1, keepdims=True)
            power = np.abs(np.fft.rfft(window)) ** 2 / window.shape[1]
            slow = np.fft.rfftfreq(window.shape[1], 1 / sfreq) <= SLOW
            spectrum += power[:, slow].sum(1), power.sum(1)
            for sums, eye in zip(products, eyes[:, span], strict=True):
                if np.isfinite(eye).all() and np.ptp(eye):
                    eye = eye - eye.mean()
                    sums[:2] += window @ eye, (window**2).sum(1)
                    sums[2] += eye @ eye
    m1, m2, m3, m4 = powers / samples.count()
    fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    correlations = products[:, 0] / np.sqrt(products[:, 1] * products[:, 2])
    return Traces(
        fourth / (m2 - m1**2) ** 2 - 3,
        spectrum[0] / spectrum[1],
        dict(zip(names, correlations, strict=True)),
    )


def _read_with_gaps(gaps: GapIndex, piece: Piece) -> Array:
    """Return channels × samples, with NaN in each channel's own gaps."""
    trial, first, last = piece
    data = gaps.recording.read(np.array([trial]), slice(None), first, last)[0]
    clean = np.zeros(data.shape, bool)
    for channel, row in enumerate(clean):
        for start, stop in gaps.stretches(trial, np.array([channel])):
            row[max(start - first, 0) : max(stop - first, 0)] = True
    return np.where(clean, data, np.nan)


def eye_reasons(maps: Array, info: mne.Info, traces: Traces) -> list[str]:
    """Say why each component looks like eye activity, or give "" if it does not."""
    reasons = []
    for k, shape in enumerate(_frontal_shapes(maps, info)):
        found = [
            f"follows {name} (|r| = {abs(r[k]):.2f})"
            for name, r in traces.eog.items()
            if abs(r[k]) >= EOG_CORRELATION
        ]
        if shape and (share := traces.slow_share[k]) >= SLOW_SHARE:
            found.append(f"{shape}, with {share:.0%} of its power up to {SLOW:g} Hz")
        reasons.append("; ".join(found))
    return reasons


def _frontal_shapes(maps: Array, info: mne.Info) -> list[str]:
    """Name the EEG maps that are strongest by the eyes."""
    x, y, z = (head_positions(info) - HEAD_CENTRE).T
    eeg = np.isin(_true_types(info), ("eeg", "csd"))
    eeg &= np.isfinite(x) & np.isfinite(maps[0])
    # The low front of the head: the Fp and AF rows, and F3 to F7 and F4 to F8.
    elevation = np.degrees(np.arctan2(z, np.hypot(x, y)))
    face = (elevation < 30) & (np.degrees(np.abs(np.arctan2(x, y))) < 58)
    # Below the eyes a blink changes its sign, so those electrodes count as neither.
    front, rest = eeg & face & (elevation > -22), eeg & ~face
    if not front.any() or rest.sum() < 2:
        return [""] * len(maps)
    # Less its median, a broad map that only spares the forehead looks like a blink.
    # So the map as recorded must peak by the eyes: below F3 and F4, if the cap allows.
    low = elevation < _LOW_ELEVATION
    by_eyes = face & low if (front & low).any() else face
    peaks = np.where(eeg, np.abs(maps), -1).argmax(1)
    maps = maps - np.median(maps[:, rest], axis=1, keepdims=True)
    return [
        _shape(values[front], x[front], values[rest]) if by_eyes[peak] else ""
        for values, peak in zip(maps, peaks, strict=True)
    ]


def _shape(front: Array, x: Array, rest: Array) -> str:
    peak = np.abs(front).max()
    strong = np.mean(front**2) >= FRONT_RATIO**2 * np.mean(rest**2)
    sides = [side for side in (front[x < -0.01], front[x > 0.01]) if side.size]
    extremes = np.array([side[np.abs(side).argmax()] for side in sides])
    # Eyes reach both sides and most frontal channels. A loose electrode does not.
    broad = np.abs([np.median(np.abs(front)), *extremes]).min() >= BREADTH * peak
    if not (strong and broad and peak >= np.abs(rest).max()):
        return ""
    if np.prod(np.sign(extremes)) < 0 and len(sides) == 2:
        return "horizontal eye movement: a frontal map of opposite sign left and right"
    return "blink or vertical eye movement: a map that peaks above the eyes"
