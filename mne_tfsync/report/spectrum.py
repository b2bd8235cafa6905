"""A recording's spectra in frames, from one pass, and the mains that they hold."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..recording.channels import to_display
from ..recording.overlap import spaced
from ..recording.probe import folded, line_height, seen_mains
from ..spectral.band_power import power_grid
from ..spectral.welch import frame_spectra
from ..utils import Workers, use_log_level
from ..utils.typing import Array
from .channels import evenly

if TYPE_CHECKING:
    from .settings import Settings

_TOP = 70.0  # Hz, past either mains
_MOST_FRAMES, _MOST_VALUES = 1000, 2**23
_N_HARMONICS = 5
#: Below this, a folded line cannot be told from a rhythm of the brain.
_LOWEST_LINE = 15.0


@dataclass(frozen=True)
class Line:
    """Mains or a harmonic of it, as it shows after sampling."""

    freq: float
    mains: float
    harmonic: int
    #: Its dB over the spectrum beside it, in the channel where it is highest.
    height: float

    def __str__(self) -> str:
        if self.freq == self.mains:
            return f"{self.mains:g} Hz mains"
        true = self.harmonic * self.mains
        source = (
            f"{true:g} Hz mains"
            if self.harmonic == 1
            else f"its harmonic of {true:g} Hz"
        )
        return f"a line at {self.freq:.3g} Hz, which may be {source} folded by sampling"


@dataclass(frozen=True)
class Spectra:
    """Power densities in the unit for figures.

    Attributes
    ----------
    frames : array, frame × channel × frequency
        NaN where there is no clean segment. Of Epochs, each is a frame.
    apart : array of int
        The frames that share no samples.
    mean, before : array, channel × frequency
        Over all clean segments; and the same before mains was removed, if it was.
    lines, remaining : list of Line
        The mains as recorded, and in the data that are analysed.
    """

    freqs: Array
    times: Array
    frames: Array
    apart: Array
    mean: Array
    before: Array | None
    unit: str
    lines: list[Line]
    remaining: list[Line]
    sfreq: float

    def near_mains(self, freqs: Array, reach: Any) -> Array:
        """Tell which frequencies are within ``reach`` of where mains is or may be."""
        places = [*seen_mains(self.sfreq), *(line.freq for line in self.lines)]
        if self.lines:  # harmonics too faint to see
            places += list(_harmonics(self.lines[0].mains, self.sfreq))
        return (np.abs(np.subtract.outer(places, freqs)) <= reach).any(0)

    def clear_of_mains(self, freqs: Array, widths: Array) -> Array:
        """Tell which wavelets, of these SDs in Hz, owe under 1 % of power to a line."""
        clear = np.ones(len(freqs), bool)
        for line in self.remaining:
            # Hann spreads a line over 1.5 bins, and a wavelet takes in √π SDs.
            power = 10 ** (line.height / 10) * 1.5 * self.freqs[0]
            gain = np.exp(-(((freqs - line.freq) / widths) ** 2))
            clear &= power * gain < 0.01 * np.sqrt(np.pi) * widths
        return clear


def compute_spectra(s: "Settings") -> Spectra:
    """Return the spectra of the whole span."""
    data, original = s.data, s.original
    n_values = len(s.names) * min(_TOP, s.sfreq / 2) * s.segment
    most = int(min(_MOST_VALUES / n_values, _MOST_FRAMES if s.is_raw else np.inf))
    if not s.is_raw and len(data) > most:
        data = data[evenly(len(data), most)]
    grid = _grid(s, data, most)
    frames, mean, n_segments = _densities(s, grid)
    freqs, before = grid.freqs, None
    if s.cleaning.line_freq is not None:
        if not s.is_raw:
            original = original[np.isin(original.selection, data.selection)]
        same = _grid(s, original, most)
        same.recording.bad_spans = grid.recording.bad_spans
        with use_log_level("error"):
            before = _densities(s, same)[1]
    lines = _lines(mean if before is None else before, freqs, n_segments, s)
    notches = s.cleaning.notches.items()
    remaining = [x for x in lines if all(abs(x.freq - at) >= to for at, to in notches)]
    onsets, apart = grid.recording.onsets, np.arange(len(frames))
    if onsets is not None:
        apart = spaced(onsets, grid.recording.stop - grid.recording.start)
    unit = to_display(np.empty(0), "{}²/Hz", s.info)[1]
    return Spectra(
        freqs, grid.times, frames, apart, mean, before, unit, lines, remaining, s.sfreq
    )


def _grid(s: "Settings", inst: Any, most_frames: int) -> Any:
    frame, duration = None, (s.recording.stop - s.recording.start) / s.sfreq
    if s.is_raw and duration >= 4:
        frame = float(np.clip(np.ceil(duration / 30), 2, 10))
        frame = max(frame, float(np.ceil(duration / most_frames)))
    tmin, tmax = s.span["tmin"], s.span["tmax"]
    grid = power_grid(
        inst, frame, None, s.segment, 0.5, "hann", None, s.names, tmin, tmax, "float32"
    )
    top = int(np.searchsorted(grid.transform.bin_freqs, _TOP, "right"))
    if top < 4:
        raise ValueError(f"Segments of {s.segment:.2g} s are too short for a spectrum.")
    grid.transform.select(slice(1, top))
    return grid


def _densities(s: "Settings", grid: Any) -> tuple[Array, Array, Array]:
    """Return frame × channel × frequency, its mean, and each channel's segments."""
    with Workers(s.n_jobs, "Spectra") as workers, np.errstate(invalid="ignore"):
        values, counts = frame_spectra(grid, np.asarray, len(grid.freqs), workers)
        values *= to_display(np.ones(1), "{}²/Hz", s.info)[0]
        frames = np.moveaxis(values, 3, 1).reshape(-1, *values.shape[1:3])
        counts = np.moveaxis(counts, 2, 1).reshape(frames.shape[:2])
        total = np.einsum("ijk,ij->jk", np.nan_to_num(frames), counts.astype("float32"))
        mean = total / counts.sum(0)[:, None]
    frames[frames == 0] = np.nan
    return frames, np.where(mean > 0, mean, np.nan), counts.sum(0)


def _harmonics(mains: float, sfreq: float) -> dict[float, int]:
    """Map the frequencies at which mains and its harmonics show to their order."""
    places: dict[float, int] = {}
    for order in range(1, _N_HARMONICS + 1):
        freq = float(folded(order * mains, sfreq))
        if _LOWEST_LINE <= freq <= _TOP and all(abs(freq - x) > 1 for x in places):
            places[freq] = order
    return places


def _lines(
    density: Array, freqs: Array, n_segments: Array, s: "Settings"
) -> list[Line]:
    """Return the lines of the mains that screening found, or else of the strongest."""
    # A line counts by its share of the power, which one slow transient could dwarf.
    density = np.where(freqs < 0.5 * _LOWEST_LINE, 0, density)
    rows = [(x, n) for x, n in zip(density, n_segments, strict=True) if x[-1] > 0]
    if (mains := s.cleaning.line_freq) is None:
        heights = {x: _height(rows, freqs, at) for at, x in seen_mains(s.sfreq).items()}
        if not any(heights.values()):
            return []
        mains = max(heights, key=heights.__getitem__)
    lines = [
        Line(freq, mains, order, _height(rows, freqs, freq))
        for freq, order in _harmonics(mains, s.sfreq).items()
    ]
    return sorted((x for x in lines if x.height), key=lambda x: x.harmonic)


def _height(rows: list[tuple[Array, int]], freqs: Array, freq: float) -> float:
    """Return the dB of a narrow line in the channel where it is highest, or 0."""
    # With the axis stretched, the sides lie so close that no rhythm passes for a line.
    narrow = (line_height(x, 2 * freqs, 2 * freq, n, 2) for x, n in rows)
    wide = (line_height(x, freqs, freq, n) for x, n in rows)
    return float(max([0, *narrow, *(wide if freq >= 45 else ())]))
